import { describe, expect, test } from 'vitest';
import { Max, Mean, Normalize, Sum } from '../../../src/index.js';
import { ColumnStats } from '../../../src/read/cells/statistics.js';
import { database, fails, read, scratch } from '../../support/fixtures.js';

/** A column beside a key, in a file where commas need no quotes. */
const column = (cells, options?) => read(`k;v\n${cells.map((cell) => `x;${cell}\n`).join('')}`, options);
const valuesOf = ({ rows }) => rows.map((row) => row.v);

test('a time whose zone would carry it past the year 9999 stays text', async () => {
  expect(await read('t\n2024-01-01T00:00:00Z\n9999-12-31T23:59:59-05:00\n')).toMatchObject({
    types: ['text'],
    notes: expect.stringContaining('line 3'),
  });
});

test('half of a surrogate pair in a name does not make a table that cannot be read', async () => {
  expect((await read('[{"a\\ud800":1}]')).rows).toEqual([{ 'a\ufffd': 1 }]);
});

describe('a column gets its type from all its cells', () => {
  test.each([
    [['1', '-2', '+3', '-0'], 'integer', [1, -2, 3, 0]],
    [['1', '2.5', '.5', '5.', '1e3', '1E-2'], 'real', [1, 2.5, 0.5, 5, 1000, 0.01]],
    [['1', '9007199254740993'], 'bigint', [1n, 9007199254740993n]],
    [['１２．５', '3'], 'real', [12.5, 3]],
    [['+5', '+12000000'], 'integer', [5, 12000000]],
    [['1', 'inf', '-Infinity'], 'real', [1, Infinity, -Infinity]],
    [['1', 'NA', 'n/a', 'NaN', 'NULL', 'None', '#N/A', '-', '.', ':', ''], 'integer', [1, ...Array(10).fill(null)]],
    [['1,234.5', '12,34,567'], 'real', [1234.5, 1234567]],
    [['1.234,5', '2523,00', '0,125'], 'real', [1234.5, 2523, 0.125]],
    [['1 234', "1'234'567", '1\u202f000'], 'integer', [1234, 1234567, 1000]],
    [['1.234', '5.678'], 'real', [1.234, 5.678]],
    [['1.234', '1.234.567'], 'integer', [1234, 1234567]],
    [['$1,200.50', '($200.25)', '-$3', '$(4)', '5'], 'real', [1200.5, -200.25, -3, -4, 5]],
    [['12,50 €', '−3 €', '7,25-'], 'real', [12.5, -3, -7.25]],
    [['12%', '7 %', '-0.5%'], 'real', [0.12, 0.07, -0.005]],
    [['true', 'FALSE', 'NA'], 'boolean', [true, false, null]],
    [
      ['2024-02-29', '2024/3/1', '5 Mar 2024', 'March 6th, 2024', '07-MAR-2024'],
      'date',
      ['2024-02-29', '2024-03-01', '2024-03-05', '2024-03-06', '2024-03-07'],
    ],
    [['02/03/2024', '25.01.2024'], 'date', ['2024-03-02', '2024-01-25']],
    [['2/3/2024 1:05 PM', '1/25/2024'], 'timestamp', ['2024-02-03T13:05:00', '2024-01-25T00:00:00']],
    [
      ['2024-01-01T00:30:00+02:00', '2024-01-01 10:00:00.123456Z'],
      'timestamp',
      ['2023-12-31T22:30:00.000Z', '2024-01-01T10:00:00.123456Z'],
    ],
  ])('%j is %s', async (cells, type, values) => {
    const result = await column(cells);
    expect(result.types[1]).toBe(type);
    expect(valuesOf(result)).toEqual(values);
  });

  test.each([
    [['007', '7']],
    [['1', '89014103211118510720']],
    [['+4915112345678', '+4915112345679']],
    [['NA', 'ZA', 'None', '-']],
    [['NA', 'NA']],
    [['yes', 'no']],
    [['192.168.100.200', '172.217.160.110']],
    [['1.5', '9007199254740993']],
    [['$1', '€2']],
    [['1,5', '2.5']],
    [['1,23,4', '12']],
    [['0x1F', '1e999']],
    [['2023-02-29', '2023-03-01']],
    [['13/01/2024', '01/13/2024']],
    [['10.11.12', '1.2.13']],
  ])('%j stays as it is written', async (cells) => {
    expect(valuesOf(await column(cells))).toEqual(cells);
  });

  test('a late decimal widens, and late text keeps the source text of earlier cells', async () => {
    const { types, cells } = await read(`a,b,c\n${'1,1.50,\n'.repeat(40_000)}0.5,x,true\n`);
    expect(types).toEqual(['real', 'text', 'boolean']);
    expect([cells.length, cells[0], cells.at(-1)]).toEqual([40_001, [1, '1.50', null], [0.5, 'x', true]]);
  });

  test('a late cell can change the decimal mark or the date order of those before it', async () => {
    const { cells } = await read(`a;b\n${'1.234;02/03/2024\n'.repeat(20_000)}0,5;01/25/2024\n`);
    expect(cells[0]).toEqual([1234, '2024-02-03']);
  });
});

