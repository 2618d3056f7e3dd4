import { writeFileSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { Count, table } from '../../../src/index.js';
import { keyfold } from '../../support/cli.js';
import { database, fails, scratch } from '../../support/fixtures.js';
import { THREADED, withAnyTableLarge, withThresholds } from '../../support/tuning.js';

const rows = Array.from({ length: 3000 }, (_, id) => ({ line: `job ${id} failed with E${id % 3}` }));
const coded = table('log', { line: 'text' }).derive((c) => ({ code: c.line.regexpExtract('E\\d') }));
const counts = coded.apply(Count.perKey('code'));
const COUNTS = ['E0', 'E1', 'E2'].map((code) => ({ code, count: 1000 }));

test('a worker has the functions, and can save their result', async () => {
  const db = await database(scratch()('a.db'), { worker: true });
  await db.ingest(rows, { table: 'log' });
  await db.save(counts, 'counts');
  expect(await db.run(table('counts', { code: 'text?', count: 'integer' }))).toEqual(COUNTS);
});

test("an app's handle has them while the app has a statement open, but not for toKysely", async () => {
  const handle = new Sqlite();
  const db = await database(handle);
  await db.ingest(rows, { table: 'log' });
  const open = handle.prepare('select * from log').iterate();
  open.next();
  expect(await db.run(counts)).toEqual(COUNTS);
  open.return();
  await fails(() => counts.toKysely(db), 'UNSUPPORTED', /regular expressions/);
});

test('the threads of a scan have them', async () => {
  withAnyTableLarge({ parallelTableRows: 0, threads: 3, minRowsPerKey: 8 });
  const db = await database(scratch()('a.db'));
  await db.ingest(rows, { table: 'log' });
  expect((await db.explain(counts)).combined.join()).toMatch(/as they are scanned/);
  expect(await db.run(counts)).toEqual(COUNTS);
});

test('the threads that stream a file have them', async () => {
  const path = scratch()('log.csv');
  writeFileSync(path, `id,line\n${rows.map(({ line }, id) => `${id},${line}\n`).join('')}`);
  const args = ['query', path, '--derive', "code = regexp_extract(line, 'E\\d')", '--select', 'code'];
  await withThresholds(THREADED, async () => {
    expect((await keyfold([...args, '--explain'])).stdout).toContain('stream_file: applied');
    expect((await keyfold(args)).stdout).toBe(`code\n${'E0\nE1\nE2\n'.repeat(1000)}`);
  });
});
