/** The two promises: what a release exported keeps working, and what it stored opens whole. */
import { readFileSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { json, keyfold } from '../support/cli.js';
import { typeCheck } from '../support/compiler.js';
import { ROOT } from '../support/fixtures.js';
import { enter, expectAnswer, kept, RELEASES } from './stored.js';
import { exportsOf, flagsOf } from './surface.mjs';
import { runProgram } from './use.mjs';

const DB = ['--db', 'shop.sqlite'];
const usesRollup = async (args) => (await keyfold([...args, ...DB, '--explain'])).stdout.includes('Uses rollup');

describe.each(RELEASES)('%s', (release) => {
  const answers = JSON.parse(kept(release, 'answers.json'));

  test.each([
    ['exports.txt', exportsOf],
    ['flags.txt', flagsOf],
  ])('all of its %s are still there', (name, list) => {
    expect(list(ROOT)).toEqual(expect.arrayContaining(kept(release, name).trim().split('\n')));
  });

  test('its program compiles, and prints the same', () => {
    expect(typeCheck({ program: kept(release, 'program.ts') }).errors('program')).toBe('');
    expect(runProgram(enter(release)(), ROOT)).toBe(kept(release, 'program.txt'));
  });

  test.each(answers)('$args gives the same rows, from a rollup where it did, and writes nothing', async (answer) => {
    enter(release);
    const before = readFileSync('shop.sqlite');
    await expectAnswer(answer, 'shop.sqlite');
    if (answer.usesRollup) expect(await usesRollup(answer.args)).toBe(true);
    expect(readFileSync('shop.sqlite').equals(before)).toBe(true);
  });

  test("its rollups stay live through keyfold's writes and an app's", async () => {
    enter(release);
    const stdin = 'day,region,product,units,price\n2024-04-01,west,figs,7,0.25\n';
    expect((await keyfold(['ingest', '-', ...DB, '--table', 'sales', '--append'], { stdin })).code).toBe(0);
    new Sqlite('shop.sqlite')
      .exec(
        "insert into sales values ('2024-04-02', 'west', 'figs', 1, 0.5); insert or replace into orders values (3, 'b', 9)",
      )
      .close();
    expect(new Set((await json(['rollup', 'list', ...DB])).map(({ status }) => status))).toEqual(new Set(['live']));
    for (const [args, row] of [
      [['query', 'sales', '--where', "region = 'west'", '--sum', 'units,price'], { units_sum: 8, price_sum: 0.75 }],
      [['query', 'orders', '--count', '--sum', 'total'], { count: 2, total_sum: 11.5 }],
    ])
      expect([await json([...args, ...DB]), await usesRollup(args)]).toEqual([[row], true]);
    await expectAnswer(
      answers.find(({ args }) => args.includes('--count-distinct')),
      'shop.sqlite',
    );
  });
});

test("keyfold's first write moves the first release's rollups to triggers that follow an update", async () => {
  const release = 'release-0.1.0';
  const answers = JSON.parse(kept(release, 'answers.json'));
  enter(release);
  const dirtyAfterUpdate = async () => {
    new Sqlite('shop.sqlite').exec('update sales set units = units where units = 12').close();
    return (await json(['rollup', 'list', ...DB])).some(({ dirty }) => dirty > 0);
  };
  expect(await dirtyAfterUpdate()).toBe(true);
  await keyfold(['ingest', '-', ...DB, '--table', 'other'], { stdin: 'a\n1\n' });
  expect(await dirtyAfterUpdate()).toBe(false);
  for (const answer of answers.filter((each) => each.usesRollup)) {
    await expectAnswer(answer, 'shop.sqlite');
    expect(await usesRollup(answer.args)).toBe(true);
  }
});
