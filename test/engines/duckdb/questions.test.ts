/** Each everyday question is one command and one typed pipeline. Both must agree with SQL written by hand, on DuckDB's own reading of the files. */
import { readFileSync } from 'node:fs';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, onTestFinished, test } from 'vitest';
import { open } from '../../../src/index.js';
import { keyfold } from '../../support/cli.js';
import { typeCheck } from '../../support/compiler.js';
import { scratch } from '../../support/fixtures.js';
import { FILES } from './question-data.js';
import { PIPELINES } from './question-pipelines.js';

const SPENDING = 'spending as (select customer, sum(amount) as spend from orders group by customer)';

/** The SQL uses joins and subqueries where it can, so that it shares no method with the window functions. */
const QUESTIONS = {
  lastYear: {
    command: `orders.csv --by 'month = month(day)' --agg 'revenue = sum(amount)' --derive "last_year = lag(revenue, '1 year')"`,
    row: 'month: string; revenue: number | null; last_year: number | null',
    sql: `with m as (select date_trunc('month', day)::date as month, sum(amount) as revenue from orders group by 1)
      select m.*, p.revenue as last_year from m left join m p on p.month + interval 1 year = m.month order by m.month`,
  },
  pareto: {
    command: `orders.csv --by customer --agg 'spend = sum(amount)' --sort spend:desc
      --then --derive 'so_far = running(sum(spend)) / overall(sum(spend))'`,
    row: 'customer: string; spend: number | null; so_far: number | null',
    sql: `with ${SPENDING} select *, (select sum(spend) from spending b
        where b.spend > coalesce(a.spend, 0) or b.spend = a.spend and b.customer <= a.customer) / (select sum(amount) from orders) as so_far
      from spending a order by spend desc nulls last, customer`,
  },
  priceInForce: {
    command: `orders.csv --join prices.csv --on product --as-of day=valid_from --join-type left
      --by product --agg 'revenue = sum(units * price)' --agg 'unpriced = count() filter (where price is null)'`,
    row: 'product: string; revenue: number | null; unpriced: number',
    sql: `select o.product, sum(units * price) as revenue, count(*) - count(price) as unpriced
      from orders o asof left join prices p on o.product = p.product and o.day >= p.valid_from group by 1 order by 1`,
  },
  budget: {
    command: `budget.csv --unpivot 2024-01..2024-04 --derive "month = cast(name || '-01' as date)"
      --then --join orders.csv --on 'product,month=month(day)' --join-type full --where "month between '2024-01-01' and '2024-04-01'"
      --by product,month --agg 'budget = max(value)' --agg 'actual = coalesce(sum(amount), 0)'`,
    row: 'product: string; month: string | null; budget: number | null; actual: number',
    sql: `with b as (select product, (name || '-01')::date as month, budget from budget unpivot include nulls (budget for name in (columns('^2024')))),
        a as (select product, date_trunc('month', day)::date as month, sum(amount) as actual from orders
          where day between '2024-01-01' and '2024-04-30' group by all)
      select product, month, budget, coalesce(actual, 0) as actual from b full join a using (product, month) order by 1, 2`,
  },
  reconciliation: {
    command: `before.csv --join after.csv --on id --join-type full --indicator side
      --where "side <> 'both' or plan is distinct from plan_2 or seats is distinct from seats_2"
      --derive "change = case side when 'left' then 'removed' when 'right' then 'added' else 'changed' end" --sort id --select id,change`,
    row: 'id: number; change: string',
    sql: `select id, 'removed' as change from before anti join after using (id)
      union all select id, 'added' from after anti join before using (id)
      union all select id, 'changed' from (from after except from before) semi join before using (id) order by id`,
  },
  drawdown: {
    command: `quotes.csv --derive 'fall = 1 - close / running(max(close))' --within stock --along day --by stock --agg 'drawdown = max(fall)'`,
    row: 'stock: string; drawdown: number | null',
    sql: `select a.stock, max(1 - b.close / a.close) as drawdown from quotes a join quotes b on a.stock = b.stock and a.day <= b.day group by 1 order by 1`,
  },
  retention: {
    command: `events.csv --derive 'cohort = month(overall(min(at)))' --within user
      --by "cohort,age = date_diff('month', cohort, at)" --agg 'users = count_distinct(user)'
      --then --derive 'retained = users / overall(max(users))' --within cohort`,
    row: 'cohort: string; age: number; users: number; retained: number | null',
    sql: `with firsts as (select "user", date_trunc('month', min("at"))::date as cohort from events group by 1),
        sizes as (select cohort, count(*) as size from firsts group by 1)
      select cohort, date_diff('month', cohort, "at") as age, count(distinct "user") as users, count(distinct "user") / any_value(size) as retained
      from events join firsts using ("user") join sizes using (cohort) group by 1, 2 order by 1, 2`,
  },
  funnel: {
    command: `events.csv --within user --derive "viewed = overall(min(at) filter (where event = 'view'))"
      --derive "carted = overall(min(at) filter (where event = 'cart' and at > viewed))"
      --agg 'views = count_distinct(user) filter (where viewed is not null)' --agg 'carts = count_distinct(user) filter (where carted is not null)'
      --agg "buys = count_distinct(user) filter (where event = 'buy' and at > carted)"`,
    row: 'views: number; carts: number; buys: number',
    sql: `select count(distinct v.user) as views, count(distinct c.user) as carts, count(distinct b.user) as buys from events v
      left join events c on c.user = v.user and c.event = 'cart' and c."at" > v."at"
      left join events b on b.user = c.user and b.event = 'buy' and b."at" > c."at" where v.event = 'view'`,
  },
  trailingWeek: {
    command: `events.csv --by 'day = day(at),user' --then --derive "users = moving(count_distinct(user), '7 days')" --by day --agg 'users = max(users)'`,
    row: 'day: string; users: number',
    sql: `select day, count(distinct "user") as users from (select distinct "at"::date as day from events)
      join events on "at"::date between day - 6 and day group by 1 order by 1`,
  },
  dailyUsers: {
    command: `events.csv --by 'day = day(at)' --agg 'users = count_distinct(user)' --fill --then --by 'month = month(day)' --mean users`,
    row: 'month: string; users_mean: number',
    sql: `with days as (select unnest(generate_series(min("at")::date, max("at")::date, interval 1 day))::date as day from events)
      select date_trunc('month', day)::date as month, avg((select count(distinct "user") from events where "at"::date = day)) as users_mean
      from days group by 1 order by 1`,
  },
  sessionLength: {
    command: `events.csv --derive "visit = session(at, '30 minutes')" --within user --by user,visit
      --agg "minutes = date_diff('minute', min(at), max(at))" --then --count --mean minutes`,
    row: 'count: number; minutes_mean: number',
    sql: `with e as (select distinct "user", "at" from events),
        pauses as (select (select date_diff('minute', max(b."at"), a."at") from e b where b.user = a.user and b."at" < a."at") as pause from e a)
      select count(*) filter (pause is null or pause >= 30) as count, sum(pause) filter (pause < 30) / count as minutes_mean from pauses`,
  },
  latestStatus: {
    command: 'tickets.csv --sort updated:desc,revision:desc --top 1 --within ticket --then --by status --count',
    row: 'status: string | null; count: number',
    sql: `select status, count(*) as count from tickets a where not exists (from tickets b
      where b.ticket = a.ticket and (b.updated, b.revision) > (a.updated, a.revision)) group by 1 order by 1 nulls last`,
  },
  deciles: {
    command: `orders.csv --by customer --agg 'spend = sum(amount)' --derive 'decile = ntile(spend, 10)' --then --by decile --count --sum spend`,
    row: 'decile: number | null; count: number; spend_sum: number | null',
    sql: `with ${SPENDING} select decile, count(*) as count, sum(spend) as spend_sum from (
        select spend, ntile(10) over (order by spend) as decile from spending where spend is not null
        union all select null, null from spending where spend is null) group by 1 order by 1 nulls last`,
  },
  tags: {
    command: `tickets.csv --explode "tag = split(tags, ';')" --by tag --count`,
    row: 'tag: string; count: number',
    sql: `select tag, count(*) as count from (select unnest(string_split(tags, ';')) as tag from tickets) group by 1 order by 1`,
  },
};

