import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PAGE_BYTES } from '../../../src/columnar/pages.js';
import { TableReader } from '../../../src/read/read-table.js';
import { database, fails, rowsOf, scratch } from '../../support/fixtures.js';
import { messyFiles } from '../../support/messy-files.js';
import { GENERAL, THREADED, TINY, tuningWith, withThresholds } from '../../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 250);
const OPTIONS = fc.constantFrom(
  {},
  {},
  { nulls: ['?', '-99', 'ash'] },
  { rejects: true },
  { columns: ['c0'] },
  { trim: false },
  { keepRows: true },
  { types: { c0: 'real' }, rejects: true },
  { types: { c0: 'decimal(1)' }, rejects: true },
  { types: { c0: 'epochSeconds' }, rejects: true },
);

async function comparing(sizes, pack, numRuns) {
  const file = scratch();
  const db = await database();
  const reads = vi.spyOn(TableReader.prototype, 'read');
  onTestFinished(() => reads.mockRestore());
  const outcome = async (source, options) => {
    const rejects = options.rejects && file('rejects.csv');
    rmSync(file('rejects.csv'), { force: true });
    const summary = await db
      .ingest(source, { table: 't', mode: 'replace', ...options, rejects })
      .catch((error) => error.message);
    return [
      summary,
      summary.rows && (await rowsOf(db)),
      summary.rows && (await reads.mock.results.at(-1).value).columns.map(({ knownScale }) => knownScale),
      rejects && existsSync(rejects) && readFileSync(rejects, 'utf8'),
    ];
  };
  const property = fc.asyncProperty(messyFiles(), OPTIONS, async ({ name, text }, options) => {
    const path = file(name, pack(text));
    const expected = await withThresholds(GENERAL, () => outcome(path, options));
    expect(await withThresholds(sizes, () => outcome(path, options))).toEqual(expected);
  });
  await fc.assert(property, { seed: 8, numRuns });
}

test.each([
  ['as pages', TINY, (text) => text, RUNS],
  ['as values', { ...TINY, largeFileBytes: Infinity }, (text) => text, RUNS / 2],
  ['on threads, with quoted line ends at their borders', THREADED, (text) => text, RUNS / 10],
  ['through gzip', TINY, gzipSync, RUNS / 5],
  ['in UTF-16', TINY, (text) => iconv.encode(text, 'utf16le', { addBOM: true }), RUNS / 5],
])(
  'the scan gives the rows, scales, notes, errors and rejects of the general path: %s',
  (_, ...args) => comparing(...args),
  60_000 + 100 * RUNS,
);

test.each([
  ['t.csv', 'k,at,n\r\n', (n) => `"Köln, ""${n}""\r\n",2024-03-01 10:${10 + (n % 50)}, ${n % 9 ? n : '?'} \r\n`],
  ['epochs.csv', 'k,at\n', (n) => `a,${1.7e9 + n * 86_400.25}\n`, { at: 'epochSeconds' }],
  ['t.jsonl', '', (n) => `{"k": "\\u00e9${n}", "tags": [${n}], "at": {"é": ${n}.5}${n % 2 ? '' : ', "n": null'}}\n`],
])('the scan takes the ordinary rows of %s', async (name, header, lineOf, types = {}) => {
  const reader = await TableReader.open(
    scratch()(name, header + Array.from({ length: 2000 }, (_, n) => lineOf(n)).join('')),
    { nulls: ['?'], types },
    tuningWith({ ...TINY, rangeBytes: { pages: 2 ** 20 } }).thresholds,
  );
  let batches = 0;
  const start = async (columns) => ({
    spec: { kind: 'pages', types: columns.map(({ type }) => type) },
    take: () => void batches++,
  });
  const { rows } = await reader.read({ start }).finally(() => reader.close());
  // The general path would take some 400 pieces.
  expect([rows, batches < 10]).toEqual([2000, true]);
});

test('a column that appears late is missing in the rows above it', async () => {
  const [db, filler] = [await database(), '{"a":1}\n'.repeat(300)];
  await withThresholds(TINY, () => db.ingest(scratch()('t.jsonl', `${filler}{"b":"x","c":2}\n${filler}`)));
  expect((await rowsOf(db)).filter(({ b, c }) => b !== null || c !== null)).toEqual([{ a: null, b: 'x', c: 2 }]);
});

test('late bytes of another encoding are found, and stray ones after UTF-8 name their line', async () => {
  const [db, file, filler] = [await database(), scratch(), 'plain,1\n'.repeat(900)];
  const late = Buffer.from(`k,n\n${filler}caf\xe9 cr\xe8me,2\n${filler}`, 'latin1');
  await withThresholds(THREADED, async () => {
    await db.ingest(file('t.csv', late));
    expect((await rowsOf(db))[900]).toEqual({ k: 'café crème', n: 2 });
    const stray = file('u.csv', Buffer.concat([Buffer.from(`k,n\n${filler}é,1\n`), late.subarray(4)]));
    await fails(db.ingest(stray), 'BAD_INPUT', /line 1803: the text is not valid UTF-8/);
  });
});

