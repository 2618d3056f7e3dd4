/** A saved query on later files. Where `query` can ask the same of those files, the two must agree. */
import { mkdirSync, readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open, Pivot, parseQuery, Sum, stringifyQuery, table } from '../../src/index.js';
import { keyfold } from '../support/cli.js';
import { ROOT, scratch } from '../support/fixtures.js';
import { TINY, withThresholds } from '../support/tuning.js';

/** Works in a folder of these files. The returned function takes a command line, with double quotes. */
function folder(files) {
  const file = scratch();
  for (const [name, text] of Object.entries(files)) file(name, text.replaceAll(' ', '\n'));
  process.chdir(file());
  onTestFinished(() => process.chdir(ROOT));
  return async (line, stdin = '') => {
    const words = line.match(/"[^"]*"|\S+/g).map((word) => word.replace(/^"(.*)"$/, '$1'));
    const { code, stdout, stderr } = await keyfold(words, { stdin });
    return { code, stderr, rows: stdout.trim().replaceAll('\n', ' ') };
  };
}

async function rerun(first, second, flags, name = 'wk2.csv') {
  const ask = folder({ 'wk1.csv': first, [name]: second });
  expect(await ask(`query wk1.csv ${flags} --save r.json`)).toMatchObject({ code: 0 });
  return { ask, ...(await ask(`run r.json ${name}`)) };
}

describe('columns', () => {
  const FIRST = 'day,code,v,note 2024-01-01,007,1,x 2024-01-02,A1,2,y';
  const SUM = '--by code --sum v --max day';
  test.each([
    ['decimals', 'day,code,v 2024-01-08,B,10.5 2024-01-09,B,0.1', 'B,10.6,2024-01-09'],
    ['missing values', 'day,code,v 2024-01-08,B, ,B,3', 'B,3,2024-01-08'],
    ['no values', 'day,code,v ,B, ,B,', 'B,,'],
    ['only marks for missing', 'day,code,v NA,B,NA NA,B,n/a', 'B,,'],
    ['no rows', 'day,code,v', ''],
    ['larger integers', 'day,code,v 2024-01-08,B,9007199254740993', 'B,9007199254740993,2024-01-08'],
    ['timestamps', 'day,code,v 2024-01-08T09:30:00,B,1', 'B,1,2024-01-08T09:30:00'],
    ['digits for text', 'day,code,v 2024-01-08,10,1 2024-01-08,9,2', '10,1,2024-01-08 9,2,2024-01-08'],
    ['decimals for text', 'day,code,v 2024-01-08,1.50,1 2024-01-08,1.5,2', '1.5,2,2024-01-08 1.50,1,2024-01-08'],
    ['booleans for text', 'day,code,v 2024-01-08,TRUE,1', 'TRUE,1,2024-01-08'],
    ['other columns, order and case', 'new,V,code,day 1,4,B,2024-01-08', 'B,4,2024-01-08'],
  ])('may have %s', async (_, second, rows) => {
    const expected = { code: 0, rows: `code,v_sum,day_max ${rows}`.trim() };
    const { ask, ...result } = await rerun(FIRST, second, SUM);
    expect(result).toMatchObject(expected);
    expect(await withThresholds(TINY, () => ask('run r.json wk2.csv'))).toMatchObject(expected);
  });

  test('a widened file is still combined while it is read', async () => {
    const { ask } = await rerun(FIRST, `day,code,v${' 2024-01-08,12,0.1'.repeat(300)}`, SUM);
    await withThresholds(TINY, async () => {
      expect((await ask('run r.json wk2.csv --explain')).rows).toMatch(/combined while they are read/);
      expect((await ask('run r.json wk2.csv')).rows).toBe('code,v_sum,day_max 12,30,2024-01-08');
    });
  });

  test('JSON may have no records', async () => {
    expect(await rerun(FIRST, '[]', '--sum v --count', 'wk2.json')).toMatchObject({ code: 0, rows: 'count,v_sum 0,0' });
  });

  test('dates may follow timestamps, and whole numbers decimals', async () => {
    const { rows } = await rerun('at,v 2024-01-01T09:00:00,0.5', 'at,v 2024-01-08,3', '--by at --sum v');
    expect(rows).toBe('at,v_sum 2024-01-08T00:00:00,3');
  });

  test('a column that was empty takes the type that it gains, unless it was used as text', async () => {
    expect((await rerun('k,v a, b,', 'k,v a,9 b,10', '--sort v:desc --select k')).rows).toBe('k b a');
    expect((await rerun('k,v a, b,', 'k,v a,9 b,10', `--where "v like '1%'" --select k`)).rows).toBe('k b');
  });

  test('a column that is only shown may change its kind, or go with a note', async () => {
    const { rows, stderr } = await rerun('k,v,w a,1,1', 'k,v a,x b,y', `--where "k = 'a'"`);
    expect([rows, stderr]).toEqual(['k,v a,x', expect.stringContaining('The result lacks "w"')]);
    expect((await rerun('k,v a,1', 'x,y a,1 b,2', '--count')).rows).toBe('count 2');
  });

  test("a library's declaration widens too", async () => {
    const ask = folder({ 'wk2.csv': 'k,v a,1.5 ,2 a,' });
    const sums = table('sales', { k: 'text', v: 'integer', unused: 'date' }).apply(Sum.perKey('k', 'v'));
    const saved = scratch()('r.json', stringifyQuery(sums));
    expect((await ask(`run ${saved} wk2.csv`)).rows).toBe('k,sum a,1.5 ,2');
  });

  test.each([
    ['k,v a,1 b,many', '--max v', /"v" was integer .* in wk2.csv it is text: line 3 has "many"/],
    ['k,v a,2024-01-01', '--sum v', /"v" was integer .* it is date/],
    ['k,vv a,1', '--sum v', /needs a column "v", which is not in wk2.csv.*"vv"/],
    ['k,w a,1', '--select k,v', /needs a column "v"/],
    ['k,v a,1.5', '--derive "t = substr(k, v)"', /"v" was integer and is now real/],
  ])('%s contradicts %s', async (second, flags, message) => {
    expect(await rerun('k,v a,1', second, flags)).toMatchObject({ rows: '', stderr: expect.stringMatching(message) });
  });

  test('--type settles a change of kind', async () => {
    const { ask } = await rerun('k,v 1,1', 'k,v A1,1 2,3', '--by k --sum v');
    expect((await ask('run r.json wk2.csv --type k=text')).rows).toBe('k,v_sum 2,3 A1,1');
    expect((await ask('run r.json wk2.csv --type z=text')).stderr).toMatch(/--type: There is no column "z"/);
  });
});

