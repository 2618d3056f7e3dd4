/** Small questions in an app: an indexed table, right after a write, beside the same query in Kysely. */
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout } from 'node:timers/promises';
import { Kysely, SqliteDialect } from 'kysely';
import { median, printTable, time, timed } from './measure.mjs';
import { loadKeyfold, Sqlite } from './peers.mjs';

const ROWS = 500_000;
const [FROM, TO] = [new Date('2023-03-01'), new Date('2023-03-02')];
const FORMS = {
  'epoch milliseconds': ['millis', 'epochMillis', (date) => date.getTime()],
  'ISO text': ['iso', 'timestamp', (date) => date.toISOString()],
};

/** An order every two minutes. */
function makeShop(path) {
  return new Sqlite(path).exec(`
    pragma journal_mode = wal; pragma synchronous = normal;
    create table orders (id integer primary key, region text not null, total real not null, millis integer not null, iso text not null);
    create table log (n integer);
    insert into orders with recursive n(i) as (select 1 union all select i + 1 from n limit ${ROWS})
      select i, 'r' || (i % 8), (i * 7919 % 10000) / 100.0, (1672531200 + i * 120) * 1000, strftime('%Y-%m-%dT%H:%M:%fZ', 1672531200 + i * 120, 'unixepoch') from n;
    create index by_millis on orders (millis); create index by_iso on orders (iso); create index by_region on orders (region)`);
}

export async function measureEmbedded(path) {
  const { Combine, Count, open, Sum, table } = await loadKeyfold();
  const handle = makeShop(path);
  const kysely = new Kysely({ dialect: new SqliteDialect({ database: handle }) });
  const db = await open(handle);
  const times = Object.fromEntries(Object.values(FORMS).map(([name, type]) => [name, type]));
  const orders = table('orders', { id: 'integer', region: 'text', total: 'real', ...times });
  const log = handle.prepare('insert into log values (1)');

  const one = () => orders.filter((c) => c.id.eq(1234));
  const oneByHand = () => kysely.selectFrom('orders').selectAll().where('id', '=', 1234).execute();
  const ranges = Object.entries(FORMS).map(([form, [name, , write]]) => ({
    name: `A day's count and sum, on ${form}`,
    build: () =>
      orders
        .filter((c) => c[name].gte(FROM).and(c[name].lt(TO)))
        .apply(Combine.globally({ count: Count.of(), sum: Sum.of('total') })),
    byHand: () =>
      kysely
        .selectFrom('orders')
        .select(({ fn }) => [fn.countAll().as('count'), fn.sum('total').as('sum')])
        .where(name, '>=', write(FROM))
        .where(name, '<', write(TO))
        .execute(),
  }));
  const contests = [
    { name: 'One row by its id' },
    { name: 'The same, with `open(handle)`', run: async (pipeline) => (await open(handle)).run(pipeline) },
    { name: 'The same, in a transaction', inTransaction: true },
    ...ranges,
  ];
  const rows = [];
  for (const { name, build = one, byHand = oneByHand, run = (each) => db.run(each), inTransaction } of contests) {
    const kept = build();
    const [[mine], [theirs]] = [await run(kept), await byHand()];
    if (mine.id !== theirs.id || mine.count !== theirs.count) throw new Error(`${name}: the answers differ.`);
    const sides = [byHand, () => run(build()), () => run(kept)].map((work) => ({ work, spans: [] }));
    if (inTransaction) handle.exec('begin');
    for (let turn = 0; turn < 3001; turn++)
      for (const { work, spans } of sides) spans.push(log.run() && (await timed(work)).milliseconds);
    if (inTransaction) handle.exec('commit');
    rows.push([name, ...sides.map(({ spans }) => time(median(spans)))]);
  }
  const headings = ['', 'Kysely', 'keyfold', 'keyfold, with the pipeline kept'];
  printTable(`In an app, on ${ROWS} rows, right after a write`, headings, rows);

  const lateness = [];
  for (const worker of [false, true]) {
    const own = await open(path, { worker });
    const delay = monitorEventLoopDelay({ resolution: 1 });
    delay.enable();
    await setTimeout(5);
    const { milliseconds } = await timed(() => own.run(orders.apply(Sum.perKey(['region', 'total'], 'id'))));
    await setTimeout(5);
    lateness.push([worker ? 'With `worker`' : 'Without', time(milliseconds), time(delay.max / 1e6)]);
    delay.disable();
    await own.close();
  }
  printTable('A long query', ['', 'Time', 'The latest timer'], lateness);

  const weekly = orders
    .derive((c) => ({ week: c.millis.bucket('week') }))
    .apply(Sum.perKey(['region', 'week'], 'total'));
  await db.rollups.add(weekly);
  handle.exec('update orders set total = total + 1 where id % 10 = 0');
  const read = async (rollups) => time((await timed(() => db.run(weekly, { rollups }))).milliseconds);
  printTable(
    'Sums by region and week, after an update of every tenth row',
    ['From the table', 'From a rollup'],
    [[await read(false), await read(true)]],
  );
}
