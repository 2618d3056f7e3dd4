import { readFileSync, renameSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { combinersOf } from '../../src/aggregates/combiner.js';
import * as aggregates from '../../src/aggregates/index.js';
import { accumulatorFor } from '../../src/columnar/accumulators.js';

import { ChunkRunner } from '../../src/exec/chunk-runner.js';
import { Combine, Count, fromFile, Normalize, StdDev, Sum, table } from '../../src/index.js';
import { PooledWorker } from '../../src/threads/pool.js';
import { keyfold } from '../support/cli.js';
import { collect, database, fails, NUM_ACC_4, scratch } from '../support/fixtures.js';
import { messyFiles } from '../support/messy-files.js';
import { THREADED, TINY, tuningWith, withAnyTableLarge, withThresholds } from '../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 150);
const oneOf = (...choices) => fc.constantFrom(...choices);
const files = messyFiles(
  fc.tuple(
    oneOf('word', 'code', 'boolean', 'date', 'spelled'),
    oneOf('integer', 'wide', 'money', 'long', 'comma', 'pointed'),
    oneOf('local', 'zoned', 'american'),
  ),
  2,
);
const flag = (name, ...values) => oneOf([], ...values.map((value) => [name, value]));
const queries = fc
  .tuple(
    flag(
      '--by',
      'c0',
      'c0',
      'c0,month(c2)',
      'hour(c2)',
      'day(c2)',
      "k = bin(c2, '30 minutes')",
      'w = extract(weekday from c2)',
      'high = c1 >= 3',
      'bin(c1, 50)',
    ),
    flag(
      '--where',
      'c1 > 3',
      'c1 between -2.5 and 4',
      'c1 in (1, 2, 3.0)',
      'c1 is null',
      'c0 is not null',
      "c2 > '2024-03-28'",
      "c2 <= '2024-03-28T12:15:00Z'",
      'c1 > 1e9 and c1 < 0',
    ),
    flag('--time-zone', 'Europe/Berlin', 'Asia/Kolkata'),
    fc.subarray(
      [
        'count()',
        'count(c0)',
        'count(c1)',
        'sum(c1)',
        'mean(c1)',
        'min(c1)',
        'max(c1) - min(c1)',
        'stddev(c1)',
        'count_distinct(c0)',
        'max(c0)',
      ],
      { minLength: 1, maxLength: 3 },
    ),
  )
  .map(([by, where, zone, calls]) => [
    ...by,
    ...where,
    ...zone,
    ...calls.flatMap((call, index) => ['--agg', `${/mean|stddev/.test(call) ? 'about' : 'm'}${index} = ${call}`]),
  ]);

/** A mean and a deviation may differ in their last digits. */
async function outcome(args) {
  const { stdout, ...rest } = await keyfold([...args, '--format', 'json']);
  const rounded = (key, value) =>
    key.startsWith('about') && typeof value === 'number' ? Number(value.toPrecision(11)) : value;
  return { ...rest, rows: stdout && JSON.parse(stdout, rounded) };
}

test('every part that an aggregate merges has a fold', () => {
  const merges = Object.values(aggregates)
    .flatMap(combinersOf)
    .flatMap(({ merge }) => merge ?? []);
  const names = merges.flatMap(({ states, refinedBy = [] }) => [...states, ...refinedBy].map(({ name }) => name));
  expect(names).toContain('squares');
  expect(names.filter((name) => !accumulatorFor(name))).toEqual([]);
});

describe('a query of a file', () => {
  test(
    'has the same rows, notes and errors with combining on and off',
    async () => {
      const file = scratch();
      let combined = 0;
      const property = fc.asyncProperty(files, queries, async ({ name, text }, query) => {
        const args = ['query', file(name, text), ...query];
        expect(await outcome(args)).toEqual(await outcome([...args, '--no-combine']));
        if (/are combined/.test((await keyfold([...args, '--explain'])).stdout)) combined++;
      });
      await withThresholds(TINY, () => fc.assert(property, { seed: 14, numRuns: RUNS }));
      expect(combined).toBeGreaterThan(RUNS / 2);
    },
    60_000 + 200 * RUNS,
  );

  test('has the same digits on any number of cores', async () => {
    const file = scratch();
    const property = fc.asyncProperty(files, async ({ name, text }) => {
      const ask = () => keyfold(['query', file(name, text), '--by', 'c0', '--sum', 'c1', '--stddev', 'c1']);
      expect(await withThresholds(THREADED, ask)).toEqual(await withThresholds(TINY, ask));
    });
    await fc.assert(property, { seed: 15, numRuns: 15 });
  });

  const rows = Array.from({ length: 900 }, (_, n) => ({
    k: 'abc'[n % 3],
    j: 'xy'[n % 2],
    n,
    at: `2024-03-0${1 + (n % 2)} 10:${10 + (n % 50)}`,
  }));
  const csv = `k,j,n,at\n${rows.map((row) => `${Object.values(row)}\n`).join('')}`;
  const parquet = Buffer.from(
    parquetWriteBuffer({ columnData: ['k', 'n'].map((name) => ({ name, data: rows.map((row) => row[name]) })) }),
  );

  test.each([
    ['gzip', 't.csv.gz', gzipSync(csv)],
    ['Parquet', 't.parquet', parquet],
    ['standard input', '-', csv],
  ])('combines %s', (_, name, content) =>
    withThresholds(TINY, async () => {
      const ask = async (...more) =>
        (
          await keyfold(['query', name === '-' ? name : scratch()(name, content), '--by', 'k', '--sum', 'n', ...more], {
            stdin: csv,
          })
        ).stdout;
      expect(await ask()).toBe('k,n_sum\na,134550\nb,134850\nc,135150\n');
      expect(await ask('--explain')).toMatch(/are combined while they are read, by "k", into 3 groups/);
      expect(await ask('--sql')).toBe(await ask('--sql', '--no-combine'));
    }),
  );

  test.each([
    [
      '--by day(at) --count --where n>5',
      /by the day of "at" and how "n" compares with 5, into 5 groups|by how "n" compares with 5 and the day of "at", into 5 groups/,
    ],
    ['--by k --pivot j --count', /are combined while they are read, by "k" and "j"/],
    ['--by day(at) --fill --count', /are combined while they are read/],
    ['--count --where n<0', /are combined while they are read/],
    ['--by k --median n --count-distinct j', /are combined while they are read, by "k", into/],
    ['--sort n:desc --top 2 --within k', /are combined while they are read, by "k", .* its first 2 rows/],
    ['--by k --mode n', /not combined while they are read: Mode needs every row/],
    ['--by k --agg s=sum(n*2)', /are combined while they are read, by "k", into 3 groups/],
    [
      "--by k --agg s=sum(length(regexp_extract(j,'x')))",
      /not combined while they are read: Sum of .* needs every row/,
    ],
    ['--sort n', /not combined while they are read: the result needs every row/],
    ['--by k --count --no-combine', /not combined while they are read: combining is turned off/],
  ])('%s says what it combines', (flags, remark) =>
    withThresholds(TINY, async () => {
      const args = ['query', scratch()('t.csv', csv), ...flags.split(' ')];
      expect((await keyfold([...args, '--explain'])).stdout).toMatch(remark);
      expect(await outcome(args)).toEqual(await outcome([...args, '--no-combine']));
    }),
  );

  test('combines more keys than one range of the file can hold', async () => {
    const path = scratch()('t.csv', `k\n${Array.from({ length: 600_000 }, (_, n) => n % 300_000).join('\n')}\n`);
    const args = ['query', path, '--by', 'k', '--agg', 'n = count()', '--then', '--by', 'n', '--count'];
    expect((await keyfold([...args, '--explain'])).stdout).toMatch(/into 300,000 groups/);
    expect((await keyfold(args)).stdout).toBe('n,count\n2,300000\n');
  });

  test('loads the rows where keys hardly repeat', async () => {
    const stdin = `k\n${Array.from({ length: 30_000 }, (_, n) => `${'key'.repeat(750)}${n}\n`).join('')}`;
    const ask = async (...more) =>
      (await keyfold(['query', '-', '--by', 'k', '--count', '--then', '--count', ...more], { stdin })).stdout;
    expect(await ask('--explain')).toMatch(/there are too many keys/);
    expect(await ask()).toMatch(/\n30000\n/);
  });
});

describe('fromFile', () => {
  const schema = { k: 'text', n: 'integer' };
  const csv = `k,n,unused\n${Array.from({ length: 900 }, (_, n) => `${'ab'[n % 2]},${n},x\n`).join('')}`;

  test('runs and streams, is read anew each time, and joins a file of the same name', () =>
    withThresholds(TINY, async () => {
      const [db, file] = [await database(), scratch()];
      const sums = fromFile(file('t.csv', csv), schema).apply(Sum.perKey('k', 'n'));
      expect(await db.run(sums)).toEqual([
        { k: 'a', sum: 202_050 },
        { k: 'b', sum: 202_500 },
      ]);
      expect((await db.explain(sums)).combined).toEqual([
        'The rows of "t" are combined while they are read, by "k", into 2 groups.',
      ]);
      file('t.csv', 'k,n\na,1\n');
      const names = fromFile(file('other/t.csv', 'k,name\na,Ann\n'), { k: 'text', name: 'text' });
      expect(await collect(db.stream(sums.join(names, 'k')))).toEqual([{ k: 'a', sum: 1, name: 'Ann' }]);
      expect(await db.tables()).toEqual([]);
    }));

  test('keeps the digits of values that lie close together', () =>
    withThresholds(TINY, async () => {
      const values = fromFile(Buffer.from(`v\n${NUM_ACC_4.join('\n')}\n`), { v: 'real' });
      expect((await (await database()).run(values.apply(StdDev.globally('v'))))[0].stddev).toBeCloseTo(0.1, 8);
    }));

  test("merges a CombineFn's partial results with its own mergeAccumulators", () =>
    withThresholds(THREADED, async () => {
      const merged = [];
      const total = {
        createAccumulator: () => ({ sum: 0 }),
        addInput: (held, n) => Object.assign(held, { sum: held.sum + n }),
        mergeAccumulators: ([first, ...rest]) =>
          merged.push(rest.length) && rest.reduce((held, { sum }) => total.addInput(held, sum), first),
        extractOutput: ({ sum }) => sum,
      };
      const rows = fromFile(scratch()('t.csv', csv), schema).filter((c) => c.n.ne(450));
      const result = await (await database()).run(rows.apply(Combine.perKey('k', { sum: Combine.of(total, 'n') })));
      expect(result).toEqual([
        { k: 'a', sum: 201_600 },
        { k: 'b', sum: 202_500 },
      ]);
      expect(merged).toEqual([2, 2]);
    }));

  test('holds the file to its declaration, passes its notes on, and heeds a signal', () =>
    withThresholds(TINY, async () => {
      const [warnings, file] = [[], scratch()];
      const db = await database(undefined, { onWarning: (message) => warnings.push(message) });
      const sumOf = (text, declared = schema, options = {}) =>
        db.run(fromFile(file('t.csv', text), declared).apply(Sum.globally('n')), options);
      await fails(
        sumOf(`${csv}a,many,x\n${csv.slice(11)}`),
        'BAD_INPUT',
        /line 902: column "n" is integer, and "many" does not fit/,
      );
      await fails(sumOf(`${csv}a,,x\n`), 'SCHEMA_MISMATCH', /"n"/);
      await fails(sumOf(csv, { n: 'integer', kk: 'text' }), 'UNKNOWN_COLUMN', /"kk"/);
      await expect(sumOf(csv, schema, { signal: AbortSignal.abort() })).rejects.toThrow(/aborted/);
      expect(await sumOf('k;n\na;1\n')).toEqual([{ sum: 1 }]);
      expect(warnings.join()).toMatch(/t\.csv: Fields are separated by ";"/);
    }));

  test('is not mixed with tables', async () => {
    const [db, rows] = [await database(), fromFile('t.csv', schema)];
    await fails(
      db.run(rows.join(table('u', { k: 'text' }), 'k')),
      'UNSUPPORTED',
      /cannot read both a file and a table. Load the file with db.ingest/,
    );
    await fails(db.save(rows, 'u'), 'UNSUPPORTED', /cannot be saved to a table/);
  });
});

describe('a result with a line for each row of a file', () => {
  const commands = fc.tuple(
    oneOf(
      ['normalize', '--columns', 'c1'],
      ['normalize', '--columns', 'c1', '--by', 'c0'],
      ['normalize', '--columns', 'c1', '--by', 'c0', '--range', '-1,1'],
      ['query'],
      ['query', '--derive', 'twice = c1 * 2', '--derive', 'd = day(c2)'],
      ['query', '--select', 'c2,c0'],
    ),
    flag('--where', 'c1 > 3', 'c0 is not null', 'c1 > 1e9 and c1 < 0'),
    flag('--format', 'tsv', 'jsonl'),
  );

  test.each([
    ['one thread', { ...THREADED, threads: 1 }],
    ['several', THREADED],
  ])(
    'is the same a chunk at a time, on %s, as from the loaded table',
    async (_name, sizes) => {
      const file = scratch();
      let inPieces = 0;
      const property = fc.asyncProperty(files, commands, async ({ name, text }, [[command, ...own], where, format]) => {
        const args = [command, file(name, text), ...own, ...where, ...format];
        expect(await keyfold(args)).toEqual(await keyfold([...args, '--no-combine']));
        if (/a chunk at a time/.test((await keyfold([...args, '--explain'])).stdout)) inPieces++;
      });
      await withThresholds(sizes, () => fc.assert(property, { seed: 17, numRuns: RUNS / 3 }));
      expect(inPieces).toBeGreaterThan(RUNS / 8);
    },
    60_000 + 200 * RUNS,
  );

  const numbered = (count, more = () => '') =>
    `k,n\n${Array.from({ length: count }, (_, n) => `k${n % 3}${more(n)},${n}\n`).join('')}`;

  test.each([
    ['a sort', numbered(900), 'query --sort n:desc'],
    ['a function across rows', numbered(900), 'query --derive s=running_sum(n)'],
    ['quantiles', numbered(900), 'normalize --columns n --method robust'],
    ['many keys', numbered(3000, String), 'normalize --columns n --by k'],
  ])('loads the rows for %s', async (_name, text, command) => {
    const args = [...command.split(' '), scratch()('t.csv', text)];
    await withThresholds(THREADED, async () => {
      expect(await keyfold(args)).toEqual({ ...(await keyfold([...args, '--no-combine'])), code: 0 });
      expect((await keyfold([...args, '--explain'])).stdout).toMatch(/are loaded, and not combined/);
    });
  });

  test.each([
    ['csv', 'normalize --columns n --by k'],
    ['tsv', 'query --derive k=upper(k) --where n>40'],
    ['jsonl', 'query --derive m=n/7 --select big,m,note,yes,x'],
    ['csv', 'query --select note'],
  ])('writes %s straight from the blocks, in %s', async (format, command) => {
    const notes = ['"a, ""b"""', '', '""', '=1+1', 'Köln', 'plain text', '" padded "', 'a\tb', '-x'];
    const lineOf = (n) =>
      `k${n % 3},${n},${notes[n % 9]},${n % 4 ? 2n ** 62n * BigInt((n % 3) - 1) : ''},${['true', 'false', ''][n % 3]},${n % 5 ? n / 7 : ''}\n`;
    const text = `k,n,note,big,yes,x\n${Array.from({ length: 400 }, (_, n) => lineOf(n)).join('')}`;
    const args = [...command.split(' '), scratch()('t.csv', text), '--format', format];
    const [lines, inSql] = ['lines', 'batches'].map((name) => vi.spyOn(ChunkRunner.prototype, name));
    onTestFinished(() => vi.restoreAllMocks());
    await withThresholds(THREADED, async () =>
      expect(await keyfold(args)).toEqual({ ...(await keyfold([...args, '--no-combine'])), code: 0 }),
    );
    expect(lines).toHaveBeenCalled();
    expect(inSql).not.toHaveBeenCalled();
  });

  test('reports a fault in a late piece, and keeps the earlier file', async () => {
    const file = scratch();
    const output = file('out.csv', 'earlier');
    const args = ['query', file('t.csv', numbered(3000)), '--derive', 'm = n * 4000000000000000', '--output', output];
    const { code, stderr } = await withThresholds(THREADED, () => keyfold(args));
    expect([code, stderr, readFileSync(output, 'utf8')]).toEqual([1, expect.stringMatching(/64 bits/), 'earlier']);
  });
});

describe('a query of a large table', () => {
  describe('on several threads', () => {
    const totals = table('t', { k: 'text?', x: 'real' }).apply(Combine.perKey('k', ['n = count()', 'mean = mean(x)']));
    async function filled(rows = 400_000) {
      withAnyTableLarge({ parallelTableRows: 1, threads: 3 });
      const path = scratch()('t.db');
      const db = await database(path);
      await db.ingest(
        [
          { k: null, x: 0.5 },
          { k: 'é', x: 0.5 },
        ],
        { table: 't' },
      );
      const other = new Sqlite(path);
      onTestFinished(() => void other.close());
      other.exec(`with recursive n(i) as (select 3 union all select i + 1 from n where i < ${rows})
        insert into t select nullif('é' || (i % 3), 'é0'), 1.0 / i from n`);
      return { db, path, other };
    }
    const countOf = (rows) => rows.reduce((sum, { n }) => sum + n, 0);

    test('gives the very numbers of one thread', async () => {
      const { db, path } = await filled();
      const hiring = vi.spyOn(PooledWorker, 'acquire');
      onTestFinished(() => hiring.mockRestore());
      const shared = await db.run(totals);
      const alone = await database(path, { tuning: tuningWith({ threads: 1 }) });
      expect([shared, countOf(shared)]).toEqual([await alone.run(totals), 400_000]);
      expect(hiring).toHaveBeenCalledTimes(2);
      expect((await db.explain(totals)).combined.join()).toMatch(/as they are scanned/);
    });

    test('reads one moment, though another client writes meanwhile', async () => {
      const { db, other } = await filled();
      const { release } = PooledWorker.prototype;
      const spy = vi.spyOn(PooledWorker.prototype, 'release').mockImplementation(function () {
        other.exec('delete from t where rowid % 2 = 0');
        return release.call(this);
      });
      onTestFinished(() => spy.mockRestore());
      expect(countOf(await db.run(totals))).toBe(200_000);
    });

    test.each([
      ['row ids that lie far apart', "insert into t (rowid, k, x) values (1 << 62, 'é', 1)"],
      ['empty keys, first and last', "update t set k = '' where rowid % 7 in (0, 1)"],
      ['a key with a zero byte', "update t set k = 'a' || char(0) || rowid % 2 where rowid > 50"],
      ['a key that is not UTF-8', "update t set k = cast(x'61fe62' as text) where rowid = 9"],
    ])('gives the rows of the plain statement with %s', async (_name, change) => {
      const { db, other } = await filled(100);
      other.exec(change);
      const counts = table('t', { k: 'text?' }).apply(Count.perKey('k'));
      expect(await db.run(counts)).toEqual(await db.run(counts, { combine: false }));
    });

    test('keeps to the file that it opened, when another has taken its name', async () => {
      const [{ db, path, other }, small] = [await filled(), await filled(10)];
      for (const each of [other, small.other]) each.pragma('wal_checkpoint(truncate)');
      renameSync(small.path, path);
      expect(countOf(await db.run(totals))).toBe(400_000);
    });
  });

  test.each(['its pages are read', 'they are scanned'])(
    'has the same rows and errors with combining on and off, as %s',
    async (way) => {
      withAnyTableLarge();
      const file = scratch();
      const db = ['--db', file('t.db')];
      // While a client is there, writes stay in the log.
      if (way === 'they are scanned') {
        const client = await database(file('t.db'));
        for (const table of ['a', 'b']) await client.ingest([{ n: 1 }], { table });
      }
      let combined = 0;
      const property = fc.asyncProperty(
        files,
        fc.array(queries, { minLength: 3, maxLength: 3 }),
        async ({ name, text }, some) => {
          await keyfold(['ingest', file(name, text), '--replace', ...db]);
          for (const args of some.map((query) => ['query', 't', ...db, ...query])) {
            expect(await outcome(args)).toEqual(await outcome([...args, '--no-combine']));
            if ((await keyfold([...args, '--explain'])).stdout.includes(`are combined as ${way}`)) combined++;
          }
        },
      );
      await fc.assert(property, { seed: 16, numRuns: RUNS / 3 });
      expect(combined).toBeGreaterThan(RUNS / 3);
    },
    60_000 + 200 * RUNS,
  );

  test("reads accumulators, also for Normalize, but not on an app's connection", async () => {
    withAnyTableLarge();
    const path = scratch()('t.db');
    const db = await database(path);
    await db.ingest(
      Array.from({ length: 100 }, (_, n) => ({ k: n % 2, n })),
      { table: 't' },
    );
    const scaled = (await db.table('t')).apply(Normalize.perKey('k', 'n'));
    expect((await db.explain(scaled)).sql).toMatch(/keyfold_combined/);
    expect(await db.run(scaled)).toEqual(await db.run(scaled, { combine: false }));
    const app = new Sqlite(path);
    expect(
      (await (await database(app)).explain(table('t', { k: 'integer' }).apply(Count.perKey('k')))).combined,
    ).toEqual([]);
    app.close();
  });
});