describe('files', () => {
  const FILES = {
    'wk1.csv': 'sku,units a,1 b,2',
    'items.csv': 'sku,family,units,old a,pens,5,1 b,ink,5,1',
    'wk2.csv': 'sku,units a,10.5 b,1',
    'wk3.csv': 'sku,units a,1',
    'new.csv': 'sku,family a,pencils b,ink',
    'other.csv': 'x,y 1,2',
  };
  const saved = async (files = {}) => {
    const ask = folder({ ...FILES, ...files });
    await ask('query wk1.csv --join items.csv --on sku --by family --sum units --save r.json');
    return ask;
  };

  test.each([
    ['wk1.csv items.csv', 'ink,2 pens,1', /^$/],
    ['items.csv wk2.csv', 'ink,1 pens,10.5', /wk2.csv as table "wk1"/],
    ['new.csv wk2.csv', 'ink,1 pencils,10.5', /wk2.csv as table "wk1", and new.csv as table "items"/],
    ['wk2.csv new.csv wk3.csv', 'ink,1 pencils,11.5', /wk2.csv, wk3.csv as table "wk1"/],
    ['wk1.csv items.csv wk3.csv other.csv', 'ink,2 pens,2', /other.csv matches no table/],
    ['items=new.csv wk1=wk3.csv', 'pencils,1', /^$/],
    ['new.csv -', 'ink,7', /- as table "wk1"/],
  ])('%s', async (files, rows, said) => {
    expect(await (await saved())(`run r.json ${files}`, 'sku,units\nb,7\n')).toEqual({
      code: 0,
      rows: `family,units_sum ${rows}`,
      stderr: expect.stringMatching(said),
    });
  });

  test.each([
    ['wk2.csv', /no file was given for "items"/],
    ['wk2.csv wk3.csv', /no file was given for "items"/],
    ['wk2.csv new.csv other.csv', /other.csv has no column of the tables/],
  ])('%s is refused', async (files, said) => {
    expect(await (await saved())(`run r.json ${files}`)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(said),
    });
  });

  test('files with the same columns go by position, if their number allows', async () => {
    const ask = folder({ ...FILES, 'a/s.csv': FILES['wk1.csv'], 'b/s.csv': FILES['wk3.csv'] });
    await ask('query a/s.csv --join b/s.csv --on sku --derive "d = units - units_2" --select d --save r.json');
    expect((await ask('run r.json wk2.csv wk3.csv')).rows).toBe('d 9.5');
    expect((await ask('run r.json wk3.csv wk2.csv')).rows).toBe('d -9.5');
    expect((await ask('run r.json a/s.csv b/s.csv')).rows).toBe('d 0');
    expect((await ask('run r.json wk2.csv wk2.csv')).rows).toBe('d 0 0');
    expect((await ask('run r.json wk1.csv wk2.csv wk3.csv')).stderr).toMatch(/could be any of .* as in s=wk1.csv/);
  });

  test('reading flags reach each file that they fit', async () => {
    const ask = await saved({ 'odd.csv': 'x,y,z 1,2,3 sku;units a;1,5 b;none', 'codes.csv': 'sku,family a,01 b,none' });
    const flags = '--skip 2 --delimiter ; --decimal , --null none --type family=integer';
    expect(await ask(`run r.json codes.csv odd.csv ${flags}`)).toMatchObject({ rows: 'family,units_sum 1,1.5 ,' });
  });
});

