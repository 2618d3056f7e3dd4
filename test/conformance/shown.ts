import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Combine, Count, Create, Distinct, Latest, Normalize, Sum, table } from '../../src/index.js';
import { database } from '../support/fixtures.js';
import { chains, expectSameRows, follow, tables } from '../support/model.js';

const ORDERS = table('shown_orders', {
  id: 'integer',
  name: 'text',
  price: 'real',
  net: 'decimal(2)',
  at: 'timestamp',
});
const ORDER_ROWS = [
  [1, 'ÉMILE', 0.1, 0.1, '2024-03-10T23:30:00-08:00'],
  [2, 'Émile Zola', 0.2, 0.2, '2024-03-11T05:00:00+02:00'],
  [3, 'émile', 19.99, 2.68, '2024-03-11T04:00:00Z'],
  [4, 'Ærø', -19.99, -0.3, '1999-04-03T23:30:00-05:00'],
  [5, 'ærø', 1.15, 1.15, '2006-10-29T04:30:00Z'],
];
const ORDER_COLUMNS = {
  sqlite: '(id integer, name text, price real, net decimal(9, 2), "at" text)',
  postgres: '(id bigint, name text, price double precision, net numeric(9, 2), "at" timestamptz)',
  duckdb: '(id bigint, name text, price double, net decimal(9, 2), "at" timestamptz)',
  clickhouse: `(id Int64, name String, price Float64, net Decimal(9, 2), "at" DateTime64(3, 'Asia/Tokyo')) engine = Log`,
};

const days = ORDERS.derive((c) => ({ day: c.at.bucket('day', { timeZone: 'America/New_York' }) }));
const KNOWN_ANSWERS = [
  [ORDERS.filter((c) => c.name.contains('émile', { ignoreCase: true })).apply(Count.globally()), [[3]]],
  [ORDERS.filter('id < 3').apply(Sum.globally('price')), [[0.3]]],
  [ORDERS.apply(Combine.globally({ net: Sum.of('net'), price: Sum.of('price') })), [[3.83, 1.45]]],
  [ORDERS.filter('net + 0.2 = 0.3').select('id'), [[1]]],
  [
    ORDERS.derive('key = lower(name)').apply(Count.perKey('key')),
    [
      ['ærø', 2],
      ['émile', 2],
      ['émile zola', 1],
    ],
  ],
  [ORDERS.apply(Combine.globally({ last: Latest.of('id', 'at') })), [[1]]],
  [
    days.apply(Count.perKey('day')),
    [
      ['1999-04-03', 1],
      ['2006-10-29', 1],
      ['2024-03-10', 1],
      ['2024-03-11', 2],
    ],
  ],
  [ORDERS.filter("at >= '2024-03-11T04:00:00Z' and at < '2024-03-11T07:30:00Z'").select('id'), [[3]]],
  [ORDERS.filter("at < '2024-03-11'").apply(Count.globally()), [[2]]],
  [ORDERS.filter('id = 2').derive('hour = extract(hour from at)').select('hour'), [[3]]],
  [ORDERS.filter('id < 3').apply(Normalize.globally('net')).select('norm_net').orderBy('norm_net'), [[0], [1]]],
];

/** Undoes the ways in which a driver represents a value. */
function plainValue(value, { type, element }) {
  if (value === null) return null;
  if (type === 'list')
    return (typeof value === 'string' ? JSON.parse(value) : value).map((item) => plainValue(item, element));
  if (type === 'boolean') return Boolean(Number(value));
  return type === 'integer' || type === 'real' ? Number(value) : value;
}

/**
 * Executing `toSQL()` gives the rows of `db.run`. `target` names a database, and `connect` opens it with the engine's own
 * driver, as `{ query(sql, parameters), close() }`, where `query` gives each row as an array.
 */
export function shownStatements({ dialect, target, connect, runs }) {
  /** The connections take turns, because DuckDB lets only one hold a file. */
  async function onBareConnection(url, use) {
    const bare = await connect(url);
    const execute = async (collection) => {
      const { sql, parameters } = collection.toSQL({ dialect });
      const { columns } = collection;
      const rows = await bare.query(sql, parameters);
      return rows.map((row) => Object.fromEntries(columns.map((each, at) => [each.name, plainValue(row[at], each)])));
    };
    try {
      await use(execute, bare);
    } finally {
      await bare.close();
    }
  }

  describe('the statement that is shown, on a connection that keyfold has never touched', () => {
    test('gives the rows of run for random pipelines', async () => {
      const url = target();
      const db = await database(url);
      const cases = [];
      for (const [{ rows, columns, schema }, chain] of fc.sample(fc.tuple(tables, chains), {
        seed: 3,
        numRuns: runs,
      })) {
        const name = `shown_${cases.length}`;
        // A limit may take any of the rows that no sort tells apart, so these all differ and are sorted.
        await db.save(Create.of(rows, schema).apply(Distinct.of(Object.keys(schema))), name, { mode: 'replace' });
        const collection = table(name, schema).orderBy(Object.keys(schema));
        const end = follow({ collection, rows: await db.run(collection), columns }, chain);
        cases.push([end.collection, await db.run(end.collection)]);
      }
      await db.close();
      await onBareConnection(url, async (execute) => {
        for (const [collection, rows] of cases) expectSameRows(await execute(collection), rows);
      });
    });

    test("gives the right answer for letters, money and times in an app's table", async () => {
      const url = target();
      const instant = (text) => (dialect === 'clickhouse' ? `parseDateTime64BestEffort('${text}')` : `'${text}'`);
      const values = ORDER_ROWS.map(
        ([id, name, price, net, at]) => `(${id}, '${name}', ${price}, ${net}, ${instant(at)})`,
      );
      await onBareConnection(url, async (execute, bare) => {
        await bare.query(`create table shown_orders ${ORDER_COLUMNS[dialect]}`, []);
        await bare.query(`insert into shown_orders values ${values.join(', ')}`, []);
        for (const [query, rows] of KNOWN_ANSWERS) expect((await execute(query)).map(Object.values)).toEqual(rows);
      });
      const db = await database(url);
      for (const [query, rows] of KNOWN_ANSWERS) expect((await db.run(query)).map(Object.values)).toEqual(rows);
    });
  });
}
