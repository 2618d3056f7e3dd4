/** Answers that are right by SQL, where this data shows that something else was probably meant. */
import Sqlite from 'better-sqlite3';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Executor } from '../../src/exec/executor.js';
import { FileTable } from '../../src/exec/sources/file.js';
import { Create, fromFile, KeyfoldError, Sum, table } from '../../src/index.js';
import { keyfold } from '../support/cli.js';
import { collect, database, scratch } from '../support/fixtures.js';
import { ANY_TABLE_IS_LARGE, THREADED, TINY, withThresholds } from '../support/tuning.js';

const FILES = {
  orders: 'id,shipping,city\n1,10,Lima\n2,5,Cusco\n',
  items: 'id,item,qty\n1,pen,1\n1,ink,2\n1,pad,3\n2,pen,4\n',
  cities: 'city,budget\nLima,100\nCusco,50\n',
  sales: 'sku,units\nK7,3\nK7,1\nM2,4\nZ9,50\n',
  products: 'sku,family,price\nK7,tools,2\nM2,tools,3\nZ9,toys,1\nQ1,toys,9\n',
  some: 'sku,family\nK7,tools\nM2,tools\n',
  twice: 'sku,family,year\nK7,tools,2023\nK7,tools,2024\nM2,tools,2024\nZ9,toys,2024\n',
  lower: 'sku,family\nk7,tools\nM2,tools\nZ9,toys\n',
  padded: '"sku","family"\n"K7 ","tools"\n"M2","tools"\n"Z9","toys"\n',
  states: 'state,v\n1,10\n48,35\n',
  zones: 'state,zone\n01,south\n48,south\n',
  users: 'id,name\n1,Ana\n3,Bo\n',
  staff: 'dept,site,pay,tip\nSales,a,1,1\nLegal,a,20,\n,b,400,3\nLegal,b,7,2\n',
  places: '"country","v"\n"Peru",1\n"Peru ",20\n"Chile",5\n"CHILE",2\n"Chad",90\n',
  months: 'day,shop,v\n2024-01-05,a,10\n2024-01-09,b,7\n2024-02-05,a,20\n2024-02-06,b,9\n2024-04-05,a,45\n',
  monthly: 'month,v\n2024-04-01,45\n2024-01-01,10\n2024-02-01,20\n',
  ends: 'day,v\n2024-03-31,1\n2024-06-30,2\n2024-12-31,3\n',
  mondays: 'day,v\n2024-01-01,1\n2024-01-08,2\n2024-01-22,3\n',
  newYear: 'day,v\n2024-01-02,1\n2024-12-30,10\n2025-01-02,100\n',
  rates: 'shop,since,rate\na,2024-02-01,2\nb,2024-01-01,3\n',
  limits: 'least,size\n0,small\n3,large\n',
  posts: 'id,tags,cost\n1,a;b,10\n2,A,5\n',
};

/** Runs a query whose words are split at spaces, except inside braces. The name of one of the files stands for it. */
async function query(line) {
  const file = scratch();
  const words = line.match(/\{.*?\}|\S+/g).map((word) => word.replace(/^\{|\}$/g, ''));
  const args = words.map((word) => (Object.hasOwn(FILES, word) ? file(`${word}.csv`, FILES[word]) : word));
  const { code, stdout, stderr } = await keyfold(['query', ...args]);
  expect(code, stderr).toBe(0);
  return { stdout, hints: stderr.split('\n').filter((each) => each.startsWith('warning: ')) };
}

function cases(noted, quiet) {
  test.each(noted)('%s', async (line, hint) =>
    expect((await query(line)).hints).toEqual([expect.stringMatching(hint)]),
  );
  test.each(quiet)('%s is quiet', async (line) => expect((await query(line)).hints).toEqual([]));
}