describe('what is ambiguous stays text, and names its flag', () => {
  test.each([
    [['1,234', '2,345'], '--decimal', { decimal: ',' }, [1.234, 2.345]],
    [['1,234', '2,345'], '--decimal', { decimal: '.' }, [1234, 2345]],
    [['01/02/2024', '03/04/2024'], '--date-order', { dateOrder: 'mdy' }, ['2024-01-02', '2024-03-04']],
    [['31/01/24', '30/01/25'], '--date-order', { dateOrder: 'dmy' }, ['2024-01-31', '2025-01-30']],
  ])('%j needs %s', async (cells, flag, options, values) => {
    const plain = await column(cells);
    expect(valuesOf(plain)).toEqual(cells);
    expect(plain.notes).toContain(flag);
    expect(valuesOf(await column(cells, options))).toEqual(values);
  });

  test('other columns settle the decimal mark, and so do commas between fields', async () => {
    expect((await read('a;b;c\n1,234;1.234;0,5\n')).cells).toEqual([[1.234, 1234, 0.5]]);
    expect((await read('a;b\n1,234;0.5\n')).cells).toEqual([[1234, 0.5]]);
    expect((await read('a,b\n"1,234",x\n')).cells).toEqual([[1234, 'x']]);
  });

  test('asking for a type does not settle it', () =>
    fails(column(['1,234'], { types: { v: 'real' } }), 'BAD_INPUT', /--decimal/));
});

describe('a column of mostly numbers', () => {
  test('fails a sum, a mean and a normalization with its first bad cell, and warns of a max', async () => {
    const file = scratch();
    await (await database(file('a.db'))).ingest(file('t.csv', 'k,v\na,9\na,10\na,twelve\na,4 kg\n'));
    const warnings = [];
    const db = await database(file('a.db'), { onWarning: (message) => warnings.push(message) });
    const t = await db.table('t');
    for (const transform of [Sum, Mean, Normalize]) {
      await fails(
        () => t.apply(transform.globally('v')),
        'TYPE_MISMATCH',
        /line 4 has "twelve".*--null.*--type v=real/,
      );
    }
    expect(await db.run(t.apply(Max.globally('v')))).toEqual([{ max: 'twelve' }]);
    expect(warnings).toEqual([expect.stringMatching(/compare column "v" as text.*twelve/)]);
  });
});

describe('options', () => {
  test('nulls, types and allText', async () => {
    expect((await read('a,b\n-999,NA\n1,x\n', { nulls: ['-999', 'NA'] })).cells).toEqual([
      [null, null],
      [1, 'x'],
    ]);
    expect((await read('a,B,c\n007,1,Yes\n', { types: { a: 'integer', b: 'text', c: 'boolean' } })).cells).toEqual([
      [7, '1', true],
    ]);
    expect((await read('a,b\n1,2\nNA,3\n', { allText: true, types: { b: 'real' } })).cells).toEqual([
      ['1', 2],
      ['NA', 3],
    ]);
  });

  test('a cell that does not fit its asked type is an error with its line', async () => {
    await fails(
      column(['1', '2.5'], { types: { v: 'integer' } }),
      'BAD_INPUT',
      /line 3: column "v" is integer, and "2.5" does not fit/,
    );
    await fails(column(['1'], { types: { vv: 'text' } }), 'UNKNOWN_COLUMN', /Did you mean "v"/);
    await fails(column(['1'], { delimeter: ';' }), 'INVALID_ARGUMENT', /Did you mean "delimiter"/);
  });

  test('the summary has the rows, types, missing counts and every guess', async () => {
    const { summary } = await read('k;v;p\na;1,5;10%\nb;NA;\n');
    expect(summary).toMatchObject({ table: 't', rows: 2, rejected: 0 });
    expect(summary.columns).toEqual([
      { name: 'k', type: 'text', missing: 0 },
      { name: 'v', type: 'real', missing: 1 },
      { name: 'p', type: 'real', missing: 1 },
    ]);
    expect(summary.notes.map(({ kind, message }) => `${kind}: ${message}`)).toEqual([
      'delimiter: Fields are separated by ";". If that is wrong, pass --delimiter.',
      'missing: Column "v" has 1 cell of "NA", read as missing.',
      'numbers: Column "v" has decimal commas: "1,5" is 1.5. If that is wrong, pass --type v=text.',
      'numbers: Column "p" has percentages: "10%" is 0.1. If that is wrong, pass --type p=text.',
    ]);
  });
});

