import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { CodeCache } from '../../../src/columnar/code-cache.js';
import { KeyfoldError } from '../../../src/index.js';
import { ColumnReader } from '../../../src/read/parquet/column-reader.js';
import { Decoder } from '../../../src/read/parquet/decoder.js';
import { FlatColumns } from '../../../src/read/parquet/flat-columns.js';
import { readFooter } from '../../../src/read/parquet/footer.js';
import { unlessUnreadable } from '../../../src/read/parquet/scan.js';
import { TableReader } from '../../../src/read/read-table.js';
import { PooledWorker } from '../../../src/threads/pool.js';
import { keyfold } from '../../support/cli.js';
import { database, ROOT, rowsOf, scratch } from '../../support/fixtures.js';
import { GENERAL, THREADED, TINY, withThresholds } from '../../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 40);
const fixture = (name) => join(ROOT, `test/fixtures/parquet/${name}.parquet`);
const WRITERS = ['duckdb-snappy', 'duckdb-v2-gzip', 'polars-zstd', 'arrow-fallback', 'arrow-v2-brotli'];
const SMALL = { ...TINY, rangeBytes: { values: 30_000, pages: 30_000, groups: 3000 } };
const ON_THREADS = { ...THREADED, rangeBytes: SMALL.rangeBytes };

function spy(object, method) {
  const spied = vi.spyOn(object, method);
  onTestFinished(() => spied.mockRestore());
  return spied;
}

const resultsOf = (spied) => Promise.all(spied.mock.results.map(({ value }) => value));

async function withHyparquetOnly(work) {
  const opening = vi.spyOn(FlatColumns, 'open').mockResolvedValue(undefined);
  return withThresholds(GENERAL, work).finally(() => opening.mockRestore());
}

/** These are the formulas of `test/fixtures/parquet/write.py`. */
const ROWS = Array.from({ length: 2500 }, (_, n) => {
  const micros = 58_000_000 + (n % 20) * 250_500;
  const local = `${micros < 6e7 ? '1969-12-31T23:59' : '1970-01-01T00:00'}:${String((micros % 6e7) / 1e6).replace(/^\d(?!\d)/, '0$&')}`;
  return {
    id: n,
    small: n % 7 ? (n % 11) - 5 : null,
    late: n === 2300 ? 9007199254740993n : BigInt(n % 3),
    unsigned: 4294967295 - (n % 4),
    ratio: n % 5 ? (n % 40) / 8 : null,
    single: (n % 9) / 2,
    money: n % 13 ? ((n % 50) - 25) / 20 : null,
    wide: ((n % 6) - 3) * 1000.0625,
    region: n % 4 ? ['north', 'Köln', '', 'a, "b"', '=1'][n % 5] : null,
    label: `item ${n < 300 ? n % 3 : n}`,
    flag: n % 3 ? n % 2 === 0 : null,
    day: new Date(Date.UTC(1969, 11, 1 + (n % 60))).toISOString().slice(0, 10),
    local: n % 10 ? local : null,
    zoned: new Date(Date.UTC(2024, 2, 31, 0, 30 + (n % 30) * 100)).toISOString(),
    nothing: null,
  };
});

describe.each(WRITERS)('the file %s', (name) => {
  test.each([
    ['as pages', SMALL],
    ['as values', { ...SMALL, largeFileBytes: Infinity }],
    ['on threads', ON_THREADS],
  ])('is scanned %s, without hyparquet', async (_, sizes) => {
    const [db, decodes, general] = [
      await database(),
      spy(Decoder.prototype, 'decode'),
      spy(FlatColumns.prototype, 'values'),
    ];
    await withThresholds(sizes, () => db.ingest(fixture(name), { table: 't' }));
    expect(await rowsOf(db)).toEqual(ROWS);
    expect(decodes).not.toHaveBeenCalled();
    expect(general.mock.calls.length).toBeLessThan(5);
  });

  test('gives the same rows to the general reader', async () => {
    const db = await database();
    await withThresholds(GENERAL, () => db.ingest(fixture(name), { table: 't' }));
    expect(await rowsOf(db)).toEqual(ROWS);
  });

  test(
    'is decoded without an error, or declined, wherever it is damaged',
    async () => {
      const intact = readFileSync(fixture(name));
      const changes = fc.array(fc.tuple(fc.nat(intact.length - 1), fc.nat(255)), { minLength: 30, maxLength: 100 });
      const inputOf = (bytes) => ({
        size: async () => bytes.length,
        read: async (at, length) => bytes.subarray(at, at + length),
      });
      const { fields, groups } = await readFooter(inputOf(intact) as never);
      let declined = 0;
      const property = fc.asyncProperty(fc.noBias(changes), async (changed) => {
        const bytes = Buffer.from(intact);
        for (const [position, byte] of changed) bytes[position] = byte;
        for (const field of fields) {
          const reader = ColumnReader.of(field, groups, inputOf(bytes).read);
          for (let row = 0; row < ROWS.length; ) {
            const coded = await reader.from(row).catch(unlessUnreadable);
            if (!coded) declined++;
            row += coded?.codes.length ?? 200;
          }
        }
      });
      await fc.assert(property, { seed: 3, numRuns: RUNS / 4 });
      expect(declined).toBeGreaterThan(0);
    },
    60_000 + 100 * RUNS,
  );
});

