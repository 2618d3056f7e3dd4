/** A file that is truncated or rewritten while it is read fails the reading. One that only grows does not. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { Writable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { main } from '../../../src/cli/main.js';
import { fromFile, Sum } from '../../../src/index.js';
import { BIN } from '../../support/cli.js';
import { database, fails, rowsOf, scratch } from '../../support/fixtures.js';
import { currentTuning, GENERAL, THREADED, TINY, withThresholds } from '../../support/tuning.js';

const CHANGED = /truncated or rewritten while it was being read/;
const ROWS = 20_000;
const records = (count, base = 100_000) =>
  Array.from({ length: count }, (_, at) => ({ k: `k${at % 7}`, v: base + at }));
const csv = (rows) => `k,v\n${rows.map(({ k, v }) => `${k},${v}\n`).join('')}`;
const jsonl = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
const exported = (format) => async (rows) => {
  const [db, path] = [await database(), scratch()(`made.${format}`)];
  await db.ingest(rows, { table: 't' });
  await db.export(await db.table('t'), path);
  return fs.readFileSync(path);
};
const FORMATS = {
  csv,
  jsonl,
  json: JSON.stringify,
  'utf16.csv': (rows) => Buffer.from(`\ufeff${csv(rows)}`, 'utf16le'),
  'csv.gz': (rows) => gzipSync(csv(rows)),
  xlsx: exported('xlsx'),
  parquet: exported('parquet'),
};

function overwriteMiddle(path) {
  const position = fs.readFileSync(path, 'latin1').indexOf(',1', fs.statSync(path).size / 2);
  const descriptor = fs.openSync(path, 'r+');
  fs.writeSync(descriptor, ',9', position < 0 ? 1000 : position);
  fs.closeSync(descriptor);
}

const changesTo = (longer) => ({
  emptied: (path) => fs.truncateSync(path, 0),
  halved: (path) => fs.truncateSync(path, fs.statSync(path).size >> 1),
  'rewritten longer': (path) => fs.writeFileSync(path, longer),
  'edited in place': overwriteMiddle,
});

/** Calls `change` at the first report of progress that has more rows than `after`. */
function atProgress(change, after = 0) {
  let isDone = false;
  return ({ rows }) => {
    if (rows <= after || isDone) return;
    isDone = true;
    change();
  };
}

async function withOldTable() {
  const db = await database();
  await db.ingest([{ v: 1 }], { table: 't' });
  return db;
}

test.each([
  ...Object.keys(FORMATS).map((format) => [format, 'usual', {}]),
  ...['csv', 'jsonl'].flatMap((format) =>
    Object.entries({ GENERAL, TINY, THREADED }).map((sizes) => [format, ...sizes]),
  ),
])('a load of %s with %s sizes fails, and keeps the old table', async (format, _, sizes) => {
  const [content, longer] = [await FORMATS[format](records(ROWS)), await FORMATS[format](records(2 * ROWS, 500_000))];
  const db = await withOldTable();
  for (const change of Object.values(changesTo(longer))) {
    const path = scratch()(`t.${format}`, content);
    const onProgress = atProgress(() => change(path), 100);
    await fails(
      withThresholds(sizes, () => db.ingest(path, { mode: 'replace', onProgress })),
      'FILE_ERROR',
      CHANGED,
    );
    expect(await rowsOf(db)).toEqual([{ v: 1 }]);
  }
});

test('an edit between the samples of a large file is noticed', async () => {
  const path = scratch()('t.csv', csv(records(600_000)));
  const db = await withOldTable();
  await fails(
    db.ingest(path, { mode: 'replace', onProgress: atProgress(() => overwriteMiddle(path)) }),
    'FILE_ERROR',
    CHANGED,
  );
});

test('a file that changes before its second reading fails the load', async () => {
  const file = scratch();
  const paths = [file('a.csv', csv(records(100))), file('b.csv', `${csv(records(ROWS))}k,text\n`)];
  const onProgress = atProgress(() => file('a.csv', csv(records(200, 500_000))), 200);
  await fails((await database()).ingest(paths, { onProgress }), 'FILE_ERROR', CHANGED);
});

test.each(Object.keys(changesTo('')))('the second reading of normalize fails on a file that is %s', async (name) => {
  const path = scratch()('t.csv', csv(records(ROWS)));
  const change = atProgress(() => changesTo(csv(records(2 * ROWS, 500_000)))[name](path));
  const written = { stdout: '', stderr: '' };
  const capture = (stream) =>
    new Writable({
      write(chunk, _, done) {
        written[stream] += chunk;
        change({ rows: 1 });
        done();
      },
    });
  const io = { stdout: capture('stdout'), stderr: capture('stderr'), env: {}, tuning: currentTuning() };
  expect(await withThresholds(THREADED, () => main(['normalize', path, '--columns', 'v'], io))).toBe(1);
  expect(written.stderr).toMatch(CHANGED);
  expect(written.stdout).not.toMatch(/^k\d,[59]/m);
});

test('a stream of a file that is truncated fails', async () => {
  const path = scratch()('t.csv', csv(records(10 * ROWS)));
  const onProgress = atProgress(() => fs.truncateSync(path, 4 + 10 * 5 * ROWS));
  await fails((await database()).ingest(fs.createReadStream(path), { onProgress }), 'FILE_ERROR', CHANGED);
});

describe.each(Object.entries({ GENERAL, TINY, THREADED }))('with %s sizes', (_, sizes) => {
  test.each([
    ['grows all the time', (path) => fs.appendFileSync(path, 'k0,5\nk1,')],
    ['is replaced under its name', (path) => fs.renameSync(scratch()('new.csv', 'k,v\n'), path)],
    ['gets other permissions', (path) => fs.chmodSync(path, 0o600)],
  ])('a file that %s gives the rows that it had', async (__, change) => {
    const [db, path] = [await database(), scratch()('t.csv', csv(records(2000)))];
    await withThresholds(sizes, () => db.ingest(path, { onProgress: () => change(path) }));
    expect(await rowsOf(db)).toEqual(records(2000));
  });
});

test('a file to which another process appends without pause can be queried', async () => {
  const path = scratch()('t.csv', `k,v\n${'a,1\n'.repeat(200_000)}`);
  const writer = spawn(process.execPath, [
    '-e',
    "console.log(); for (;;) fs.appendFileSync(process.argv[1], 'b,0\\n')",
    path,
  ]);
  onTestFinished(() => void writer.kill('SIGKILL'));
  await once(writer.stdout, 'data');
  const [db, total] = [await database(), fromFile(path, { v: 'integer' }).apply(Sum.globally('v'))];
  for (let run = 0; run < 5; run++) expect(await db.run(total)).toEqual([{ sum: 200_000 }]);
});

test.runIf(process.platform === 'linux')('standard input from a file that is truncated fails', async () => {
  const path = scratch()('t.csv', `k,v\n${'a,1\n'.repeat(5_000_000)}`);
  const input = fs.openSync(path, 'r');
  onTestFinished(() => fs.closeSync(input));
  const child = spawn(process.execPath, [BIN, 'query', '-', '--count'], { stdio: [input, 'ignore', 'pipe'] });
  const [ended, stderr] = [once(child, 'close'), child.stderr.toArray()];
  // The child shares the descriptor's position.
  while (Number(/\d+/.exec(fs.readFileSync(`/proc/self/fdinfo/${input}`, 'utf8'))) < 500_000);
  fs.truncateSync(path, 400_000);
  expect([await ended, (await stderr).join('')]).toEqual([[1, null], expect.stringMatching(CHANGED)]);
});
