/** Runs D1 in workerd, on this machine. */
import Sqlite from 'better-sqlite3';
import { Miniflare } from 'miniflare';
import { afterAll } from 'vitest';
import { database } from '../../support/fixtures.js';

const FORWARDER = `export default {
  async fetch(request, { DB }) {
    const statements = (await request.json()).map(([sql, parameters]) => DB.prepare(sql).bind(...parameters));
    return DB.batch(statements).then((results) => Response.json(results), ({ message }) => Response.json({ message }));
  },
}`;

/** Miniflare's own proxy takes three round trips for a statement. This takes one, to the same binding in the worker. */
export function forwarded(worker) {
  async function batch(statements) {
    const body = JSON.stringify(statements.map(({ sql, parameters }) => [sql, parameters]));
    const reply = await (await worker.dispatchFetch('http://localhost', { method: 'POST', body })).json();
    if (reply.message) throw new Error(reply.message);
    return reply;
  }
  const statement = (sql, parameters = []) => ({
    sql,
    parameters,
    bind: (...values) => statement(sql, values),
    all: async () => (await batch([{ sql, parameters }]))[0],
  });
  return { batch, prepare: statement };
}

/** Without `cf: false`, Miniflare would fetch sample data from Cloudflare. */
export function startWorker(script = FORWARDER) {
  const worker = new Miniflare({
    modules: true,
    script,
    d1Databases: ['DB'],
    compatibilityDate: '2025-01-01',
    cf: false,
  });
  afterAll(() => worker.dispose());
  return worker;
}

const quoted = (name) => `"${name.replaceAll('"', '""')}"`;

/** Replaces all tables of a D1 database by those of a better-sqlite3 one. */
export async function copyInto(binding, source) {
  const listed =
    "select name, type, sql from sqlite_schema where sql is not null and name not glob '_cf_*' and name not glob 'sqlite_*'";
  const old = (await binding.prepare(listed).all()).results.filter(({ type }) => ['table', 'view'].includes(type));
  const statements = old.map(({ type, name }) => `drop ${type} ${quoted(name)}`);
  for (const { name, type, sql } of source.prepare(listed).all()) {
    statements.push(sql);
    if (type !== 'table') continue;
    const columns = source.pragma(`table_info(${quoted(name)})`).map((column) => `quote(${quoted(column.name)})`);
    const rows = source
      .prepare(`select concat_ws(',', ${columns}) from ${quoted(name)}`)
      .pluck()
      .all();
    for (let start = 0; start < rows.length; start += 200)
      statements.push(`insert into ${quoted(name)} values (${rows.slice(start, start + 200).join('), (')})`);
  }
  if (statements.length > 0) await binding.batch(statements.map((sql) => binding.prepare(sql)));
}

/** keyfold refuses to write to D1. So a test's tables are made in better-sqlite3, and copied before each read. */
export async function seededThroughCopy(binding, options) {
  const source = new Sqlite();
  const [writer, reader] = [await database(source, options), await database(binding, options)];
  await copyInto(binding, source);
  const seed =
    (method) =>
    async (...args) => {
      const result = await writer[method](...args);
      await copyInto(binding, source);
      return result;
    };
  return Object.assign(reader, { save: seed('save'), ingest: seed('ingest'), drop: seed('drop') });
}
