import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, test } from 'vitest';
import { database, fails, read, rowsOf, scratch } from '../../support/fixtures.js';
import { STYLE, workbook } from '../../support/workbook.js';

const PLAIN = [
  { k: 'a', v: 1 },
  { k: 'b', v: 2 },
];
const LINES = PLAIN.map((row) => JSON.stringify(row)).join('\n');

describe('JSON', () => {
  const readJson = (content, options?) => read(content, options, 'input.json');

  test.each([
    ['an array', JSON.stringify(PLAIN, null, 2)],
    ['lines', `${LINES}\r\n\n`],
    ['indented objects one after another', PLAIN.map((row) => JSON.stringify(row, null, 2)).join('')],
    ['an object around one array', JSON.stringify({ tags: ['[{'], result: { 'it\\"s': 1, items: PLAIN }, next: null })],
    ['gzipped lines', gzipSync(LINES)],
  ])('%s, whatever the file is called', async (_name, content) => {
    expect((await readJson(content)).rows).toEqual(PLAIN);
    expect((await read(content, {}, 'export')).rows).toEqual(PLAIN);
  });

  test('columns are the union of keys, with dotted names for nested objects and JSON text for arrays', async () => {
    const { rows } = await readJson(
      '[{"u":null,"__proto__":1},{"u":{"id":7},"u.id":8,"list":[1,{"a":12345678901234567890}]}]',
    );
    expect(rows.map(Object.entries)).toEqual([
      [
        ['__proto__', 1],
        ['u.id', null],
        ['u.id_2', null],
        ['list', null],
      ],
      [
        ['__proto__', null],
        ['u.id', 7],
        ['u.id_2', 8],
        ['list', '[1,{"a":12345678901234567890}]'],
      ],
    ]);
  });

  test('a key may appear late', async () => {
    const { cells } = await read(`${'{"k":"a"}\n'.repeat(20_000)}{"k":"b","v":2}\n`, {}, 'input.jsonl');
    expect([cells.length, cells[0], cells.at(-1)]).toEqual([20_001, ['a', null], ['b', 2]]);
  });

  test('values keep their kinds', async () => {
    const { cells, notes } = await readJson(`[
      {"big": 9007199254740993, "huge": 89014103211118510720, "digits": "12", "day": "2024-01-31", "real": NaN, "empty": "", "mixed": 1},
      {"big": 1, "huge": 1, "digits": "1234567890123456789", "day": null, "real": -Infinity, "empty": "x", "mixed": "2.5"}]`);
    expect(cells).toEqual([
      [9007199254740993n, '89014103211118510720', '12', '2024-01-31', null, '', 1],
      [1n, '1', '1234567890123456789', null, -Infinity, 'x', 2.5],
    ]);
    expect(notes).toMatch(/"digits" stays text.*--type digits=real/);
  });

  test('a line that is cut short can be rejected, and takes no other with it', async () => {
    const content = '{"a":1}\n{"a":2,"b":"cut\n{"a":3}\n{"a":[4}\n{"a":5}\n{"a":';
    expect(await read(content, { rejects: scratch()('rejects.csv') }, 'log.jsonl')).toMatchObject({
      cells: [[1], [3], [5]],
      summary: { rejected: 3 },
    });
  });

  test('of several arrays, one must be chosen', async () => {
    const two = JSON.stringify({ old: [{ a: 1 }], new: PLAIN });
    await fails(readJson(two), 'BAD_INPUT', /several arrays: "old", "new".*--sheet/);
    expect((await readJson(two, { sheet: 'new' })).rows).toEqual(PLAIN);
  });

  test.each([
    [`${LINES}\n{"k": oops}`, 'BAD_INPUT', /line 3: the record that starts here is not valid JSON/],
    [`[${LINES.replace('\n', ',\n')},\n{"k":`, 'BAD_INPUT', /line 3.*never closed/],
    [`[${LINES.replace('\n', ',')}`, 'BAD_INPUT', /cut short/],
    ['[{"a":1}] and more', 'BAD_INPUT', /here is "and more"/],
    ['[{"a":1,"a":2}]', 'BAD_INPUT', /a key twice/],
    ['[]', 'BAD_INPUT', /no records/],
    [`{"a":${'['.repeat(200)}`, 'LIMIT_EXCEEDED', /100 levels/],
  ])('a fault names its cause: $2', (content, code, message) => fails(readJson(content), code, message));
});

