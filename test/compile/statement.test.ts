import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import { Kysely, SqliteDialect, sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { Count, fromKysely, Max, Min, Normalize, Sum, snapshot, table } from '../../src/index.js';
import { database } from '../support/fixtures.js';
import { chains, follow, tables } from '../support/model.js';

const sales = table('sales', { region: 'text', units: 'integer', price: 'real', net: 'decimal(2)', at: 'timestamp' });
const byDay = (source, timeZone) =>
  source.derive((c) => ({ day: c.at.bucket('day', { timeZone }) })).apply(Count.perKey('day'));
const longestLine = (text) => Math.max(...text.split('\n').map((line) => line.length));

describe('a statement is short enough to review', () => {
  test.each([
    ['a sum of reals', sales.apply(Sum.perKey('region', 'price')), 800],
    ['a sum of decimals', sales.apply(Sum.perKey('region', 'net')), 200],
    ['a count by lower case', sales.derive('key = lower(region)').apply(Count.perKey('key')), 900],
    ['a count by day in a zone', byDay(sales, 'America/New_York'), 1800],
    ['the same in a zone with a long history', byDay(sales, 'Africa/Casablanca'), 1800],
  ])('%s', (_, query, limit) => {
    const text = query.toSQL().sql;
    expect(text.length).toBeLessThanOrEqual(limit);
    expect(longestLine(text)).toBeLessThanOrEqual(120);
  });

  test.each(['sqlite', 'postgres', 'duckdb', 'clickhouse'])('no line for %s is over 120 characters', (dialect) => {
    const property = fc.property(tables, chains, ({ rows, columns, schema }, chain) => {
      const { collection } = follow({ collection: table('t', schema), rows, columns }, chain);
      const text = collection.toSQL({ dialect }).sql;
      expect(text.split('\n').filter((line) => line.length > 120)).toEqual([]);
    });
    fc.assert(property, { seed: 4, numRuns: 150 });
  });

  test.each([
    [Count.perKey('region'), 'count(*) as "count"'],
    [Sum.perKey('region', 'units'), 'sum("units") as "sum"'],
    [Min.perKey('region', 'price'), 'min("price") as "min"'],
    [Max.perKey('region', 'net'), 'max("net") as "max"'],
  ])('a simple aggregate is a plain GROUP BY (%#)', (transform, field) => {
    expect(sales.apply(transform).toSQL().sql).toBe(
      `select\n  "region",\n  ${field}\nfrom "sales"\ngroup by "region"\norder by "region"`,
    );
  });

  test('min/max normalization is one GROUP BY and one JOIN', () => {
    const text = sales.apply(Normalize.perKey('region', 'units')).toSQL().sql;
    expect(text.match(/\b(?:select|group by|join|case|over)\b/g)).toEqual(['select', 'group by', 'select', 'join']);
  });

  test("a snapshot names a zone's history and does not print it", () => {
    expect(snapshot(byDay(sales, 'America/New_York'))).toMatch(/^-- \?\d = <[^>]*America\/New_York[^>]*>$/m);
  });
});

test('toKysely sends the statement that is shown', () => {
  const kysely = new Kysely({ dialect: new SqliteDialect({ database: new Sqlite() }) });
  const query = sales.filter('units > 2').apply(Sum.perKey('region', 'price'));
  const oneLine = (text) => text.replace(/\s+/g, ' ');
  const { sql: sent, parameters } = query.toKysely(kysely).compile();
  expect(oneLine(sent)).toContain(oneLine(query.toSQL().sql));
  expect(parameters).toEqual(query.toSQL().parameters);
});

test("breaking long lines changes no name, no text and no comment of an app's own SQL", async () => {
  const words = 'case when a, b and (c or d) then  e end '.repeat(6);
  const app = new Sqlite().exec(`create table t ("${words}" text); insert into t values ('x')`);
  const kysely = new Kysely({ dialect: new SqliteDialect({ database: app }) });
  const own = kysely
    .selectFrom('t')
    .select([sql`${sql.id(words)} || ${sql.lit(words)} -- it's ${sql.raw(words)}\n`.as('joined')]);
  const db = await database(kysely);
  expect(await db.run(fromKysely(own, { joined: 'text' }))).toEqual([{ joined: `x${words}` }]);
  expect(await db.run(table('t', { [words]: 'text' }).apply(Max.globally(words)))).toEqual([{ max: 'x' }]);
});

test.each(['America/New_York', 'Europe/Lisbon', 'Australia/Lord_Howe', 'Asia/Tehran', 'America/Sao_Paulo'])(
  "days in %s agree with Intl, before and after the zone's current rule began",
  async (timeZone) => {
    const instants = fc.sample(fc.integer({ min: 0, max: 2 ** 31 - 1 }), { seed: 5, numRuns: 2000, unbiased: true });
    const app = new Sqlite().exec('create table t (key integer, value text)');
    const insert = app.prepare('insert into t values (?, ?)');
    for (const [key, seconds] of instants.entries()) insert.run(key, new Date(seconds * 1000).toISOString());
    // These are also the names of the columns of json_each, which reads the history.
    const query = table('t', { key: 'integer', value: 'timestamp' })
      .derive((c) => ({ value: c.value.localTime(timeZone) }))
      .orderBy('key');
    const format = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
    const { sql: text, parameters } = query.toSQL();
    const rows = app.prepare(text).all(parameters);
    expect(rows.map(({ value }) => value.slice(0, 19))).toEqual(
      instants.map((seconds) => format.format(seconds * 1000).replace(' ', 'T')),
    );
  },
);
