import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { json, keyfold } from '../support/cli.js';
import { typeCheck } from '../support/compiler.js';
import { SALES_CSV, scratch } from '../support/fixtures.js';

const CSV = 'k,v,day\na,1,2024-01-05\nb,10,2024-01-20\na,4,2024-02-01\n,,2024-02-02\n';
const out = async (args, stdin = CSV) => (await keyfold(args, { stdin })).stdout;

async function shop() {
  const file = scratch();
  const db = ['--db', file('shop.db')];
  const loaded = await keyfold(['ingest', file('t.csv', CSV), ...db]);
  return { file, db, loaded };
}

describe('query', () => {
  test.each([
    [[], CSV],
    [['--by', 'K'], 'k\na\nb\n""\n'],
    [
      ['--by', 'k', '--count', '--sum', 'v', '--mean', 'v', '--max', 'v,day'],
      'k,count,v_sum,v_mean,v_max,day_max\na,2,5,2.5,4,2024-02-01\nb,1,10,10,10,2024-01-20\n,1,,,,2024-02-02\n',
    ],
    [['--count-distinct', 'k', '--min', 'v', '--min', 'day'], 'k_count_distinct,v_min,day_min\n2,1,2024-01-05\n'],
    [['--by', 'month(day)', '--sum', 'v'], 'day_month,v_sum\n2024-01-01,11\n2024-02-01,4\n'],
    [['--derive', 'big = v > 3', '--by', 'big', '--count'], 'big,count\nfalse,1\ntrue,2\n,1\n'],
    [
      ['--by', 'k', '--min', 'v', '--max', 'v', '--derive', 'r = v_max - v_min', '--where', 'r > 0', '--select', 'k,r'],
      'k,r\na,3\n',
    ],
    [['--by', 'k', '--count', '--where', 'v < 10', '--having', 'count > 1'], 'k,count\na,2\n'],
    [
      ['--by', 'k', '--median', 'v', '--variance', 'v', '--stddev', 'v', '--limit', '2'],
      `k,v_median,v_stddev,v_variance\na,2.5,${Math.sqrt(4.5)},4.5\nb,10,,\n`,
    ],
    [['--derive', 'big = v > 1', '--sum', 'big', '--mean', 'big'], `big_sum,big_mean\n2,${2 / 3}\n`],
    [
      ['--agg', 'top = quantile(v, 0.75)', '--agg', 'last = latest(v, day)', '--agg', 'gap = top - last + avg(v * 2)'],
      'top,last,gap\n7,4,13\n',
    ],
    [['--by', 'k', '--agg', 'v = sum(v) / count()', '--having', 'v > 3', '--sort', 'v'], 'k,v\nb,10\n'],
    [
      ['--by', 'k', '--derive', 'c = v / 10', '--sum', 'c', '--where', 'v < 5', '--having', 'c_sum = 0.5'],
      'k,c_sum\na,0.5\n',
    ],
    [['--sort', 'k:desc,v:desc', '--limit', '2', '--select', 'v'], 'v\n10\n4\n'],
    [['--where', 'v > :least', '--param', 'least=4', '--select', 'k'], 'k\nb\n'],
  ])('%j, on standard input and on a table', async (flags, expected) => {
    const { db } = await shop();
    expect(await out(['query', '-', ...flags])).toBe(expected);
    expect(await out(['query', 't', ...db, ...flags])).toBe(expected);
  });

  test.each([
    ['x = v + sum(v)', /"v" is not a key, so it needs an aggregate/],
    ['x = sum(sum(v))', /aggregate/],
    ['x = median(k)', /Median needs numbers|"k"/],
    ['x = quantile(v, 90)', /fraction from 0 to 1/],
    ['x = quantile(v, v)', /fixed fraction/],
    ['x = latest(v)', /takes 2 values, not 1/],
    ['x = medain(v)', /Did you mean "median"/],
    ['x = sum(vv)', /Did you mean "v"/],
  ])('--agg %j is refused in words', async (formula, message) => {
    const { code, stdout, stderr } = await keyfold(['query', '-', '--agg', formula], { stdin: CSV });
    expect([code > 0, stdout, stderr]).toEqual([true, '', expect.stringMatching(message)]);
  });

  test.each([
    ['zscore', [-1, 0, 1]],
    ['robust', [-1, 0, 1]],
  ])('normalize --method %s', async (method, scaled) => {
    const rows = await json(['normalize', '-', '--by', 'k', '--columns', 'v', '--method', method], { stdin: CSV });
    expect(rows.map(({ norm_v }) => norm_v)).toEqual([...scaled, null]);
  });

  test('a file without rows, or a column without values, still has sums', async () => {
    expect(await out(['query', '-', '--count', '--sum', 'v'], 'k,v\n')).toBe('count,v_sum\n0,0\n');
    expect(await out(['query', '-', '--by', 'k', '--mean', 'v'], 'k,v\na,\n')).toBe('k,v_mean\na,\n');
  });

  test.each([
    [['query', 'postgres://me:secret@localhost:1']],
    [['ingest', 'postgres://me:secret@localhost:1', '--db', ':memory:']],
    [['query', 'postgres://me:secret@localhost:1', '--db', ':memory:']],
    [['tables', '--db', 'host=localhost password=secret']],
  ])('a password in the wrong place is not repeated: %j', async (args) => {
    const { code, stderr } = await keyfold(args);
    expect(code).toBeGreaterThan(0);
    expect(stderr).not.toContain('secret');
  });

  test('a name that holds commas wins before the split', async () => {
    expect(await out(['query', '-', '--sum', 'a,b,c'], '"a,b",a,b,c\n1,2,3,4\n')).toBe('"a,b_sum",c_sum\n1,4\n');
  });

  test('says when no row matched, and notes only the columns that it reads', async () => {
    const stdin = 'v,w\n0,NA\n0,1\n';
    expect(await keyfold(['query', '-', '--mean', 'v'], { stdin })).toEqual({
      code: 0,
      stdout: 'v_mean\n0\n',
      stderr: '',
    });
    expect((await keyfold(['query', '-', '--mean', 'v', '--where', 'v > 0'], { stdin })).stderr).toMatch(
      /No row matched/,
    );
    expect((await keyfold(['query', '-', '--mean', 'w'], { stdin })).stderr).toMatch(/"w" has 1 cell of "NA"/);
  });

  test('--sql and --explain print without running, and a query leaves the database as it was', async () => {
    const { file, db } = await shop();
    const before = [readdirSync(file()), readFileSync(file('shop.db'))];
    expect(await out(['query', 't', ...db, '--count', '--where', "k = 'a'", '--sql'])).toBe(
      `select count(*) as "count"\nfrom "t"\nwhere "k" = ?;\n-- ?1 = 'a'\n`,
    );
    expect(await out(['query', 't', ...db, '--by', 'k', '--explain'])).toMatch(/group by "k"[^;]*;\n\nSCAN t/);
    expect(await json(['query', 't', ...db, '--count'])).toEqual([{ count: 4 }]);
    expect([readdirSync(file()), readFileSync(file('shop.db'))]).toEqual(before);
  });

  test('--output keeps the earlier file when the query fails, and --into writes a table', async () => {
    const { file, db } = await shop();
    await keyfold(['query', 't', ...db, '--count', '--output', file('out.json')]);
    expect(
      (await keyfold(['query', 't', ...db, '--derive', 'x = v * 9223372036854775807', '--output', file('out.json')]))
        .code,
    ).toBe(1);
    expect(JSON.parse(readFileSync(file('out.json'), 'utf8'))).toEqual([{ count: 4 }]);
    expect(readdirSync(file()).sort()).toEqual(['out.json', 'shop.db', 't.csv']);
    await keyfold(['query', 't', ...db, '--by', 'k', '--into', 'keys']);
    expect(await out(['query', 'keys', ...db, '--count'])).toBe('count\n3\n');
  });
});