describe('rows that a join repeats', () => {
  cases(
    [
      [
        'orders --join items --on id --sum shipping',
        /"items" has 1 key more than once, such as id = 1.*sum\(shipping once per id\)/,
      ],
      ['items --join orders --on id --mean shipping', /rows of "orders".*mean\(shipping once per id\)/],
      ['orders --join items --on id --join-type left --by city --sum shipping', /once per id/],
      [
        'orders --join items --on id --derive {x = shipping * 2} --where {qty > 1} --sum x',
        /sum\(shipping \* 2 once per id\)/,
      ],
      ['orders --join items --on id --agg {x = sum(if(qty > 1, shipping, 0))}', /once per id/],
      ['orders --join items --on id --join cities --on city --sum shipping', /once per id/],
      ['orders --join items --on id --join cities --on city --sum budget', /sum\(budget once per city\)/],
      ['orders --join items --on id --derive {s = running_sum(shipping)}', /running_sum\(shipping\) count some rows/],
      ['sales --join twice --on sku --by family --sum units', /sku = "K7".*--expect one/],
      ['sales --join twice --on sku --count', /multiplies rows.*"K7"/],
      ['sales --join twice --on sku', /multiplies rows/],
    ],
    [
      'orders --join items --on id --agg {x = sum(shipping once per id)}',
      'orders --join items --on id --sum qty --max shipping --count-distinct city --count',
      'orders --join items --on id --agg {x = sum(shipping * qty)}',
      'orders --join items --on id --by item --sum shipping',
      'orders --join items --on id --by id --mean shipping',
      "orders --join items --on id --where {item = 'pen'} --sum shipping",
      'orders --join items --on id --where {qty + shipping = 11} --sum shipping',
      "orders --join items --on id --agg {x = sum(shipping) filter (where item = 'pen')}",
      'orders --join items --on id --join-type semi --sum shipping',
      'orders --join items --on id',
      'sales --join twice --on sku --where {year = 2024} --sum units --count',
      'sales --join twice --on sku --join-type inner --count',
      'sales --join products --on sku --by family --agg {x = sum(units * price)}',
    ],
  );
});

describe('rows without a match', () => {
  cases(
    [
      ['sales --join some --on sku --sum units', /leaves out 1 row of "sales".*sku = "Z9".*--join-type left/],
      ['some --join sales --on sku --sum units', /leaves out 1 row of "sales".*swap the sides/],
      ['sales --join some --on sku --where {units > 3}', /"Z9"/],
      ['sales --join lower --on sku --sum units', /2 rows.*letter case, such as "K7" and "k7".*--on 'lower\(sku\)'/],
      ['sales --join padded --on sku --join-type left', /spaces.*--on 'trim\(sku\)'/],
      ['sales --join padded --on sku --join-type anti', /spaces/],
      ['states --join zones --on state --sum v', /leading zeros.*--on 'state=cast\(state as integer\)'/],
      ['users --join items --on id --join-type left --by name --count', /id = 3.*count\(item\)/],
    ],
    [
      'sales --join some --on sku --join-type inner --sum units',
      'sales --join some --on sku --join-type left --by family --count',
      'sales --join some --on sku --derive {few = units < 9} --where few --sum units',
      "sales --join some --on sku --where {family = 'tools'} --sum units",
      'sales --join lower --on lower(sku) --sum units',
      'states --join zones --on {state=cast(state as integer)} --sum v',
      'users --join items --on id --join-type left --by name --agg {n = count(item)}',
    ],
  );
});

describe('missing values', () => {
  cases(
    [
      ["staff --where {dept != 'Sales'} --sum pay", /leaves out 1 row where dept is missing.*or dept is null/],
      ["staff --where {dept not in ('Sales', 'HR')}", /or dept is null/],
      ["staff --where {dept not like 'S%' and pay > 5}", /or dept is null/],
      ["staff --derive {kept = dept != 'Sales'} --where kept", /or dept is null/],
      ['staff --where {not tip > 2}', /or tip is null/],
      ["staff --agg {x = sum(pay) filter (where dept != 'Sales')}", /or dept is null/],
      ["staff --by dept --sum pay --having {dept != 'Sales'}", /or dept is null/],
      ['staff --agg {x = sum(pay * tip) / sum(pay)}', /skips 1 row where tip is missing.*weighted_mean/],
      ['staff --by site --sum pay,tip --derive {x = 100 * pay_sum / tip_sum}', /sum\(tip\) skips 1 row/],
      ['staff --agg {x = sum(tip) / count()}', /sum\(tip\) skips/],
      ['staff --derive {x = pay + tip} --derive {y = x * 2} --by site --mean y', /in 1 row.*coalesce\(tip, 0\)/],
      ['staff --sum {pay - tip}', /coalesce\(tip, 0\)/],
    ],
    [
      "staff --where {dept != 'Sales' or dept is null}",
      "staff --where {dept != ''} --where {tip != 0}",
      "staff --where {dept != 'Sales'} --where {site = 'a'}",
      "staff --where {dept != 'Sales' and dept is not null}",
      "staff --where {site != 'a'} --sum tip",
      "staff --where {dept = 'Legal'} --sum pay",
      'staff --where {tip is not null} --agg {x = sum(pay * tip) / sum(pay)}',
      'staff --agg {x = count(tip) / count()} --agg {y = sum(tip) / count(tip)}',
      "staff --agg {x = sum(case when site = 'a' then pay end) / sum(pay)}",
      'staff --sum {pay + coalesce(tip, 0)} --sum {tip + 1}',
      'staff --derive {x = pay + tip}',
      "staff --derive {x = pay + tip} --where {site = 'b'} --sum x",
    ],
  );

  test('two conditions on one column do not hide each other', async () => {
    expect((await query("staff --where {dept != 'Sales'} --where {dept != 'HR'}")).hints).toHaveLength(1);
    expect((await query("staff --where {dept != 'Sales' and dept != 'HR'}")).hints).toHaveLength(1);
  });
});

