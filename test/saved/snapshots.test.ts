import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { describe, expect, test } from 'vitest';
import { Count, Mean, parseQuery, Sum, snapshot, table } from '../../src/index.js';
import { QUERIES } from '../conformance/queries.js';
import { keyfold } from '../support/cli.js';
import { database, fails, scratch } from '../support/fixtures.js';
import { ANY_TABLE_IS_LARGE, tuningWith } from '../support/tuning.js';

const APP = join(QUERIES, 'app');
const app = (path?) => new Sqlite(path).exec(readFileSync(join(APP, 'schema.sql'), 'utf8'));
const orders = table('orders', { id: 'integer', customer: 'text', placed: 'date', total: 'decimal(2)' });
const ofAna = orders.filter("customer = 'ana'").apply(Sum.globally('total'));

describe('db.snapshot', () => {
  test.each(['customer-total', 'monthly-totals'])(
    'queries/app/%s.json runs as the snapshot beside it says',
    async (name) => {
      const db = await database(app());
      const query = parseQuery(readFileSync(join(APP, `${name}.json`), 'utf8'));
      await expect(await db.snapshot(query, { rows: true })).toMatchFileSnapshot(join(APP, `${name}.run.sql`));
    },
  );

  test('pins the very statement that the connection is sent', async () => {
    const sent = [];
    const connection = app();
    const prepare = connection.prepare.bind(connection);
    connection.prepare = (text) => sent.push(text) && prepare(text);
    const db = await database(connection);
    const text = await db.snapshot(ofAna);
    sent.length = 0;
    await db.run(ofAna);
    expect(sent).toContain(text.slice(0, text.indexOf(';\n')));
  });

  test('changes when an index is dropped', async () => {
    const connection = app();
    const db = await database(connection);
    expect(await db.snapshot(ofAna)).toContain('-- indexes: orders_by_customer\n');
    connection.exec('drop index orders_by_customer');
    expect(await db.snapshot(ofAna)).toContain('-- indexes: none\n');
  });

  test('names the rollup that answers, and keeps the rows inside comments', async () => {
    const db = await database();
    await db.ingest([{ k: 'a\n; drop table t' }, { k: 'b' }], { table: 't' });
    await db.rollups.add('t', { by: 'k' });
    const text = await db.snapshot(table('t', { k: 'text' }).apply(Count.perKey('k')), { rows: true });
    expect(text.slice(text.indexOf(';\n') + 2)).toBe(
      '-- rules: partial_aggregation\n-- indexes: none\n-- rollups: t_by_k\n-- rows: 2\n' +
        '-- {"k":"a\\n; drop table t","count":1}\n-- {"k":"b","count":1}\n',
    );
  });

  test('does not depend on the number of threads', async () => {
    const rows = Array.from({ length: 3000 }, (_, index) => ({ k: index % 3, x: Math.sqrt(index) }));
    const [one, several] = await Promise.all(
      [1, 3].map(async (threads) => {
        const db = await database(scratch()('a.db'), { tuning: tuningWith({ ...ANY_TABLE_IS_LARGE, threads }) });
        await db.ingest(rows, { table: 't' });
        return db.snapshot((await db.table('t')).apply(Mean.perKey('k', 'x')), { rows: true });
      }),
    );
    expect(several).toBe(one);
  });

  test('refuses an option that it does not know', async () => {
    await fails((await database(app())).snapshot(ofAna, { row: true }), 'INVALID_ARGUMENT', /"row".*"rows"/);
  });
});

describe('keyfold snapshot --db', () => {
  function project() {
    const file = scratch();
    cpSync(APP, file('queries'), { recursive: true });
    const connection = app(file('app.db'));
    const run = (...flags) => keyfold(['snapshot', file('queries'), '--db', file('app.db'), ...flags]);
    return { file, connection, run };
  }

  test('passes on queries/app, and fails with a diff once an index is dropped or a row changes', async () => {
    const { connection, run } = project();
    expect(await run('--rows', '--check')).toEqual({ code: 0, stdout: '', stderr: '4 snapshots up to date.\n' });
    connection.exec('drop index orders_by_customer; update orders set total = 20 where total = 19.99').close();
    const { code, stdout } = await run('--rows', '--check');
    expect(code).toBe(1);
    expect(stdout).toContain('--- indexes: orders_by_customer\n+-- indexes: none\n');
    expect(stdout).toContain('25.21');
  });

  test('accepts both kinds of snapshot in one command', async () => {
    const { file, connection, run } = project();
    connection.close();
    for (const name of ['customer-total.sql', 'customer-total.run.sql']) file(`queries/${name}`, 'select 1;\n');
    expect((await run('--rows')).stderr).toBe('Wrote 2 of 4 snapshots.\n');
    const text = (name) => readFileSync(file(`queries/customer-total${name}`), 'utf8');
    expect(text('.sql')).toBe(snapshot(parseQuery(text('.json'))));
    expect((await run('--rows', '--check')).code).toBe(0);
  });

  test('says that --rows needs a database', async () => {
    const { code, stderr } = await keyfold(['snapshot', APP, '--rows']);
    expect([code, stderr]).toEqual([2, expect.stringContaining('need --db')]);
  });
});