describe('xlsx', () => {
  const TABLE = [
    ['k', 'v'],
    ['a', 1],
    ['b', 2],
  ];

  test('dates are dates, and cells keep their kinds', async () => {
    const row = [
      { value: 45351, style: STYLE.date },
      { value: 45351.4375 - 1e-11, style: STYLE.dateTime },
      { value: 1.0625, style: STYLE.time },
      { value: 501, style: STYLE.code },
      { value: 2.5, style: STYLE.days },
      { attributes: 't="b"', xml: '<v>1</v>' },
      { xml: '<f>1+2</f><v>3</v>' },
      {
        attributes: 't="inlineStr"',
        xml: '<is><r><t>a &amp; </t></r><r><t>b_x000D_c</t></r><rPh><t>guide</t></rPh></is>',
      },
    ];
    const { cells } = await read(workbook({ S: [[...'abcdefgh'], row] }));
    expect(cells).toEqual([['2024-02-29', '2024-02-29T10:30:00', '25:30:00', '00501', 2.5, true, 3, 'a & b\rc']]);
    expect((await read(workbook({ S: [['a'], [{ value: 0, style: STYLE.date }]] }, { from1904: true }))).cells).toEqual(
      [['1904-01-01']],
    );
  });

  test('a table is found below a title and beside a margin', async () => {
    const { rows, notes } = await read(
      workbook({ S: [null, [null, 'Sales'], null, ...TABLE.map((row) => [null, ...row])] }),
    );
    expect(rows).toEqual(PLAIN);
    expect(notes).toMatch(/header is on row 4/);
  });

  test('the first sheet with a table is read, unless one is named', async () => {
    const book = workbook({
      About: [['Read me']],
      Data: TABLE,
      Other: [
        ['x', 'y'],
        [1, 2],
      ],
    });
    expect(await read(book)).toMatchObject({ rows: PLAIN, notes: expect.stringMatching(/"Data".*--sheet/) });
    for (const sheet of ['other', 3]) expect((await read(book, { sheet })).names).toEqual(['x', 'y']);
    await fails(read(book, { sheet: 'Date' }), 'BAD_INPUT', /Did you mean "Data"/);
  });

  test('an error cell and a formula without a result are reported', async () => {
    const { notes } = await read(
      workbook({ S: [...TABLE, ['c', { attributes: 't="e"', xml: '<v>#DIV/0!</v>' }], ['d', { xml: '<f>B2</f>' }]] }),
    );
    expect(notes).toMatch(/1 formula without a saved result.*row 4 has "#DIV\/0!"/s);
  });

  test('a damaged workbook, another archive and one that unpacks too far are refused', async () => {
    const book = workbook({ S: TABLE });
    await fails(read(book.subarray(0, 300)), 'BAD_INPUT', /damaged or cut short/);
    await fails(read(zipSync({ 'a.csv': Buffer.from('a') })), 'BAD_INPUT', /zip archive, but not an xlsx/);
    book.writeUInt32LE(4_100_000_000, book.indexOf('PK\x01\x02') + 24);
    await fails(read(book), 'LIMIT_EXCEEDED', /unpacks to/);
  });
});