test.each([
  [['05', '9', '10'], /line 2 has "05", which looks like a code/],
  [['NA'], /nothing but "NA"/],
  [['01/02/2023'], /--date-order/],
])('comparing %j, which stayed text, warns', async (cells, why) => {
  const warnings = [];
  const db = await database(undefined, { onWarning: (message) => warnings.push(message) });
  await db.ingest(Buffer.from(['v', ...cells].join('\n')), { table: 't' });
  await db.run((await db.table('t')).filter("v >= '2'"));
  expect(warnings).toEqual([expect.stringMatching(why)]);
});

test('a column that is not loaded still settles the decimal mark of one that is', async () => {
  expect(await read('a;b\n1.234;0,5\n', { columns: ['a'] })).toMatchObject({
    rows: [{ a: 1234 }],
    summary: { skipped: ['b'] },
  });
  await fails(read('a,b\n1,2\n', { columns: ['a', 'bb'] }), 'UNKNOWN_COLUMN', /Did you mean "b"/);
});

test('a note gives no advice that cannot help', async () => {
  expect((await read('v\n"1,234"\n"1,234,567"\n')).notes).toMatch(/pass --type v=text/);
  expect((await read('v\n"1,234"\n"2,345"\n')).notes).toMatch(/pass --decimal ,/);
  expect((await column(['-1.1', '1.10'])).notes).not.toMatch(/versions/);
  expect((await column(['1.1', '1.10'])).notes).toMatch(/versions/);
  const huge = '{"v":1}\n{"v":123456789012345678901234}\n';
  expect((await read(huge)).notes).toMatch(/needs more than 64 bits. To round it, pass --type v=real/);
  expect((await read(huge, { types: { v: 'real' } })).rows).toEqual([
    { v: 1 },
    { v: Number(123456789012345678901234n) },
  ]);
});

test.each([
  ['IP addresses', (n) => `${1 + (n % 223)}.${n % 256}.${(n * 7) % 256}.${(n * 13) % 256}`, true],
  ['weights', (n) => `${n}.5 kg`, true],
  ['durations', (n) => `${n % 48}:30:00`, true],
  ['times of day, of which a late one may not sort', (n) => `${10 + (n % 9)}:30:00.${n}`, false],
  ['numbers with a stray word', (n) => (n === 5 ? 'five' : String(n)), false],
  ['what may be grouped by points', (n) => `192.168.100.${100 + (n % 99)}`, false],
])('only what can teach no more is left unread, after a thousand %s', (_, cellOf, isSettled) => {
  const stats = new ColumnStats({});
  for (let n = 0; n < 1000; n++) stats.observe(cellOf(n), n + 2);
  expect(stats.isSettledText).toBe(isSettled);
});

test.each([
  'Oslo',
  'true',
  '12',
  '$5',
  '007',
  '9:30',
  '2024-01-31',
  '3 May 2024',
  'May',
  '>5',
  '12 kg',
  '10.0.0.1',
  'NA',
])('a cell that repeats teaches what it teaches when it is counted: %s', (cell) => {
  const [repeated, counted] = [new ColumnStats({}), new ColumnStats({})];
  for (const stats of [repeated, counted]) stats.observe('Lagos', 2);
  for (const line of [3, 4, 5]) repeated.observe(cell, line);
  counted.observe(cell, 3, 3);
  const learnt = (stats) => JSON.stringify(stats, (key, value) => (key === 'frequency' ? undefined : value));
  expect(repeated.values + repeated.markers).toBe(4);
  expect(learnt(repeated)).toBe(learnt(counted));
});