async function byHand(paths, sql) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  onTestFinished(() => {
    connection.closeSync();
    instance.closeSync();
  });
  for (const [name, path] of Object.entries(paths))
    await connection.run(`create table "${name}" as from read_csv($1, header = true)`, [path]);
  const loosely = (value) =>
    typeof value === 'number' || typeof value === 'bigint'
      ? expect.closeTo(Number(value), 9)
      : (value?.toString() ?? null);
  return (await connection.runAndReadAll(sql))
    .getRowObjects()
    .map((row) => Object.fromEntries(Object.entries(row).map(([name, value]) => [name, loosely(value)])));
}

test.each(Object.entries(QUESTIONS))('%s', async (name, { command, sql }) => {
  const file = scratch();
  const paths = Object.fromEntries(Object.entries(FILES).map(([table, text]) => [table, file(`${table}.csv`, text)]));
  const expected = await byHand(paths, sql);
  expect(expected).not.toEqual([]);

  const args = command
    .match(/'[^']*'|"[^"]*"|\S+/g)
    .map((word) => (word.endsWith('.csv') ? file(word) : word.replace(/^(['"])(.*)\1$/, '$2')));
  const { stdout, stderr } = await keyfold(['query', ...args, '--format', 'json']);
  expect(stderr).not.toMatch(/^(warning|error)/m);
  expect(JSON.parse(stdout)).toEqual(expected);

  for (const target of [undefined, 'duckdb:']) {
    const db = await open(target, { onHint: expect.unreachable });
    onTestFinished(() => db.close());
    for (const table of PIPELINES[name].tables) await db.ingest(paths[table]);
    expect(await db.run(PIPELINES[name]), target).toEqual(expected);
  }
});

test('the pipelines compile strictly, and their rows have exact types', () => {
  const pipelines = readFileSync(new URL('question-pipelines.ts', import.meta.url), 'utf8').replace(
    '../../../src/index.js',
    'keyfold',
  );
  const rowOf = (name) => `import type { Row } from 'keyfold'; import type { PIPELINES } from './virtual-pipelines.js';
    declare const row: Row<(typeof PIPELINES)['${name}']['~schema']>;`;
  const names = Object.keys(PIPELINES);
  const compiled = typeCheck(
    { pipelines, ...Object.fromEntries(names.map((name) => [name, rowOf(name)])) },
    { noUncheckedIndexedAccess: true, exactOptionalPropertyTypes: true },
  );
  expect(compiled.errors('pipelines')).toBe('');
  const fieldsOf = (text) => text.match(/\w+: [^;]+/g).sort();
  expect(names.map((name) => [name, fieldsOf(compiled.hover(name))])).toEqual(
    Object.entries(QUESTIONS).map(([name, { row }]) => [name, fieldsOf(row)]),
  );
});
