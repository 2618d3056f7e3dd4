import { expect, test } from 'vitest';
import { json } from '../support/cli.js';

const stdin = '{"id":1,"tags":["ab","c"]}\n{"id":2,"tags":[]}\n';

test.each([
  [['--where', 'id > 0'], 'tags'],
  [['--select', 'id,labels = tags'], 'labels'],
  [['--derive', "labels = coalesce(tags, '[]')"], 'labels'],
  [['--by', 'id', '--agg', 'labels = max(tags)'], 'labels'],
  [['--derive', 'labels = overall(max(tags))', '--within', 'id'], 'labels'],
])('after %s, length still counts the items of a JSON list', async (stage, name) => {
  const rows = await json(['query', '-', ...stage, '--then', '--derive', `n = length(${name})`], { stdin });
  expect(rows.map(({ n }) => n)).toEqual([2, 0]);
});

test('length counts the characters of an exploded item', async () => {
  const rows = await json(['query', '-', '--explode', 'tags', '--then', '--derive', 'n = length(tags)'], { stdin });
  expect(rows.map(({ n }) => n)).toEqual([2, 1]);
});
