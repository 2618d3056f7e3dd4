/**
 * This driver uses keyfold's own pool of pg connections. A pooler may hand a server's session to another client after
 * any transaction, so every statement runs in a transaction, and keyfold's settings last only as long as that does.
 */

import { pipeline } from 'node:stream/promises';
import { PostgresQueryCompiler } from 'kysely';
import type { PoolClient } from 'pg';
import { hasCode } from '../../common/errors.js';
import { postgres } from '../../compile/dialects/postgres.js';
import { wireText } from '../../compile/dialects/wire.js';
import type { Scalar, ScalarType } from '../../plan/types.js';
import { bridge } from '../bridge.js';
import { type Driver, missingDriver, type Query, quoted, stoppable } from '../external/driver.js';
import { parseServerUrl } from '../external/server-url.js';
import { requestCancel } from './cancel.js';
import { postgresDriver, translateError } from './driver.js';
import { streamRows } from './stream.js';

/** Further queries wait their turn, however long that takes. A stream or a write is not counted, since it may be waiting for a query. */
const MAX_CONCURRENT_QUERIES = 10;
const MAX_CONNECTIONS = 1000;
/** With this, a query ends soon after keyfold is killed. */
const WATCH_CLIENT = 'set local client_connection_check_interval = 1000';
const AS_TEXT = { getTypeParser: () => (text: string) => text };
const COPY_ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

export async function openPostgres(target: string, timeout: number): Promise<Driver> {
  const server = parseServerUrl(target, process.env.PGPASSWORD);
  const missing = missingDriver('PostgreSQL', 'pg pg-copy-streams');
  const { default: pg } = await import('pg').catch(missing);
  const { default: copy } = await import('pg-copy-streams').catch(missing);
  // A connection that breaks also fails whatever uses it next. Unheard, its event would crash the process.
  const pool = new pg.Pool({
    connectionString: target,
    connectionTimeoutMillis: timeout,
    max: MAX_CONNECTIONS,
    allowExitOnIdle: true,
  }).on('error', () => {});
  const attempt = <Result>(work: Promise<Result>): Promise<Result> =>
    work.catch((error) => Promise.reject(translateError(error, server)));
  const [known, inUse] = [new WeakSet<PoolClient>(), new Set<PoolClient>()];
  const usual = `begin; set local datestyle = iso; set local extra_float_digits = 1; set local lock_timeout = ${timeout}`;
  let opening = `${usual}; ${WATCH_CLIENT}`;

  const configOf = ({ sql, parameters = [] }: Query) =>
    ({ text: sql, values: Array.from(parameters), rowMode: 'array', types: AS_TEXT }) as const;
  const allOn = async (client: PoolClient, query: Query): Promise<unknown[][]> =>
    (await attempt(client.query(configOf(query)))).rows;

  /** The connection is given up, so that a request that comes late cannot hit its next query. */
  function cancel(client: PoolClient): void {
    if (!inUse.delete(client)) return;
    void requestCancel(client, timeout).then(() => {
      client.release(true);
      // A stream may have paused the socket, which then would never close.
      client.connection.stream.resume();
    });
  }
  const cancellable = <Result>(client: PoolClient, query: Pick<Query, 'signal'>, work: () => Promise<Result>) =>
    stoppable(query, () => cancel(client), work);

  /** Runs a statement that starts or ends a transaction. If it fails, the connection's state is unknown. */
  async function control(client: PoolClient, sql: string): Promise<void> {
    try {
      await allOn(client, { sql });
    } catch (error) {
      if (inUse.delete(client)) client.release(true);
      throw error;
    }
  }
  async function begin(query: Pick<Query, 'signal'> = {}): Promise<PoolClient> {
    const client = await attempt(pool.connect());
    inUse.add(client);
    if (!known.has(client)) known.add(client.on('error', () => {}));
    await cancellable(client, query, () => control(client, opening)).catch((error) => {
      cancel(client);
      throw error;
    });
    return client;
  }
  async function end(client: PoolClient, outcome: 'commit' | 'rollback'): Promise<void> {
    if (!inUse.has(client)) throw translateError(new Error('it was closed'), server);
    await control(client, outcome);
    if (inUse.delete(client)) client.release();
  }

  const waiting: (() => void)[] = [];
  let running = 0;
  async function inTransaction<Result>(
    query: Pick<Query, 'signal'>,
    work: (client: PoolClient) => Promise<Result>,
  ): Promise<Result> {
    if (++running > MAX_CONCURRENT_QUERIES) await new Promise<void>((go) => waiting.push(go));
    try {
      const client = await begin(query);
      const result = await cancellable(client, query, () => work(client)).catch(async (error) => {
        // The first error is the one worth reporting.
        await end(client, 'rollback').catch(() => {});
        throw error;
      });
      await end(client, 'commit');
      return result;
    } finally {
      running--;
      waiting.shift()?.();
    }
  }
  const all = (query: Query): Promise<unknown[][]> => inTransaction(query, (client) => allOn(client, query));

  await all({ sql: 'select 1' })
    .catch((error) => {
      // A server before version 14, or on Windows, cannot watch its client.
      if (!hasCode(error, 'ENGINE_ERROR')) throw error;
      opening = usual;
      return all({ sql: 'select 1' });
    })
    .catch((error) => pool.end().then(() => Promise.reject(error)));

  return postgresDriver({
    all,
    kysely: bridge(
      {
        query: (sql, parameters = []) =>
          inTransaction({}, async (client) => (await attempt(client.query(sql, [...parameters]))).rows),
      },
      new PostgresQueryCompiler(),
    ),
    async *batches(query) {
      const client = await begin(query);
      const batches = streamRows(client, new pg.Query(configOf(query)));
      const next = () => cancellable(client, query, () => attempt(batches.next()));
      let isDone = false;
      try {
        for (let batch = await next(); !batch.done; batch = await next()) yield batch.value;
        isDone = true;
      } finally {
        if (!isDone) cancel(client);
      }
      await end(client, 'commit');
    },
    async begin() {
      const client = await begin();
      return {
        all: (query) => allOn(client, query),
        insert: (table, types, values) =>
          attempt(
            pipeline(
              [copyText(types, values)],
              client.query(copy.from(`copy ${quoted({ dialect: postgres }, table)} from stdin`)),
            ),
          ),
        end: (outcome) => end(client, outcome),
      };
    },
    async close() {
      for (const client of [...inUse]) cancel(client);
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