test('an INT96 is a time in UTC', async () => {
  const [db, decodes] = [await database(), spy(Decoder.prototype, 'decode')];
  await withThresholds(SMALL, () => db.ingest(fixture('arrow-int96'), { table: 't' }));
  expect(await rowsOf(db)).toEqual(ROWS.map(({ id, zoned }) => ({ id, zoned })));
  expect(decodes).not.toHaveBeenCalled();
});

test('hyparquet reads a codec that the scan lacks, and only if its column is wanted', async () => {
  const [db, decodes] = [await database(), spy(Decoder.prototype, 'decode')];
  await withThresholds(SMALL, () => db.ingest(fixture('arrow-lz4'), { table: 'u', columns: ['id', 'region'] }));
  expect(decodes).not.toHaveBeenCalled();
  await withThresholds(ON_THREADS, () => db.ingest(fixture('arrow-lz4'), { table: 't' }));
  expect(await rowsOf(db)).toEqual(ROWS);
  expect(decodes).toHaveBeenCalled();
});

test('hyparquet takes over in the middle of a row group, at a page with an integer past 63 bits', async () => {
  const data = Array.from({ length: 300 }, (_, n) => (n === 250 ? 2n ** 63n : BigInt(n)));
  const schema = [
    { name: 'root', num_children: 1 },
    { name: 'n', type: 'INT64', converted_type: 'UINT_64', repetition_type: 'REQUIRED' },
  ] as const;
  const columnData = [{ name: 'n', data, encoding: 'PLAIN' as const }];
  const path = scratch()(
    't.parquet',
    Buffer.from(parquetWriteBuffer({ columnData, schema: [...schema], pageSize: 400 })),
  );
  const [db, scans] = [await database(), spy(FlatColumns.prototype, 'scan')];
  await withThresholds(TINY, () => db.ingest(path, { table: 't' }));
  expect((await rowsOf(db)).map(({ n }) => n)).toEqual(data.map(String));
  expect((await resultsOf(scans)).some((range) => range?.count > 0)).toBe(true);
});

test.each([
  '--by region --sum ratio,money,small --count',
  '--by region,flag --mean ratio --max unsigned',
  '--by lower(region) --agg s=sum(small*money) --where ratio>1',
  '--by month(day),hour(zoned) --count',
  '--by label --sum wide',
  '--derive twice=id*2 --where small>0',
  '--where ratio>1 --format jsonl',
])('query %s gives the answer of hyparquet, on any number of threads', async (flags) => {
  const ask = (name) =>
    keyfold(['query', fixture(name), ...flags.split(' ')]).then(({ code, stdout }) => [code, stdout]);
  const expected = await withHyparquetOnly(() => ask('duckdb-snappy'));
  const onWorkers = spy(PooledWorker.prototype, 'run');
  expect(expected[0]).toBe(0);
  expect(await withThresholds(SMALL, () => ask('polars-zstd'))).toEqual(expected);
  expect(await withThresholds(ON_THREADS, () => ask('arrow-fallback'))).toEqual(expected);
  expect((await resultsOf(onWorkers)).some((range) => range?.count > 0)).toBe(true);
});

test("keys are found by their dictionary's codes, and only the named columns are decoded", async () => {
  const [finds, pages] = [spy(CodeCache.prototype, 'find'), spy(ColumnReader.prototype, 'from')];
  const column = (name, cellOf) => ({ name, data: Array.from({ length: 9000 }, (_, row) => cellOf(row)) });
  const columnData = [
    column('region', (row) => ['north', 'Süd', null][row % 3]),
    column('ratio', (row) => (row % 3) + 0.5),
    column('id', (row) => row),
  ];
  const path = scratch()('t.parquet', Buffer.from(parquetWriteBuffer({ columnData, rowGroupSize: 9000 })));
  const { stdout } = await withThresholds({ ...TINY, rangeBytes: { groups: 300_000 } }, () =>
    keyfold(['query', path, '--by', 'region', '--agg', 'paid = sum(ratio)']),
  );
  expect(stdout).toBe('region,paid\nSüd,4500\nnorth,1500\n,7500\n');
  expect((await resultsOf(finds)).filter(Boolean).length).toBeGreaterThan(0);
  expect(new Set(pages.mock.contexts.map(({ element }) => element.name))).toEqual(new Set(['region', 'ratio']));
});