test('pages that keyfold writes pass integrity_check, with records of every length around the limits', async () => {
  const file = scratch();
  const db = await database(file('pages.db'));
  const lengths = fc.oneof(
    fc.nat(70),
    fc
      .integer({ min: -80, max: 20 })
      .chain((off) => fc.constantFrom(...[1, 2, 1.125, 5].map((pages) => pages * PAGE_BYTES + off))),
  );
  const cells = fc.record({
    text: fc.option(lengths.map((n) => 'x'.repeat(n))),
    n: fc.option(fc.oneof(fc.maxSafeInteger(), fc.integer(), fc.nat(300))),
    r: fc.option(fc.double({ noNaN: true }).map((r) => r + 0)),
    big: fc.option(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)),
  });
  const property = fc.asyncProperty(fc.array(cells, { minLength: 1, maxLength: 30, size: 'max' }), async (rows) => {
    const types = { text: 'text', n: 'integer', r: 'real', big: 'bigint' };
    await withThresholds(TINY, () => db.ingest(rows, { table: 't', mode: 'replace', types }));
    const other = new Sqlite(file('pages.db'));
    expect(other.pragma('integrity_check', { simple: true })).toBe('ok');
    expect(other.prepare('select max(rowid) from t').pluck().get()).toBe(rows.length);
    other.close();
    expect(await rowsOf(db)).toEqual(rows);
  });
  await fc.assert(property, { seed: 3, numRuns: 60 });
});

test('a stage of three levels keeps its rows in order, has no name while it fills, and is detached afterwards', async () => {
  const [file, temporary] = [scratch(), scratch()];
  vi.stubEnv('SQLITE_TMPDIR', temporary());
  const db = await database(file('tall.db'));
  const path = file(
    't.csv',
    `n,text\n${Array.from({ length: 3200 }, (_, n) => `${n},${'x'.repeat(9000)}\n`).join('')}`,
  );
  const names = new Set();
  await db.ingest(path, { onProgress: () => names.add(readdirSync(temporary()).join()) }).finally(vi.unstubAllEnvs);
  expect([...names]).toEqual(['']);
  expect((await db.run((await db.table('t')).select('n'))).map(({ n }) => n)).toEqual([...Array(3200).keys()]);
  expect(
    await db['~kysely'].selectFrom('pragma_database_list').select('name').where('name', 'like', '%stage%').execute(),
  ).toEqual([]);
});

test("a large load attaches nothing to an app's connection, and works in a database in UTF-16", async () => {
  const file = scratch();
  const app = new Sqlite(file('app.db'));
  app.exec("pragma encoding = 'UTF-16'; create table mine (a)");
  const [path, attached] = [file('t.csv', `k\n${'é\n'.repeat(2000)}`), new Set()];
  const onProgress = () => attached.add(app.pragma('database_list').filter(({ name }) => name !== 'temp').length);
  for (const [table, db] of [
    ['a', await database(app)],
    ['b', await database(file('app.db'))],
  ]) {
    await withThresholds(TINY, () => db.ingest(path, { table, onProgress }));
    expect(app.prepare(`select count(*) from ${table} where k = 'é'`).pluck().get()).toBe(2000);
  }
  expect([...attached]).toEqual([1]);
  app.close();
});

test('rejected rows are written in the order of their lines, whatever is wrong with each', async () => {
  const file = scratch();
  const options = { types: { v: 'real' }, rejects: file('r.csv') };
  await (await database()).ingest(file('t.csv', 'k,v\na,1\nb,x\nc,2,3\nd,y\ne,4\n'), options);
  expect(readFileSync(file('r.csv'), 'utf8').match(/(?<=t\.csv,)\d/g)).toEqual(['3', '4', '5']);
});

test('a total is found above footnotes and many rows of padding', async () => {
  const text = `k,v\n${'a,2\n'.repeat(30_000)}Everyone,60000\n${'"Note: all is well",\n'.repeat(90)}${',\n'.repeat(3000)}`;
  expect((await (await database()).ingest(scratch()('t.csv', text))).rows).toBe(30_000);
});

test.each(['24:00:01', '30:00:00', '10:60:00', '10:00:61', '1a:00:00', '10-00:00', '10:00:0/', '10:0é:0'])(
  'the clock %s is no time, though its day is known',
  async (clock) => {
    const filler = '2024-03-01 23:59:59\n'.repeat(300);
    const path = scratch()('t.csv', `at\n${filler}2024-03-01 ${clock}\n${filler}`);
    const { columns } = await withThresholds(TINY, async () => (await database()).ingest(path));
    expect(columns[0].type).toBe('text');
  },
);
