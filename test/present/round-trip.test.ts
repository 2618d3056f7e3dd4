/** What an app's table holds comes out of every format as SQLite itself reads it. */

import { readFileSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { readSheet } from 'read-excel-file/node';
import { expect, test } from 'vitest';
import { table } from '../../src/index.js';
import { parquetOf } from '../../src/present/parquet.js';
import { xlsxOf } from '../../src/present/xlsx.js';
import { collect, database, fails, read, scratch } from '../support/fixtures.js';

const product = (...lists) => lists.reduce((all, list) => all.flatMap((start) => list.map((end) => start + end)));
const SPELLINGS = [
  ...product(
    ['2024-01-01', '1969-02-31'],
    ['T', ' ', '', ' T\t'],
    ['10:00', '24:00:00', '10:00:00.123', '23:59:59.5000000000001'],
    ['', 'Z', 'z', ' z', '+00:00', ' +00:00', '-03:30', ' +14:00'],
    ['', ' '],
  ),
  ...product(['2024-01-01'], ['', ' ', 'T']),
];

const bufferOf = (bytes) => new Uint8Array(bytes).buffer;
const bytesOf = async (chunks) => Buffer.concat(await collect(chunks));

async function exported(times, name) {
  const file = scratch();
  const app = new Sqlite(file('app.db'));
  app.exec('create table events (id integer primary key, at text)');
  for (const time of times) app.prepare('insert into events (at) values (?)').run(time);
  const instants = app.prepare("select round(unixepoch(at, 'subsec') * 1000) from events").pluck().all();
  app.close();
  const db = await database(file('app.db'));
  await db.export(table('events', { at: 'timestamp', id: 'integer' }), file(name));
  return { instants, path: file(name) };
}

test('Parquet has the instant of every spelling of a time', async () => {
  const { instants, path } = await exported(SPELLINGS, 'out.parquet');
  const rows = await parquetReadObjects({ file: bufferOf(readFileSync(path)) });
  expect(rows.map(({ at }) => at.getTime())).toEqual(instants);
});

test('a workbook has the instant of every spelling of a time', async () => {
  const { instants, path } = await exported(SPELLINGS, 'out.xlsx');
  const [, ...rows] = await readSheet(path);
  expect(rows.map(([at], index) => Math.abs(at.getTime() - instants[index]) <= 1)).toEqual(SPELLINGS.map(() => true));
});

test('a chart places every spelling of a time as it does the plain one', async () => {
  const pathsOf = async (times) =>
    readFileSync((await exported(times, 'out.svg')).path, 'utf8').match(/<path[^>]* d="[^"]*"/g);
  const plain = await pathsOf(['2024-01-01T10:00:00Z', '2024-01-02T12:00:00Z', '2024-03-02T00:00:00Z']);
  expect(plain).toHaveLength(1);
  expect(await pathsOf(['2024-01-01 10:00z', '2024-01-02 13:00:00.000 +01:00 ', '2024-02-30 24:00'])).toEqual(plain);
});

test.each([
  ['2024-01-01 10:00 ', false],
  ['2024-01-01 10:00z', true],
  ['2024-01-01 10:00 +00:00 ', true],
])('Parquet has both the logical and the converted types, with %j', async (time, isAdjustedToUTC) => {
  const headings = (['text', 'date', 'timestamp'] as const).map((type) => ({ name: type, type }));
  const bytes = await bytesOf(parquetOf(headings, [[['a', '2024-01-01', time]]]));
  expect(parquetMetadata(bufferOf(bytes)).schema.slice(1)).toMatchObject([
    { converted_type: 'UTF8', logical_type: { type: 'STRING' } },
    { converted_type: 'DATE', logical_type: { type: 'DATE' } },
    { converted_type: 'TIMESTAMP_MICROS', logical_type: { type: 'TIMESTAMP', unit: 'MICROS', isAdjustedToUTC } },
  ]);
  expect((await read(bytes)).cells).toEqual([
    ['a', '2024-01-01', `2024-01-01T10:00:00${isAdjustedToUTC ? '.000Z' : ''}`],
  ]);
});

test('a time outside the calendar is text in a workbook, and what is no time is refused by Parquet', async () => {
  const headings = [{ name: 'at', type: 'timestamp' }] as const;
  const rows = [['9999-12-31 23:00-05:00'], ['1900-03-01 00:00+01:00'], ['infinity']];
  expect((await readSheet(await bytesOf(xlsxOf(headings, [rows])))).slice(1)).toEqual(rows);
  await fails(bytesOf(parquetOf(headings, [rows])), 'TYPE_MISMATCH', /"at" has "infinity".*write CSV/);
});

test('text that looks like an escape comes back from a workbook unchanged', async () => {
  const pieces = fc.array(fc.constantFrom('_x0041', '_x005F', '_X000d', '_', 'x', '\r', '\x07', '\uffff', '&'));
  const rows = [['_x0041', '\r'], ...fc.sample(pieces, { seed: 3, numRuns: 300 })].map((each) => [
    `a${each.join('')}z`,
  ]);
  expect((await read(await bytesOf(xlsxOf([{ name: 'k', type: 'text' }], [rows])))).cells).toEqual(rows);
});
