import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { json, keyfold } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';
import { THREADED, TINY, withThresholds } from '../support/tuning.js';

/** The first rows need one decimal, so a query that is planned from them has the wrong scale. */
const ROWS = `${'a,0.10,0.20,0.30,1.1\n'.repeat(500)}${'a,1.10,2.20,3.30,19.99\na,0.07,0.22,0.29,0.29\n'.repeat(250)}`;
const CSV = `k,net,tax,gross,price\n${ROWS}`;

const QUERIES = [
  [['--where', 'net + tax <> gross', '--count'], [{ count: 0 }]],
  [['--agg', 'cents = sum(cast(price * 100 as integer))'], [{ cents: 562_000 }]],
  [['--agg', 'spread = max(net) - min(net)'], [{ spread: 1.03 }]],
  [['--by', 'k', '--agg', 'spread = max(tax) - min(gross)'], [{ k: 'a', spread: 1.91 }]],
  [['--agg', 'rest = sum(price) - sum(net)'], [{ rest: 5277.5 }]],
  [
    ['--where', 'net + tax = gross', '--derive', 'cents = cast(price * 100 as integer)', '--select', 'cents'],
    [...Array(500).fill(110), ...Array(250).fill([1999, 29]).flat()].map((cents) => ({ cents })),
  ],
];

describe.each([
  ['small', {}],
  ['large', TINY],
  ['read on threads', THREADED],
])('a file that is %s', (_, sizes) => {
  test.each(QUERIES)('gives exact answers to %j, also when joined or saved', (flags, rows) =>
    withThresholds(sizes, async () => {
      const file = scratch();
      const [path, keys, saved] = [file('t.csv', CSV), file('keys.csv', 'k,name\na,Ann\n'), file('q.json')];
      expect(await json(['query', path, ...flags, '--save', saved])).toEqual(rows);
      expect(await json(['query', path, '--join', keys, '--on', 'k', ...flags])).toEqual(rows);
      expect(await json(['query', keys, '--join', path, '--on', 'k', ...flags])).toEqual(rows);
      expect(await json(['run', saved, path])).toEqual(rows);
      expect(readFileSync(saved, 'utf8')).toContain('"real');
      expect(readFileSync(saved, 'utf8')).not.toMatch(/decimal|scale/i);
    }),
  );
});

test.each([
  [
    ['--by', 'k', '--agg', 'rest = sum(net) - sum(tax)'],
    /are combined while they are read/,
    [{ k: 'a', rest: -362.5 }],
  ],
  [['--where', 'net + tax <> gross'], /are not loaded/, []],
])('%j is exact without loading the rows', (flags, plan, rows) =>
  withThresholds(THREADED, async () => {
    const args = ['query', scratch()('t.csv', CSV), ...flags];
    const { stdout, stderr } = await keyfold([...args, '--explain']);
    expect(stdout + stderr).toMatch(plan);
    expect(await json(args)).toEqual(rows);
  }),
);

test('the amounts of a file are reported as real', async () => {
  const { stdout } = await keyfold(['schema', scratch()('t.csv', CSV)]);
  expect(stdout).toMatch(/price\W+real/);
  expect(stdout).not.toContain('decimal');
});

test('--type takes decimals in a list', async () => {
  const count = (types) => keyfold(['query', scratch()('t.csv', CSV), '--sum', 'price,net', '--type', types]);
  expect((await count('price=decimal(2),net=decimal(2)')).code).toBe(0);
  expect((await count('net=decimal(2),price=decimal(1),k=text')).stderr).toMatch(
    /line 502: column "price" is decimal\(1\)/,
  );
  expect((await count('price=decimal(10,2),k=text')).stderr).toMatch(/Give only the number of decimals/);
});
