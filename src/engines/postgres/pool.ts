/** PostgreSQL through keyfold's own pool of pg connections: a cursor for streams, and COPY for loads. */

import { pipeline } from 'node:stream/promises';
import { PostgresQueryCompiler } from 'kysely';
import type { PoolClient } from 'pg';
import { postgres } from '../../compile/dialects/postgres.js';
import { wireText } from '../../compile/dialects/wire.js';
import type { Scalar, ScalarType } from '../../plan/types.js';
import { bridge } from '../bridge.js';
import { type Driver, missingDriver, type Query, quoted, stoppable } from '../external/driver.js';
import { parseServerUrl } from '../external/server-url.js';
import { postgresDriver, translateError } from './driver.js';

const ROWS_A_BATCH = 2000;
/** Further queries wait their turn, however long that takes. A stream or a write is not counted, since it may be waiting for a query. */
const QUERIES_AT_ONCE = 10;
const MOST_CONNECTIONS = 1000;
const AS_TEXT = { getTypeParser: () => (text: string) => text };
const COPY_ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

export async function openPostgres(target: string, timeout: number): Promise<Driver> {
  const server = parseServerUrl(target, process.env.PGPASSWORD);
  const missing = missingDriver('PostgreSQL', 'pg pg-cursor pg-copy-streams');
  const { default: pg } = await import('pg').catch(missing);
  const { default: Cursor } = await import('pg-cursor').catch(missing);
  const { default: copy } = await import('pg-copy-streams').catch(missing);
  // A connection that breaks also fails whatever uses it next. Unheard, its event would crash the process.
  const pool = new pg.Pool({
    connectionString: target,
    connectionTimeoutMillis: timeout,
    max: MOST_CONNECTIONS,
    allowExitOnIdle: true,
  }).on('error', () => {});
  const attempt = <Result>(work: Promise<Result>): Promise<Result> =>
    work.catch((error) => Promise.reject(translateError(error, server)));
  const [prepared, held] = [new WeakSet<PoolClient>(), new Set<PoolClient>()];

  async function acquire(): Promise<PoolClient> {
    const client = await attempt(pool.connect());
    held.add(client);
    if (prepared.has(client)) return client;
    prepared.add(client.on('error', () => {}));
    await orGiveUp(client, { sql: `set datestyle = iso; set extra_float_digits = 1; set lock_timeout = ${timeout}` });
    return client;
  }
  async function orGiveUp(client: PoolClient, query: Query): Promise<void> {
    try {
      await allOn(client, query);
    } catch (error) {
      release(client, true);
      throw error;
    }
  }
  const release = (client: PoolClient, isBroken = false): void =>
    void (held.delete(client) && client.release(isBroken));
  const allOn = async (client: PoolClient, { sql, parameters = [] }: Query): Promise<unknown[][]> =>
    (await attempt(client.query({ text: sql, values: [...parameters], rowMode: 'array', types: AS_TEXT }))).rows;

  /** The connection is given up, so that a request that comes late cannot hit its next query. */
  function cancel(client: PoolClient): void {
    release(client, true);
    pool.query('select pg_cancel_backend($1)', [Reflect.get(client, 'processID')]).catch(() => {});
  }

  const waiting: (() => void)[] = [];
  let running = 0;
  async function all(query: Query): Promise<unknown[][]> {
    if (++running > QUERIES_AT_ONCE) await new Promise<void>((go) => waiting.push(go));
    try {
      const client = await acquire();
      return await stoppable(
        query,
        () => cancel(client),
        () => allOn(client, query),
      ).finally(() => release(client));
    } finally {
      running--;
      waiting.shift()?.();
    }
  }

  await all({ sql: 'select 1' }).catch((error) => pool.end().then(() => Promise.reject(error)));

  return postgresDriver({
    all,
    kysely: bridge(
      { query: async (sql, parameters = []) => (await attempt(pool.query(sql, [...parameters]))).rows },
      new PostgresQueryCompiler(),
    ),
    async *batches(query) {
      const { sql, parameters = [] } = query;
      const client = await acquire();
      let isDone = false;
      try {
        const cursor = client.query(new Cursor<unknown[]>(sql, [...parameters], { rowMode: 'array', types: AS_TEXT }));
        while (!isDone) {
          const rows = await stoppable(
            query,
            () => cancel(client),
            () => attempt(cursor.read(ROWS_A_BATCH)),
          );
          isDone = rows.length < ROWS_A_BATCH;
          yield rows;
        }
      } finally {
        // Closing the connection is the one way to leave a cursor that cannot wait on a lost server.
        release(client, !isDone);
      }
    },
    async begin() {
      const client = await acquire();
      await orGiveUp(client, { sql: 'begin' });
      return {
        all: (query) => allOn(client, query),
        insert: (table, types, values) =>
          attempt(
            pipeline(
              [copyText(types, values)],
              client.query(copy.from(`copy ${quoted({ dialect: postgres }, table)} from stdin`)),
            ),
          ),
        end: async (outcome) => void (await allOn(client, { sql: outcome }).finally(() => release(client))),
      };
    },
    async close() {
      for (const client of [...held]) release(client, true);
      await pool.end();
    },
  });
}

function copyText(types: readonly ScalarType[], values: readonly Scalar[]): string {
  let text = '';
  for (const [index, value] of values.entries()) {
    const type = types[index % types.length] as ScalarType;
    const cell =
      value === null
        ? '\\N'
        : type === 'text'
          ? String(value).replace(/[\\\t\n\r]/g, (found) => COPY_ESCAPES[found] ?? found)
          : wireText(value, type);
    text += cell + ((index + 1) % types.length === 0 ? '\n' : '\t');
  }
  return text;
}
