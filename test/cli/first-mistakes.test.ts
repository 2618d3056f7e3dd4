/** Mistakes that a newcomer makes get a remedy that works. */
import { expect, test } from 'vitest';
import { keyfold } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';

const LOG = 'path,status\na,200\na,500\n';

test('counting a condition gets a note, unless it is true in every row', async () => {
  const log = scratch()('log.csv', LOG);
  const count = (condition) => keyfold(['query', log, '--agg', `n = count(${condition})`]);
  expect(await count('status >= 500')).toMatchObject({
    stdout: 'n\n2\n',
    stderr: expect.stringContaining('sum(status >= 500)'),
  });
  expect((await count('status >= 200')).stderr).toBe('');
  expect((await keyfold(['query', log, '--count', 'status >= 500'])).stderr).toContain('after --sum');
  expect((await keyfold(['query', log, '--sum', 'status >= 500'])).stdout).toMatch(/\n1\n$/);
});

test('an append that makes a table beside others says so', async () => {
  const file = scratch();
  const append = (name) => keyfold(['ingest', file(name, LOG), '--db', file('a.db'), '--append']);
  expect((await append('log.csv')).stderr).not.toContain('no table');
  expect((await append('log2.csv')).stderr).toMatch(/no table "log2" to append to.*"log"/);
});

test.each(['order_id', 'Order ID', 'order_id=Order ID'])('--on %s names the pair that works', async (on) => {
  const file = scratch();
  const join = (keys) =>
    keyfold([
      'query',
      file('a.csv', 'Order ID,x\n1,2\n'),
      '--join',
      file('b.csv', 'order_id,y\n1,3\n'),
      '--on',
      keys,
      '--select',
      'x,y',
    ]);
  const [, pair] = /as "(.*)"/.exec((await join(on)).stderr);
  expect((await join(pair)).stdout).toBe('x,y\n2,3\n');
});
