/** Workbooks and Parquet are read back by readers that are not ours. */

import { readdirSync, readFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { DuckDBInstance } from '@duckdb/node-api';
import { strFromU8, unzipSync } from 'fflate';
import { readSheet } from 'read-excel-file/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Sum } from '../../src/index.js';
import { parquetOf } from '../../src/present/parquet.js';
import { xlsxOf } from '../../src/present/xlsx.js';
import { keyfold } from '../support/cli.js';
import { collect, database, fails, SALES_CSV, sales, scratch } from '../support/fixtures.js';

const TYPED = `code,note,day,at,large,n,x,ok
007,=1+1,2024-02-29,2024-02-29 13:45:10.123456,9007199254740993,-5,0.1,true
010,<a> & 漢🥕,1899-12-31,1969-12-31 23:59:59.5,12,999999999999999,inf,false
011,,,,,,,
`;

async function written(name, stdin, flags = []) {
  const path = scratch()(name);
  expect(await keyfold(['query', '-', ...flags, '--output', path], { stdin })).toMatchObject({ code: 0, stdout: '' });
  return path;
}

async function askDuckDB(sql, path) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  onTestFinished(() => {
    connection.closeSync();
    instance.closeSync();
  });
  return (await connection.runAndReadAll(sql.replace('FILE', `'${path}'`))).getRowsJson();
}

const sheetXml = (path) => strFromU8(unzipSync(readFileSync(path))['xl/worksheets/sheet1.xml']);

describe('a workbook', () => {
  test('keeps types, and has as text what a spreadsheet would change', async () => {
    const path = await written('out.xlsx', TYPED);
    const [names, first, second, third] = await readSheet(path);
    const near = (time) => expect.toSatisfy((date) => Math.abs(date.getTime() - Date.parse(time)) <= 1);
    expect(names).toEqual(['code', 'note', 'day', 'at', 'large', 'n', 'x', 'ok']);
    expect(first).toEqual([
      '007',
      '=1+1',
      new Date('2024-02-29'),
      near('2024-02-29T13:45:10.123Z'),
      '9007199254740993',
      -5,
      0.1,
      true,
    ]);
    expect(second).toEqual([
      '010',
      '<a> & 漢🥕',
      '1899-12-31',
      near('1969-12-31T23:59:59.5Z'),
      12,
      999999999999999,
      'Infinity',
      false,
    ]);
    expect(third).toEqual(['011', ...Array(7).fill(null)]);
    expect(sheetXml(path)).not.toContain('<f');
  });

  test('spells out what XML cannot hold, and text that looks spelt out', async () => {
    const path = await written('out.xlsx', '{"k":"a\\u0007\\r_x0041_"}', ['--input-format', 'jsonl']);
    expect(sheetXml(path)).toContain('>a_x0007__x000D__x005F_x0041_<');
  });

  test('has columns past Z, and its names even without rows', async () => {
    const names = Array.from({ length: 60 }, (_, index) => `c${index}`);
    const stdin = `${names}\n${[...names.keys()]}\n`;
    expect(await readSheet(await written('out.xlsx', stdin))).toEqual([names, [...names.keys()]]);
    expect(await readSheet(await written('out.XLSX', stdin, ['--limit', '0']))).toEqual([names]);
  });

  test('takes as many rows as a sheet holds, and refuses one more', async () => {
    const sheetOf = (rows) => collect(xlsxOf([{ name: 'n', type: 'integer' }], [Array(rows).fill([null])]));
    await sheetOf(1_048_575);
    await fails(sheetOf(1_048_576), 'LIMIT_EXCEEDED', /sheet holds 1,048,575 rows.*Parquet or CSV/);
  });

  test('with too long a text is refused, and leaves the earlier file', async () => {
    const file = scratch();
    const path = file('out.xlsx', 'earlier');
    const { code, stderr } = await keyfold(['query', '-', '-o', path], { stdin: `k\n${'x'.repeat(32_768)}\n` });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/cell holds 32,767 characters.*column "k"/)]);
    expect([readdirSync(file()), readFileSync(path, 'utf8')]).toEqual([['out.xlsx'], 'earlier']);
  });
});