describe('a pivot', () => {
  const [FIRST, SECOND] = ['k,p,v a,pen,1 a,ink,2 b,pen,4', 'k,p,v a,pen,1 a,cap,2.5 b,,4 b,k,8 b,Pen,16'];

  test.each(['--by k', '--by k --fill', '--by k --totals --fill', '--count', '--by k --sort pen:desc --limit 1'])(
    'finds its values, with %s',
    async (more) => {
      const flags = `--pivot p --sum v ${more}`;
      const { ask, rows, stderr } = await rerun(FIRST, SECOND.replace('Pen', 'pad'), flags);
      expect([rows, stderr]).toEqual([(await ask(`query wk2.csv ${flags}`)).rows, '']);
      expect(rows).toMatch(/cap/);
      expect((await withThresholds(TINY, () => ask('run r.json wk2.csv'))).rows).toBe(rows);
    },
  );

  test('keeps the columns that later steps name, and their names', async () => {
    const { rows } = await rerun(FIRST, SECOND, '--by k --pivot p --sum v --fill --derive "cap = pen - ink"');
    expect(rows).toBe('k,Pen_2,cap_2,k_2,pen,null,ink,cap a,0,2.5,0,1,0,0,1 b,16,0,8,0,4,0,0');
  });

  test('says so where a later step leaves out a new value', async () => {
    expect(await rerun(FIRST, 'k,p,v a,pen,1 a,cap,2', '--by k --pivot p --sum v --then --sum pen,ink')).toMatchObject({
      rows: 'pen_sum,ink_sum 1,',
      stderr: expect.stringContaining('gained 1 column, such as "cap", which a later step leaves out'),
    });
  });

  test('finds its values in a database and under parameters, and has SQL without any data', async () => {
    const ask = folder({ 'wk1.csv': FIRST, 'wk2.csv': SECOND.replace('2.5', '2'), 'none.csv': 'k,p,v' });
    await ask('query wk1.csv --where "v < :most" --param most=3 --pivot p --sum v --save r.json');
    await ask('ingest wk2.csv --db a.db --table wk1');
    expect((await ask('run r.json --db a.db --param most=5')).rows).toBe('cap,pen,null 2,1,4');
    expect((await ask('run r.json none.csv')).rows).toBe('ink,pen');
    expect((await ask('run r.json --sql')).rows).toMatch(/as "ink"/);
    expect((await ask('snapshot r.json')).code).toBe(0);
  });

  test('of an earlier release keeps its columns, and says what it left out', async () => {
    const { ask } = await rerun(FIRST, SECOND, '--by k --pivot p --sum v --totals');
    const old = JSON.parse(readFileSync('r.json', 'utf8'), (key, value) => (key === 'otherValues' ? undefined : value));
    const path = scratch()('old.json', JSON.stringify(old));
    expect(await ask(`run ${path} wk2.csv`)).toMatchObject({
      rows: expect.stringMatching(/^k,ink,pen,Total,level a,,1,3.5,1/),
      stderr: expect.stringContaining('leaves out 4 values of "p", such as "Pen", "cap", "k".'),
    });
    expect((await ask(`run ${path} wk1.csv`)).stderr).toBe('');
  });

  test('warns in the library, unless its values were listed there', async () => {
    await rerun(FIRST, 'k,p,v a,cap,1', '--by k --pivot p --sum v');
    const warnings = [];
    const db = await open(undefined, { onWarning: (message) => warnings.push(message) });
    onTestFinished(() => db.close());
    await db.ingest('wk2.csv', { table: 'wk1' });
    const listed = (await db.table('wk1')).apply(Sum.perKey(['k', 'p'], 'v')).apply(Pivot.of('p', ['pen'], 'sum'));
    for (const each of [listed, parseQuery(stringifyQuery(listed))]) await db.run(each);
    expect(warnings).toEqual([]);
    expect(await db.run(parseQuery(readFileSync('r.json', 'utf8')))).toEqual([{ k: 'a', ink: null, pen: null }]);
    expect(warnings).toEqual([expect.stringContaining('leaves out 1 value of "p", such as "cap". keyfold run adds')]);
  });
});