describe('random files', () => {
  const longs = fc.oneof(fc.bigInt(-20n, 20n), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n));
  const ticks = fc.oneof(
    { weight: 30, arbitrary: fc.bigInt(-(10n ** 14n), 10n ** 14n) },
    { weight: 1, arbitrary: longs },
  );
  const time = (unit, isAdjustedToUTC) => ({
    type: 'INT64',
    logical_type: { type: 'TIMESTAMP', unit, isAdjustedToUTC },
  });
  const words = fc.constantFrom(
    '',
    ' a',
    'NA',
    '?',
    '12',
    '1,5',
    '007',
    'true',
    '2024-01-02',
    '9:30',
    '[1]',
    'é',
    '日本',
    'x'.repeat(900),
  );
  const KINDS: [object, fc.Arbitrary<unknown>][] = [
    [{ type: 'INT32' }, fc.integer({ min: -99, max: 99 })],
    [{ type: 'INT64' }, longs],
    [{ type: 'INT64' }, fc.bigInt(-(2n ** 53n) + 1n, 2n ** 53n - 1n)],
    [{ type: 'DOUBLE' }, fc.double()],
    [{ type: 'DOUBLE' }, fc.integer({ min: -999, max: 999 }).map((n) => n / 4)],
    [{ type: 'BOOLEAN' }, fc.boolean()],
    [{ type: 'INT32', converted_type: 'DATE' }, fc.integer({ min: -720_000, max: 3_000_000 })],
    [{ type: 'INT64', converted_type: 'DECIMAL', scale: 3, precision: 18 }, fc.integer().map((n) => n / 1000)],
    [time('MILLIS', true), ticks],
    [time('MICROS', false), ticks],
    [time('NANOS', true), longs],
    [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }, words],
    [{ type: 'BYTE_ARRAY', converted_type: 'UTF8' }, fc.nat(50).map(String)],
    [
      { type: 'BYTE_ARRAY' },
      fc.constantFrom([97], [0xc3], [0xa9], [0xc3, 0xa9]).map((bytes) => Uint8Array.from(bytes)),
    ],
  ];
  const column = fc
    .constantFrom(...KINDS)
    .chain(([element, values]) =>
      fc.record({ element: fc.constant(element), data: fc.array(fc.option(values), { minLength: 60, maxLength: 60 }) }),
    );
  const OPTIONS = fc.constantFrom(
    {},
    {},
    { nulls: ['?', '-9', 'true'] },
    { columns: ['c0'] },
    { allText: true },
    { sourceColumn: 'file' },
    { types: { c0: 'real' }, rejects: true },
    { types: { c0: 'integer' } },
    { types: { c0: 'decimal(1)' }, rejects: true },
    { types: { c0: 'epochSeconds' }, rejects: true },
  );

  test(
    'give the rows, scales, notes, errors and rejects that hyparquet does',
    async () => {
      const [file, db, reads] = [scratch(), await database(), spy(TableReader.prototype, 'read')];
      const outcome = async (path, options) => {
        const rejects = options.rejects && file('rejects.csv');
        rmSync(file('rejects.csv'), { force: true });
        const summary = await db
          .ingest(path, { table: 't', mode: 'replace', ...options, rejects })
          .catch((error) => error);
        if (summary instanceof KeyfoldError) return summary.message;
        const { columns } = await reads.mock.results.at(-1).value;
        return [summary, await rowsOf(db), columns, rejects && existsSync(rejects) && readFileSync(rejects, 'utf8')];
      };
      const columns = fc.array(column, { minLength: 2, maxLength: 6 });
      const property = fc.asyncProperty(
        columns,
        OPTIONS,
        fc.constantFrom(7, 25, 60),
        async (all, options, rowGroupSize) => {
          const fields = all.map(({ element }, index) => ({
            name: `c${index}`,
            repetition_type: 'OPTIONAL',
            ...element,
          }));
          const schema = [{ name: 'root', num_children: all.length }, ...fields] as never;
          const columnData = all.map(({ data }, index) => ({ name: `c${index}`, data }));
          const path = file(
            't.parquet',
            Buffer.from(parquetWriteBuffer({ columnData, schema, rowGroupSize, pageSize: 100, statistics: false })),
          );
          const expected = await withHyparquetOnly(() => outcome(path, options));
          expect(await withThresholds(TINY, () => outcome(path, options))).toEqual(expected);
        },
      );
      await fc.assert(property, { seed: 4, numRuns: RUNS, endOnFailure: true });
    },
    60_000 + 1000 * RUNS,
  );
});