describe('Parquet', () => {
  const typesIn = async (path) => (await askDuckDB('describe from FILE', path)).map(([, type]) => type).join();

  test('keeps types and every digit', async () => {
    const path = await written('out.parquet', TYPED);
    expect(await typesIn(path)).toBe('VARCHAR,VARCHAR,DATE,TIMESTAMP,BIGINT,BIGINT,DOUBLE,BOOLEAN');
    expect(await askDuckDB('select columns(*)::text from FILE', path)).toEqual([
      ['007', '=1+1', '2024-02-29', '2024-02-29 13:45:10.123456', '9007199254740993', '-5', '0.1', 'true'],
      ['010', '<a> & 漢🥕', '1899-12-31', '1969-12-31 23:59:59.5', '12', '999999999999999', 'inf', 'false'],
      ['011', ...Array(7).fill(null)],
    ]);
  });

  test('has a time with a zone as an instant', async () => {
    const path = await written('out.parquet', 'at\n2024-01-01T01:00:00+01:00\n');
    expect(await typesIn(path)).toBe('TIMESTAMP WITH TIME ZONE');
    expect(await askDuckDB('select epoch("at") from FILE', path)).toEqual([[Date.UTC(2024, 0) / 1000]]);
  });

  test('without rows keeps its columns', async () => {
    const path = await written('out.parquet', TYPED, ['--select', 'day,n', '--limit', '0']);
    expect([await typesIn(path), await askDuckDB('from FILE', path)]).toEqual(['DATE,BIGINT', []]);
  });

  test('of several row groups has every row', async () => {
    const rows = Array.from({ length: 300_000 }, (_, n) => [n, `k${n % 7}`]);
    const headings = [
      { name: 'n', type: 'integer' },
      { name: 'k', type: 'text' },
    ] as const;
    const chunks = await collect(parquetOf(headings, [rows, rows.slice(0, 10)]));
    const path = scratch()('out.parquet', Buffer.concat(chunks));
    expect(await askDuckDB('select num_row_groups from parquet_file_metadata(FILE)', path)).toEqual([['2']]);
    expect(await askDuckDB("select count(*), sum(n) from FILE where k = 'k' || n % 7", path)).toEqual([
      ['300010', '44999850045'],
    ]);
  });
});

test.each([
  ['a workbook', xlsxOf],
  ['Parquet', parquetOf],
])('%s is written before all rows are read', async (_, write) => {
  let batches = 0;
  function* source() {
    while (++batches < 100) yield Array.from({ length: 20_000 }, (_, n) => [Math.sin(n)]);
  }
  let size = 0;
  for await (const chunk of write([{ name: 'x', type: 'real' }], source())) {
    size += chunk.length;
    if (size > 50_000) break;
  }
  expect(batches).toBeLessThan(50);
});

describe('the library', () => {
  const totals = sales.apply(Sum.perKey('region', 'units'));
  async function shop() {
    const file = scratch();
    const db = await database(file('shop.db'));
    await db.ingest(SALES_CSV, { table: 'sales' });
    return { db, file, text: (name) => readFileSync(file(name), 'utf8') };
  }

  test('exports by the extension, or by the option format', async () => {
    const { db, file, text } = await shop();
    await db.export(totals, pathToFileURL(file('a b.xlsx')));
    expect(await readSheet(file('a b.xlsx'))).toContainEqual(['north', 186]);
    await db.export(totals, file('totals'), { format: 'parquet' });
    expect(await askDuckDB('from read_parquet(FILE)', file('totals'))).toContainEqual(['north', '186']);
    await db.export(totals, file('chart.htm'), { title: 'Units' });
    expect(text('chart.htm')).toMatch(/<title>Units<.*<svg.*north: 186.*<table/s);
    await db.export(totals, file('table.html'), { chart: false });
    expect(text('table.html')).not.toContain('<svg');
  });

  test('profiles rows, with figures for each key', async () => {
    const { db, file, text } = await shop();
    await db.profile(sales, file('sales.html'), { by: 'region' });
    expect(text('sales.html')).toMatch(/<h1>sales<\/h1><p>36 rows, 5 columns<.*Figures.*<td>north<\/td><td>units</s);
  });

  test('refuses in words, and writes nothing', async () => {
    const { db, file } = await shop();
    await fails(db.export(totals, file('out.png')), 'INVALID_ARGUMENT', /extension.*xlsx/);
    await fails(db.export(totals, file('out.svg'), { titel: 'x' }), 'INVALID_ARGUMENT', /titel/);
    await fails(db.export(totals, file('out.svg'), { title: 2024 }), 'INVALID_ARGUMENT', /title/);
    await fails(db.profile(sales, file('out.html'), { title: 2024 }), 'INVALID_ARGUMENT', /title/);
    await fails(db.export(totals, file('shop.db'), { format: 'xlsx' }), 'INVALID_ARGUMENT', /overwrite the database/);
    await expect(db.export(totals, file('out.xlsx'), { signal: AbortSignal.abort() })).rejects.toThrow();
    expect(readdirSync(file()).filter((name) => name.startsWith('out'))).toEqual([]);
  });
});