describe('normalize', () => {
  test('keeps every row, in order', async () => {
    expect(
      await out(['normalize', '-', '--by', 'k', '--columns', 'v', '--range', '-1,1', '--select', 'k,norm_v']),
    ).toBe('k,norm_v\na,-1\nb,-1\na,1\n,\n');
  });

  test('fits bounds, applies them to other data and undoes that, with files', async () => {
    const file = scratch();
    await keyfold([
      'normalize',
      file('train.csv', 'k,v\n1,0\n1,10\n'),
      '--by',
      'k',
      '--columns',
      'v',
      '--fit',
      '-o',
      file('bounds.csv'),
    ]);
    const apply = (stdin, ...flags) => out(['normalize', '-', '--bounds', file('bounds.csv'), ...flags], stdin);
    expect(await apply('k,v\n1,20\nx,5\n')).toBe('k,v,norm_v\n1,20,2\nx,5,\n');
    expect(await apply('k,v\n1,20\n', '--clip')).toBe('k,v,norm_v\n1,20,1\n');
    expect(await apply('k,norm_v\n1,0.5\n', '--inverse')).toBe('k,norm_v,denorm_v\n1,0.5,5\n');
  });

  test('takes as many columns as the engine has room for, and refuses more in words', async () => {
    const names = Array.from({ length: 1001 }, (_, index) => `c${index}`);
    const normalize = (columns) =>
      keyfold(['normalize', '-', '--columns', columns.join(), '--format', 'json'], {
        stdin: `${columns}\n${columns.map(() => 1)}\n${columns.map(() => 2.5)}\n`,
      });
    expect(JSON.parse((await normalize(names.slice(1))).stdout).map((row) => row.norm_c1000)).toEqual([0, 1]);
    expect((await normalize(names)).stderr).toContain('SQLite allows 2,000 columns');
  });

  test('and with tables', async () => {
    const { db } = await shop();
    await keyfold(['normalize', 't', ...db, '--columns', 'v', '--where', 'v < 5', '--fit', '--into', 'bounds']);
    expect(await out(['normalize', 't', ...db, '--bounds', 'bounds', '--select', 'norm_v'])).toBe(
      'norm_v\n0\n3\n1\n""\n',
    );
  });
});