describe('--source-column', () => {
  const FILES = { 'a.csv': 'k,v x,1 y,2', 'b.json': '[{"k":"x","v":4}]', 2024: 'k,v x,8', 'l.csv': 'k,w x,1' };

  test('names each file, in query, run and ingest', async () => {
    const ask = folder(FILES);
    await ask('query a.csv -o c.xlsx');
    for (const year of [1, 2]) {
      mkdirSync(`p/y=${year}`, { recursive: true });
      await ask(`query a.csv -o p/y=${year}/part.parquet`);
    }
    const sums = 'file,v_sum 2024,8 a.csv,3 b.json,4 c.xlsx,3 p/y=1/part.parquet,3 p/y=2/part.parquet,3 the input,5';
    const [sources, stdin] = ['a.csv b.json 2024 c.xlsx p - --source-column file', 'k,v\nz,5\n'];
    const asked = `query ${sources} --by file --sum v --save r.json`;
    expect((await ask(asked, stdin)).rows).toBe(sums);
    expect((await withThresholds(TINY, () => ask(`run r.json ${sources}`, stdin))).rows).toBe(sums);
    await ask(`ingest ${sources} --db a.db --columns v`, stdin);
    expect((await ask('run r.json --db a.db')).rows).toBe(sums);
    expect((await ask(`query 2024 --source-column f --where "f = '2024'"`)).rows).toBe('k,v,f x,8,2024');
  });

  test("is the source's in a join, and run adds it to a query that was saved without", async () => {
    const ask = folder(FILES);
    expect((await ask('query a.csv --join l.csv --on k --source-column f')).rows).toBe('k,v,f,w x,1,a.csv,1');
    await ask('query a.csv --join l.csv --on k --save r.json');
    expect((await ask('run r.json l.csv b.json --source-column f')).rows).toBe('k,v,f,w x,4,b.json,1');
  });

  test.each(['a.csv --count --source-column K', 'late.jsonl --source-column k', 'k=1/a.csv --source-column k'])(
    'refuses a name that is taken: %s',
    async (line) => {
      const ask = folder({ ...FILES, 'late.jsonl': `${'{"v":1} '.repeat(9000)}{"k":1}`, 'k=1/a.csv': 'v 1' });
      expect(await ask(`query ${line}`)).toMatchObject({
        rows: '',
        stderr: expect.stringMatching(/already has a column "k"/),
      });
    },
  );
});
