/** Measures a rollup of a shop's order lines: what it costs a write, and what it saves a tenant's revenue by local day. */
import { DuckDBInstance } from '@duckdb/node-api';
import { median, printTable, time } from './measure.mjs';
import { loadKeyfold, Sqlite } from './peers.mjs';

const { open, Sum, table } = await loadKeyfold();

const [TENANTS, ZONE, START, YEAR] = [100, 'Europe/Berlin', Date.UTC(2024, 0, 1) / 1000, 366 * 86_400];
const CREATE =
  'create table lines (id integer primary key, tenant_id integer not null, placed integer not null, units integer not null, price double not null, deleted_at integer)';
const daily = table('lines', { placed: 'epochSeconds', units: 'integer', price: 'decimal(2)', deleted_at: 'integer?' })
  .filter('deleted_at is null')
  .derive('day = day(placed)')
  .combine('day', (c) => ({ revenue: Sum.of(c.units.times(c.price)) }));

/** Both engines make the same rows from the numbers `i`. Each differs only in its sign for whole division. */
const columns = (rows, over) =>
  `i, i * 7919 % 10007 % ${TENANTS}, ${START} + i * ${YEAR} ${over} ${rows}, 1 + i % 5, (99 + i * 37 % 9001) / 100.0, case when i % 19 = 0 then 1 end`;

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

async function medianOf(runs, work, before = () => {}) {
  const times = [];
  for (let run = 0; run < runs; run++) {
    await before();
    times.push(await timed(work));
  }
  return median(times);
}

export async function compareRollups(rows, path) {
  const app = new Sqlite(path).exec(
    `pragma journal_mode = wal; pragma synchronous = normal; pragma threads = 2; ${CREATE}`,
  );
  app.exec(
    `insert into lines with recursive n(i) as (select 1 union all select i + 1 from n limit ${rows}) select ${columns(rows, '/')} from n`,
  );
  const insert = app.prepare('insert into lines (tenant_id, placed, units, price) values (?, ?, ?, ?)');
  const inserts = (count) => {
    for (let row = 0; row < count; row++) insert.run(row % TENANTS, START + YEAR - row, 2, 9.99);
  };
  const undone = () =>
    medianOf(
      7,
      () => inserts(20_000),
      () => app.exec(app.inTransaction ? 'rollback; begin' : 'begin'),
    ).finally(() => app.exec('rollback'));
  const without = await undone();
  const db = await open(app, { onWarning() {} });
  const add = () => db.rollups.add(daily.inTimeZone(ZONE), { by: 'tenant_id' });
  const build = await timed(add);
  const withRollup = await undone();

  const duck = await (await DuckDBInstance.create(':memory:')).connect();
  await duck.run(`create table lines as select * from (select ${columns(rows, '//')} from range(1, ${rows + 1}) as n(i))
    as t(id, tenant_id, placed, units, price, deleted_at)`);
  const inDuckdb = async () =>
    (
      await duck.runAndReadAll(`select cast(timezone('${ZONE}', to_timestamp(placed)) as date) as day, sum(units * price) as revenue
        from lines where tenant_id = 7 and deleted_at is null group by 1 order by 1`)
    ).getRows();
  const inZone = (timeZone) => () => db.scoped({ where: { tenant_id: 7 }, timeZone }).run(daily);
  const [expected, found] = [await inDuckdb(), await inZone(ZONE)()];
  if (
    expected.length !== found.length ||
    expected.some(([, sum], day) => Math.abs(Number(sum) - found[day].revenue) > 0.004)
  )
    throw new Error('The rollup and DuckDB disagree.');
  const duckdb = await medianOf(7, inDuckdb);
  const elsewhere = await medianOf(5, inZone('Asia/Kathmandu'));
  // A dashboard asks again and again, so each turn asks before its writes as well as after them.
  const [before, after] = [[], []];
  for (let turn = 0; turn < 51; turn++) {
    // Adding a rollup that is there only merges its log, so each turn meets exactly 1,000 new writes.
    await add();
    before.push(await medianOf(3, inZone(ZONE)));
    app.transaction(inserts)(1000);
    after.push(await timed(inZone(ZONE)));
  }
  const [quiet, afterWrites] = [median(before), median(after)];
  const row = (work, own, base) => [work, time(own), time(base), (own / base).toPrecision(2)];
  printTable(
    `A rollup of revenue by tenant and local day, built in ${time(build)}`,
    ['', 'Time', 'Against', 'Ratio'],
    [
      row('20,000 inserts in one transaction, against no rollup', withRollup, without),
      row("One tenant's revenue by local day, against DuckDB on its own table", quiet, duckdb),
      row('The same just after 1,000 writes, against no writes', afterWrites, quiet),
      row('The same in a zone that it was not added for, against DuckDB', elsewhere, duckdb),
    ],
  );
  duck.closeSync();
  app.close();
}