describe('keys in several spellings', () => {
  cases(
    [
      ['places --by country --sum v', /2 values in several spellings/],
      ['places --by country --sum v --sort v_sum:desc --top 1', /2 values/],
      ['places --by country --sum v --select v_sum', /2 values/],
      ['places --where {v = 1 or v > 9} --by country --count', /"Peru" and "Peru ".*country = trim\(country\)/],
    ],
    [
      'places --by {country = lower(trim(country))} --sum v',
      'places --where {v > 4} --by country --sum v --sort v_sum --top 1',
      'places --sum v',
    ],
  );
});

test('a large join of distinct keys is judged by a sample', async () => {
  const hintsOf = async (line) => (await withThresholds({ largeJoinRows: 1 }, () => query(line))).hints.join();
  expect(await hintsOf('orders --join items --on id --sum shipping')).toMatch(/at least 1 key.*once per id/);
  expect(await hintsOf('sales --join some --on sku --sum units')).toMatch(/at least 1 row.*"Z9"/);
  expect(await hintsOf('sales --join products --on sku --sum units')).toBe('');
});

test('times with a zone match times without one', async () => {
  const file = scratch();
  const [zoned, plain] = [
    file('a.csv', 't,v\n2024-03-01T10:00:00Z,10\n'),
    file('b.csv', 't,w\n2024-03-01 10:00:00,2\n'),
  ];
  expect(await keyfold(['query', zoned, '--join', plain, '--on', 't', '--sum', 'v * w'])).toMatchObject({
    stdout: 'sum(v * w)\n20\n',
    stderr: '',
  });
});