describe('tables', () => {
  test('ingest sums up, and tables, schema and drop follow it', async () => {
    const { file, db, loaded } = await shop();
    expect(loaded).toMatchObject({
      code: 0,
      stdout: '',
      stderr: expect.stringMatching(/^Loaded 4 rows into table "t".*\nv +integer +1\n/s),
    });
    expect(await json(['tables', ...db])).toEqual([{ table: 't', rows: 4, columns: 3, sources: file('t.csv') }]);
    expect(await out(['schema', 'T', ...db])).toBe('column,type\nk,text?\nv,integer?\nday,date\n');
    expect(JSON.parse(await out(['ingest', '-', ...db, '--table', 't', '--append', '--json']))).toMatchObject({
      table: 't',
      rows: 4,
    });
    await keyfold(['drop', 't', ...db]);
    expect(await json(['tables', ...db])).toEqual([]);
  });

  test('every reading flag reaches the reader', async () => {
    const flags = [
      '--skip',
      '1',
      '--no-header',
      '--delimiter',
      'tab',
      '--null',
      '?',
      '--decimal',
      ',',
      '--date-order',
      'dmy',
      '--type',
      'column4=text,column5=real',
      '--no-trim',
    ];
    expect(await out(['query', '-', ...flags], 'x\n?\t1,234\t01/02/2024\t 7\t007\n')).toBe(
      'column1,column2,column3,column4,column5\n,1.234,2024-02-01," 7",7\n',
    );
  });

  test('schema --typescript compiles, whatever the names', async () => {
    const { file, db } = await shop();
    await keyfold([
      'ingest',
      file('class.csv', `__proto__,"it's \\ a\n*/"\n1,x\n`),
      file('2 b.csv', '__proto__\n2\n'),
      ...db,
    ]);
    await keyfold(['ingest', file('2 b.csv'), ...db]);
    const source = await out(['schema', ...db, '--typescript']);
    expect(source).toContain("export const t = table('t', {\n  k: 'text?',\n  v: 'integer?',\n  day: 'date',\n});");
    expect(source).toContain(String.raw`  ['__proto__']: 'integer',${'\n'}  'it\'s \\ a\n*/': 'text?',`);
    expect(typeCheck({ source }).errors('source')).toBe('');
  });
});

