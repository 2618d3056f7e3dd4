import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Count, Create, Flatten, parseQuery, Sum, stringifyQuery, table } from '../../src/index.js';
import { collect, fails } from '../support/fixtures.js';
import { chains, expectSameRows, follow, tables } from '../support/model.js';

const ORDERS = [
  { tenant_id: 7, code: 'a', total: 1, at: new Date('2024-03-01T03:00:00Z'), meta: '{"n":1}', tags: '["x"]' },
  { tenant_id: 8, code: 'A', total: 20, at: new Date('2024-03-01T03:00:00Z'), meta: 'secret', tags: 'secret' },
  { tenant_id: 7, code: 'b', total: 2, at: new Date('2024-03-01T12:00:00Z'), meta: '{"n":2}', tags: '[]' },
  { tenant_id: null, code: 'secret', total: null, at: new Date('2024-03-02T12:00:00Z'), meta: 'secret', tags: '[]' },
];
const orders = table('scoped_orders', { code: 'text', total: 'integer', at: 'timestamp', meta: 'text', tags: 'text' });
const codes = table('scoped_codes', { code: 'text' });
const sum = orders.apply(Sum.globally('total'));

export function scopes({ database, runs }) {
  const shop = async (options) => {
    const db = await database(options);
    await db.save(Create.of(ORDERS), 'scoped_orders', { mode: 'replace' });
    await db.save(Create.of([{ code: 'a' }, { code: 'A' }]), 'scoped_codes', { mode: 'replace' });
    return { db, tenant: db.scoped({ where: { tenant_id: 7 }, shared: ['scoped_codes'] }) };
  };

  describe('a scoped database', () => {
    test("gives what a copy with only the tenant's rows gives, and the same hints", async () => {
      const heard = [];
      const db = await database({ onHint: (hint) => heard.push(hint), onWarning: (text) => heard.push(text) });
      const owners = fc.array(fc.constantFrom(7, 7, 8, null), { minLength: 14, maxLength: 14 });
      const starts = fc.constantFrom('plain', 'declared', 'join', 'union');
      const property = fc.asyncProperty(tables, chains, owners, starts, async (data, chain, owner, start) => {
        const { columns, schema } = data;
        const all = data.rows.map((row, index) => ({ ...row, tenant_id: owner[index] }));
        const wider = { ...schema, tenant_id: 'integer?' };
        const names = Object.keys(schema);
        const own = table('scoped_rows', schema);
        const source = {
          plain: () => own,
          declared: () => table('scoped_rows', wider).select(...names),
          join: () => own.join(own.select(names[0]), names[0]),
          union: () => Flatten.of([own, own]),
        }[start]();
        const store = (rows) => db.save(Create.of(rows, wider), 'scoped_rows', { mode: 'replace' });
        await store(all.filter((row) => row.tenant_id === 7));
        const { collection } = follow({ collection: source, rows: await db.run(source), columns }, chain.slice(0, 4));
        heard.length = 0;
        const [expected, said] = [await db.run(collection), heard.splice(0)];
        await store(all);
        const sent = parseQuery(stringifyQuery(collection));
        heard.length = 0;
        expectSameRows(await collect(db.scoped({ where: { tenant_id: 7 } }).stream(sent)), expected);
        expect(heard).toEqual(said);
      });
      await fc.assert(property, { seed: 3, numRuns: Math.ceil(runs / 3) });
    });

    test('restricts every table, and reads a shared one whole', async () => {
      const { db, tenant } = await shop();
      expect(await tenant.run(sum)).toEqual([{ sum: 3 }]);
      expect(await tenant.run(codes.join(orders, 'code', { type: 'left' }).select('code', 'total'))).toEqual([
        { code: 'a', total: 1 },
        { code: 'A', total: null },
      ]);
      expect(await tenant.run(codes.join(orders, 'code', { type: 'anti' }))).toEqual([{ code: 'A' }]);
      expect(await tenant.run(orders.filter('total > 0 or total is null').apply(Count.globally()))).toEqual([
        { count: 2 },
      ]);
      // Being listed as shared does not lift the condition from a table that has the column.
      expect(await db.scoped({ where: { tenant_id: '8' }, shared: ['scoped_orders'] }).run(sum)).toEqual([{ sum: 20 }]);
      await fails(() => db.scoped({ where: { tenant_id: 7 } }).run(codes), 'OUT_OF_SCOPE', 'list it in shared');
    });

    test("is not moved by a pipeline's own column of that name", async () => {
      const { tenant } = await shop();
      const moved = orders.derive('tenant_id = 7').apply(Sum.perKey('tenant_id', 'total'));
      expect(await tenant.run(moved)).toEqual([{ tenant_id: 7, sum: 3 }]);
      expect(await tenant.run(orders.derive('tenant_id = 7').select('tenant_id'))).toHaveLength(2);
      for (const type of ['boolean', 'real', 'text', 'epochSeconds'])
        await fails(() => tenant.run(table('scoped_orders', { tenant_id: type })), 'SCHEMA_MISMATCH', 'sets the scope');
      expect(await tenant.run(table('scoped_orders', { tenant_id: 'bigint' }))).toEqual(
        Array(2).fill({ tenant_id: 7n }),
      );
    });

    test("does not fail on another tenant's values", async () => {
      const { tenant } = await shop();
      const field = (c) => c.meta.field('n', 'integer');
      const count = async (rows) => (await tenant.run(rows)).length;
      expect(await count(orders.filter((c) => field(c).gt(1).and(c.total.gt(0))))).toBe(1);
      expect(await count(orders.derive((c) => ({ n: field(c) })).filter('n > 0'))).toBe(2);
      expect(await count(orders.join(codes, 'code').filter((c) => c.tags.arrayLength().gt(0)))).toBe(1);
    });

    test('only narrows when it is scoped again', async () => {
      const { db, tenant } = await shop();
      expect(await tenant.scoped({ where: { code: 'b' } }).run(sum)).toEqual([{ sum: 2 }]);
      expect(await tenant.scoped({ where: { tenant_id: 8 } }).run(sum)).toEqual([{ sum: 0 }]);
      const wider = db.scoped({ where: { tenant_id: 7 } }).scoped({ where: { code: 'a' }, shared: ['scoped_codes'] });
      await fails(() => wider.run(codes), 'OUT_OF_SCOPE', 'tenant_id');
    });

    test('puts buckets and date comparisons on its clock', async () => {
      const { db } = await shop();
      const tenant = db.scoped({ where: { tenant_id: 7 }, timeZone: 'America/New_York' });
      const days = (rows) => rows.derive('d = day(at)').apply(Sum.perKey('d', 'total')).orderBy('d');
      expect(await tenant.run(days(orders))).toEqual([
        { d: '2024-02-29', sum: 1 },
        { d: '2024-03-01', sum: 2 },
      ]);
      const march = days(orders.filter("at >= '2024-03-01'"));
      expect(await tenant.scoped({ where: { tenant_id: 7 } }).run(march)).toEqual([{ d: '2024-03-01', sum: 2 }]);
      expect(await tenant.run(march.inTimeZone('UTC'))).toEqual([{ d: '2024-03-01', sum: 3 }]);
    });

    test('describes only what it may read', async () => {
      const { db, tenant } = await shop();
      const listed = (await tenant.tables()).filter(({ name }) => /^scoped_(orders|codes)/.test(name));
      expect(listed.map(({ name, rows }) => [name, rows])).toEqual([
        ['scoped_codes', 2],
        ['scoped_orders', 2],
      ]);
      const { sql, parameters, plan } = await tenant.explain(sum);
      expect([sql.includes('tenant_id'), /7/.test(sql + parameters), /rows/i.test(plan)]).toEqual([true, true, false]);
      const catalog = {
        sqlite: ['sqlite_schema', 'name'],
        postgres: ['pg_settings', 'name'],
        duckdb: ['information_schema.tables', 'table_name'],
        clickhouse: ['system.tables', 'name'],
      }[db.dialect];
      const named = db.scoped({ where: { [catalog[1]]: 'scoped_orders' }, shared: [catalog[0]] });
      await expect(named.run(table(catalog[0], { [catalog[1]]: 'text?' }))).rejects.toThrow(/catalog table|no table/);
    });

    test('quotes no value that a load has recorded', async () => {
      const db = await database();
      const rows = [...Array(30).keys()].map((n) => ({ tenant_id: 7, amount: String(n) }));
      await db.ingest([...rows, { tenant_id: 8, amount: 'secret' }], { table: 'scoped_notes', mode: 'replace' });
      const said = async (own) => {
        const stored = await own.table('scoped_notes');
        const failures = [
          () => own.run(table('scoped_notes', { amount: 'integer' })),
          async () => stored.apply(Sum.globally('amount')),
        ];
        const messages = await Promise.all(failures.map((work) => work().catch(String)));
        return [JSON.stringify([stored.columns, await own.tables()]), ...messages].map((text) =>
          text.includes('secret'),
        );
      };
      expect(await said(db)).toContain(true);
      expect(await said(db.scoped({ where: { tenant_id: 7 } }))).toEqual([false, false, false]);
    });
  });
}