describe('Parquet', () => {
  const file = Buffer.from(
    parquetWriteBuffer({
      rowGroupSize: 1,
      columnData: [
        { name: 'zip', data: ['12', 'NA'], type: 'STRING' },
        { name: '2024', data: [1, null], type: 'DOUBLE' },
        { name: 'small', data: [1n, 2n], type: 'INT64' },
        { name: 'big', data: [2n ** 62n + 1n, null], type: 'INT64' },
        { name: 'at', data: [new Date(-1), null], type: 'TIMESTAMP' },
        { name: 'ok', data: [true, false], type: 'BOOLEAN' },
      ],
    }),
  );

  test('keeps its types and its order of columns, across row groups', async () => {
    const { types, cells } = await read(file);
    expect(types).toEqual(['text', 'real', 'integer', 'bigint', 'timestamp', 'boolean']);
    expect(cells).toEqual([
      ['12', 1, 1, 2n ** 62n + 1n, '1969-12-31T23:59:59.999Z', true],
      ['NA', null, 2, null, null, false],
    ]);
  });

  test('decimals stay exact where they can, and times of day are text', async () => {
    const decimal = { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, converted_type: 'DECIMAL', precision: 38 };
    const fields = [
      { name: 'id', ...decimal, scale: 0 },
      { name: 'amount', ...decimal, scale: 3 },
      { name: 'time', type: 'INT64', converted_type: 'TIME_MICROS' },
    ];
    const columnData = [[9007199254740993n], [-1234n], [37_800_000_000n]].map((data, index) => ({
      name: fields[index].name,
      data,
    }));
    const schema = [
      { name: 'root', num_children: 3 },
      ...fields.map((field) => ({ ...field, repetition_type: 'REQUIRED' })),
    ];
    expect((await read(Buffer.from(parquetWriteBuffer({ columnData, schema })))).cells).toEqual([
      [9007199254740993n, -1.234, '10:30:00'],
    ]);
  });

  test('a file that is cut short is refused', () =>
    fails(read(file.subarray(0, -20)), 'BAD_INPUT', /Parquet file is damaged/));
});

describe('sources in code', () => {
  test.each([
    ['an array', () => PLAIN],
    ['an iterator', () => PLAIN.values()],
    ['an object stream', () => Readable.from(PLAIN)],
    ['a buffer', () => Buffer.from(LINES)],
    ['a stream of text', () => Readable.from(['k,', 'v\na,1\nb', ',2'])],
    ['a web stream', () => new Blob(['k,v\na,1\nb,2']).stream()],
    [
      'a stream of a workbook',
      () =>
        createReadStream(
          scratch()(
            'a.xlsx',
            workbook({
              S: [
                ['k', 'v'],
                ['a', 1],
                ['b', 2],
              ],
            }),
          ),
        ),
    ],
  ])('%s', async (_name, source) => {
    const db = await database();
    await db.ingest(source(), { table: 't' });
    expect(await rowsOf(db)).toEqual(PLAIN);
  });

  test('objects are iterated once, even when a late one changes a type', async () => {
    async function* objects() {
      for (let n = 0; n < 3000; n++) yield { n, at: new Date(0) };
      yield { n: 0.5, nested: { a: 1n } };
    }
    const db = await database();
    await db.ingest(objects(), { table: 't' });
    const rows = await rowsOf(db);
    expect([rows.length, rows[0], rows.at(-1)]).toEqual([
      3001,
      { n: 0, at: '1970-01-01T00:00:00.000Z', 'nested.a': null },
      { n: 0.5, at: null, 'nested.a': 1 },
    ]);
  });

  test('what has no place in a table is refused', async () => {
    const [db, loop] = [await database(), { list: [] }];
    loop.list.push(loop);
    await fails(
      db.ingest([{ a: 1 }, { a: new Map() }], { table: 't' }),
      'BAD_INPUT',
      /record 2: column "a" holds a Map/,
    );
    await fails(db.ingest([loop], { table: 't' }), 'LIMIT_EXCEEDED', /nesting/);
    await fails(db.ingest(PLAIN), 'INVALID_ARGUMENT', /Name the table/);
    await fails(db.ingest(createReadStream(scratch()('none.csv'))), 'FILE_ERROR', /no such file/);
  });

  test('several files match by column name, each with its own conventions', async () => {
    const [db, file] = [await database(), scratch()];
    const files = [
      file('one.csv', 'k,v\n7,"1,234"\n'),
      file('two.csv', 'V;w;K\n1,5;x;007\n'),
      file('three.jsonl', '{"v":3}'),
    ];
    expect((await db.ingest(files)).table).toBe('one');
    expect((await rowsOf(db, 'one')).map(Object.values)).toEqual([
      ['7', 1234, null],
      ['007', 1.5, 'x'],
      [null, 3, null],
    ]);
  });
});