describe('saved queries', () => {
  test('--save writes what run runs, on a database or on a file', async () => {
    const { file, db } = await shop();
    await keyfold(['query', 't', ...db, '--where', 'v > :least', '--sum', 'v', '--save', file('q.json')]);
    expect(await out(['run', file('q.json'), ...db, '--param', 'least=1'])).toBe('v_sum\n14\n');
    expect(await keyfold(['run', file('q.json'), '-', '--param', 'least=99'], { stdin: CSV })).toMatchObject({
      stdout: 'v_sum\n0\n',
      stderr: expect.stringMatching(/No row matched/),
    });
    expect(await keyfold(['run', file('q.json'), ...db])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--param least='),
    });
  });

  test('snapshot writes SQL, and --check fails with a diff', async () => {
    const file = scratch();
    file('data/sample.json', '[{"a":1}]');
    await keyfold(['query', SALES_CSV, '--sum', 'units', '--save', file('q.json')]);
    expect((await keyfold(['snapshot', file(), '--check'])).code).toBe(1);
    expect(existsSync(file('q.sql'))).toBe(false);
    await keyfold(['snapshot', file()]);
    expect((await keyfold(['snapshot', file(), '--check'])).code).toBe(0);
    file('q.json', readFileSync(file('q.json'), 'utf8').replace('"combine": "sum"', '"combine": "max"'));
    expect(await keyfold(['snapshot', file(), '--check'])).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^-select .*sum\("units"\).*\n\+select max\("units"\)/m),
    });
  });
});

test("another engine's snapshots go into its folder, unless they already stand beside the query", async () => {
  const file = scratch();
  const snapshot = (...flags) => keyfold(['snapshot', file(), '--dialect', 'duckdb', ...flags]);
  await keyfold(['query', SALES_CSV, '--count', '--save', file('old.json')]);
  await snapshot();
  file('duckdb/.keep', '');
  await keyfold(['query', SALES_CSV, '--count', '--save', file('new.json')]);
  await snapshot();
  expect(
    readdirSync(file(), { recursive: true })
      .filter((name) => name.endsWith('.sql'))
      .sort(),
  ).toEqual(['duckdb/new.sql', 'old.duckdb.sql']);
  expect((await snapshot('--check')).code).toBe(0);
});

describe('mistakes', () => {
  test.each([
    [['query', '-', '--sum', 'vv'], 1, /no column "vv". Did you mean "v"/],
    [['query', '-', '--mean', 'k'], 1, /Mean needs numbers, but column "k" is text/],
    [['query', '-', '--derive', 'x = dya', '--by', 'x'], 1, /--derive: There is no column "dya"/],
    [['query', '-', '--by', 'k', '--sum', 'v', '--where', 'dya > 1'], 1, /Did you mean "day"/],
    [['query', '-', '--by', 'k', '--sum', 'v', '--where', 'v_sum > v_smu'], 1, /Did you mean "v_sum"/],
    [['query', '-', '--where', 'v >'], 2, /--where: Expected a column or a value.*\n {2}v >\n {5}\^/],
    [['query', '-', '--summ', 'v'], 2, /Did you mean --sum/],
    [['query', '-', '--limit', '-1'], 2, /whole number/],
    [['query', '-', '--into', 'x'], 2, /needs --db/],
    [['query', '-', '--output', 'x.xls'], 2, /not ".xls"/],
    [['query', '-', '--output', 'x.xls'], 2, /not ".xls"/],
    [['query', 'sales'], 1, /no such file.*add --db/],
    [['query', 'tt', '--db', 'DB'], 1, /no table "tt". Did you mean "t"/],
    [['query', 't', '--db', 'DB', '--all-text'], 2, /keyfold ingest/],
    [['query', 't', '--db', 'DB', '--output', 'DB'], 2, /would overwrite/],
    [['query', 't', '--db', 'NEW'], 1, /no such file/],
    [['drop', 't', '--db', 'NEW'], 1, /no such file/],
    [['ingest', 'none.csv', '--db', 'NEW'], 1, /no such file/],
    [['ingest', '-', '--db', 'NEW'], 2, /--table/],
    [['ingest', '-', '--db', 'DB', '--table', 't'], 1, /--append.*--replace/],
    [['ingest', '-'], 2, /--db/],
    [['normalize', '-'], 2, /--columns/],
    [['normalize', '-', '--columns', 'v', '--range', '1,0'], 2, /lower one first/],
    [['tables', '--db', 'mysql://me:secret@localhost/shop'], 2, /^error: A database is a SQLite file, or starts with/],
    [['frobnicate'], 2, /unknown command/],
  ])('%j ends with %i, prints no data and makes no file', async (args, code, message) => {
    const { file } = await shop();
    const result = await keyfold(
      args.map((arg) => ({ DB: file('shop.db'), NEW: file('new.db') })[arg] ?? arg),
      { stdin: CSV },
    );
    expect(result).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toMatch(/unexpected\.|\n\s+at /);
    expect(existsSync(file('new.db'))).toBe(false);
  });
});