describe('full joins, as-of joins, lists and frames', () => {
  const asOf = 'months --join rates --on shop --as-of day=since';
  const tags = "posts --explode {tag = split(lower(tags), ';')}";
  cases(
    [
      ['orders --join items --on id --join-type full --sum shipping', /sum\(shipping once per id\)/],
      ['items --join orders --on id --join-type full --indicator side --sum shipping', /once per id/],
      ['sales --join lower --on sku --join-type full', /letter case/],
      ['orders --join items --on id --then --join cities --on city --join-type full --sum shipping', /once per id/],
      ['orders --join items --on id --then --join limits --as-of qty=least --sum shipping', /once per id/],
      ['orders --join items --on id --derive {x = running(sum(shipping))}', /running\(sum\(shipping\)\) count some/],
      ['orders --join items --on id --derive {x = shipping / overall(median(shipping))}', /overall\(median/],
      [`${asOf} --sum v`, /leaves out 1 row of "months".*shop = "a", day = "2024-01-05"/],
      [
        "months --join rates --as-of day=since --where {day > '2024-01-06'} --then --join ends --as-of day",
        /leaves out 3 rows/,
      ],
      [`${tags} --sum cost`, /"tag" makes sum\(cost\) count a row once for each/],
      [`${tags} --by tag --sum cost --totals`, /in the totals/],
      ["posts --explode {tag = split(tags, ';')} --by tag --count --top 1", /"A" and "a"/],
    ],
    [
      'users --join items --on id --join-type full --count',
      'orders --join items --on id --derive {x = overall(max(shipping)) + running(sum(qty))}',
      'orders --join items --on id --derive {x = overall(sum(shipping once per id))}',
      `${asOf} --join-type inner --sum v`,
      `${asOf} --join-type left --sum v`,
      `${asOf} --where {v <> 10} --sum v`,
      `${tags} --by tag --sum cost`,
      `${tags} --count --max cost --agg {x = sum(cost once per id)}`,
      `${tags} --where {tag = 'a'} --sum cost`,
    ],
  );
});

describe('the rows that a window function counts', () => {
  const [byMonth, byShop] = ['month(day)', 'month(day),shop'].map((keys) => `months --by ${keys} --sum v`);
  cases(
    [
      [
        `${byMonth} --derive {x = lag(v_sum)}`,
        /1 gap, such as from "2024-02-01" to "2024-04-01".*lag\(v_sum, '1 month'\).*--fill/,
      ],
      [`${byMonth} --derive {x = lead(v_sum, 2)} --select x --limit 1`, /lead\(v_sum, '2 months'\)/],
      [`${byMonth} --then --derive {x = moving_mean(v_sum, 3)}`, /moving_mean\(v_sum, '3 months'\)/],
      [`${byShop} --derive {x = moving(max(v_sum), 2)} --within shop`, /moving\(max\(v_sum\), '2 months'\)/],
      ['months --by week(day) --count --derive {x = lag(count)}', /2 gaps.*'1 week'/],
      ['monthly --derive {x = lag(v)} --along month', /lag\(v, '1 month'\)\.$/],
      [`${byShop} --derive {x = lag(v_sum)}`, /from one shop into the next.*--within shop/],
      ['months --by shop,month(day) --sum v --fill --derive {x = running_sum(v_sum)}', /--within shop/],
      [
        'sales --by sku --sum units --sort units_sum:desc --derive {x = running_sum(units_sum)}',
        /order of "sku".*--along units_sum:desc/,
      ],
      [
        'sales --by sku --sum units --sort units_sum:desc --derive {x = row_number()} --top 1',
        /--along units_sum:desc/,
      ],
      ['monthly --sort month --derive {x = lag(v)}', /in which the rows came.*--along month/],
    ],
    [
      `${byMonth} --fill --derive {x = lag(v_sum)}`,
      `${byMonth} --derive {x = lag(v_sum, '1 month')}`,
      `${byMonth} --derive {x = running_sum(v_sum)} --sort v_sum:desc`,
      `${byMonth} --where {v < 45} --derive {x = lag(v_sum)} --sort day_month:desc`,
      `${byShop} --where {shop = 'b'} --derive {x = lag(v_sum)}`,
      `${byShop} --fill --totals --derive {x = lag(v_sum)} --within shop`,
      `${byShop} --derive {x = share(v_sum)}`,
      `${byShop} --derive {x = running_sum(v_sum)} --along v_sum:desc`,
      'months --derive {x = lag(v)} --along day',
      'months --derive {x = lag(v)} --sort v:desc',
      'months --derive {x = lag(v)} --sort day:desc',
      'months --by day --sum v --derive {x = lag(v_sum)} --along day',
      'sales --by sku --sum units --sort units_sum --derive {x = running_sum(units_sum)}',
      'sales --by sku --sum units --derive {x = running_sum(units_sum)} --sort x:desc',
      'sales --by sku --sum units --sort units_sum:desc --then --derive {x = running_sum(units_sum)} --sort sku',
    ],
  );
});

describe('a calendar that does not fit the data', () => {
  cases(
    [
      ['monthly --by month --sum v --fill', /3 dates.*month\(month\)/],
      ['ends --by day --sum v --fill', /quarter\(day\)/],
      ['mondays --by day --sum v --fill', /week\(day\)/],
      ['newYear --by {extract(year from day),extract(week from day)} --count', /1 row.*isoyear from day/],
      ['newYear --by {w = extract(year from day) * 100 + extract(week from day)} --count', /isoyear/],
      ['newYear --by {year(day),extract(week from day)} --count', /isoyear/],
    ],
    [
      'months --by day --sum v --fill',
      'monthly --by month(month) --sum v --fill',
      'newYear --where {v <> 10} --by {extract(year from day),extract(week from day)} --count',
      'newYear --by {extract(week from day)} --count',
    ],
  );
});

describe('in the library', () => {
  const listening = async (target?) => {
    const hints = [];
    return { hints, db: await database(target, { onHint: (hint) => hints.push(hint) }) };
  };
  const spy = (method) => {
    const spied = vi.spyOn(Executor.prototype, method);
    onTestFinished(() => spied.mockRestore());
    return spied;
  };
  const fanOut = Create.of([{ id: 1, fee: 5 }])
    .join(Create.of([{ id: 1 }, { id: 1 }]), 'id')
    .apply(Sum.globally('fee'));
  const LARGE = `k,x,v\n${Array.from({ length: 3000 }, (_, row) => `${row === 2900 ? 'K1' : `k${row % 7}`},${row % 2 ? 'a' : ''},1\n`).join('')}`;
  const COLUMNS = { k: 'text', x: 'text?', v: 'integer' };

  test('nothing runs unless someone listens', async () => {
    const [all, fromStates] = [spy('all'), spy('fromStates')];
    await (await database()).run(fanOut);
    expect([all.mock.calls.length, fromStates.mock.calls.length]).toEqual([1, 0]);
  });

  test('every way of running gives the hint', async () => {
    const { db, hints } = await listening();
    await db.run(fanOut);
    await collect(db.stream(fanOut));
    await collect(db.lines(fanOut));
    await db.save(fanOut, 'saved');
    expect(hints).toEqual(Array(4).fill(expect.stringContaining('sum(fee once per id)')));
  });

  test('a top N of clean keys, and a condition on a complete column, need no probe', async () => {
    const { db, hints } = await listening(scratch()('a.db'));
    await db.ingest(scratch()('t.csv', LARGE.replace('K1', 'k1')), { table: 't' });
    const top = (await db.table('t')).filter("k <> 'k3'").apply(Sum.perKey('k', 'v')).limit(2);
    const [all, fromStates] = [spy('all'), spy('fromStates')];
    await withThresholds(ANY_TABLE_IS_LARGE, () => db.run(top));
    expect([hints, all.mock.calls.length, fromStates.mock.calls.length]).toEqual([[], 1, 0]);
  });

  test('a large file is not loaded for its hints', async () => {
    const { db, hints } = await listening();
    const rows = fromFile(scratch()('t.csv', LARGE), COLUMNS);
    const load = vi.spyOn(FileTable.prototype, 'load');
    onTestFinished(() => load.mockRestore());
    await withThresholds(TINY, async () => {
      await db.run(rows.apply(Sum.perKey('k', 'v')).limit(1));
      await db.run(rows.filter("x <> 'b'").apply(Sum.globally('v')));
    });
    await withThresholds(THREADED, () => db.run(rows.filter("x <> 'b'")));
    expect(hints).toEqual(
      [/"K1" and "k1"/, /out 1,500 rows/, /out 1,500 rows/].map((each) => expect.stringMatching(each)),
    );
    expect(load).not.toHaveBeenCalled();
  });

  test('a bad value that only a probe reads does not fail the query', async () => {
    const app = new Sqlite();
    app.exec("create table t (x text, v integer); insert into t values ('a', 1), (null, 'oops')");
    const { db } = await listening(app);
    const rows = table('t', { x: 'text?', v: 'integer' }).filter("x <> 'b'").limit(5).filter('v > 0');
    expect(await db.run(rows)).toEqual([{ x: 'a', v: 1 }]);
    const all = spy('all');
    all.mockImplementationOnce(async () => []).mockRejectedValue(new KeyfoldError('TYPE_MISMATCH', 'A bad value.'));
    expect(await db.run(rows)).toEqual([]);
  });

  test('an abort during a probe ends the query', async () => {
    const [{ db }, controller] = [await listening(), new AbortController()];
    spy('all')
      .mockImplementationOnce(async () => [])
      .mockImplementation(async () => {
        controller.abort(new Error('Stopped.'));
        throw new KeyfoldError('ENGINE_ERROR', 'Interrupted.');
      });
    await expect(collect(db.stream(fanOut, { signal: controller.signal }))).rejects.toThrow('Stopped.');
  });

  test('a long pipeline gets few probes', async () => {
    const { db } = await listening();
    let rows = Create.of([{ x: 1 }, { x: null }]);
    for (let step = 0; step < 300; step++) rows = rows.filter(`x <> ${step + 2}`);
    const all = spy('all');
    expect(await db.run(rows)).toEqual([{ x: 1 }]);
    expect(all.mock.calls.length).toBeLessThanOrEqual(33);
  });
});
