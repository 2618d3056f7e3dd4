/** ClickHouse has no transactions, so a session is only a sequence of statements. */

import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import type { ClickHouseClient } from '@clickhouse/client';
import { KeyfoldError } from '../../common/errors.js';
import { clickhouse } from '../../compile/dialects/clickhouse/dialect.js';
import { type Query, quoted, type Reader, type Session } from '../external/driver.js';
import type { ServerUrl } from '../external/server-url.js';
import { STAGE_PREFIX } from '../external/targets.js';
import { clientStage, type Upload } from './client-stage.js';
import { isDenial, translateError } from './errors.js';
import { rowBinary } from './row-binary.js';
import { SEQUENTIAL } from './settings.js';

/** Each insert makes a part that the server must merge, so rows are gathered. */
const BYTES_PER_INSERT = 16_000_000;
const [POLLS, POLL_MILLISECONDS] = [600, 100];

export interface Connection extends Reader {
  readonly client: ClickHouseClient;
  readonly server: ServerUrl;
  /** These settings are sent with every statement. */
  readonly settings: Readonly<Record<string, string>>;
  readonly uploadBytes: number;
  knows(setting: string): boolean;
  /** Rewrites a statement into a form that this server and user accept. */
  adapt(sql: string): string;
}

export function openSession(connection: Connection, onEnd: () => void): Session {
  const { client, server, settings, uploadBytes, knows, adapt } = connection;
  const pending: { table: string; chunks: Buffer[]; bytes: number } = { table: '', chunks: [], bytes: 0 };
  let lastId = '';
  const fail = (error: unknown): never => {
    throw translateError(error, server);
  };
  const request = (sql: string, more: Record<string, string> = {}) => {
    lastId = crypto.randomUUID();
    // A replicated table skips a block that it has seen before, as a retry. keyfold never retries, so equal rows are meant.
    // A current server deduplicates whatever the first setting says, but then goes by the token and not by the rows.
    const asNewRows = sql.startsWith('insert') && {
      insert_deduplicate: 0 as const,
      ...(knows('insert_deduplication_token') && { insert_deduplication_token: lastId }),
    };
    // Without the wait, a long statement's failure could come after a status of 200.
    return {
      query: adapt(sql),
      query_id: lastId,
      clickhouse_settings: { ...settings, wait_end_of_query: 1 as const, ...asNewRows, ...more },
    };
  };
  const post = (
    sent: ReturnType<typeof request> & { http_headers?: Record<string, string> },
    body: Iterable<Buffer> | AsyncIterable<Buffer>,
  ): Promise<string> =>
    client
      .exec({ ...sent, values: Readable.from(body, { objectMode: false }) })
      .then(({ stream }) => text(stream))
      .catch(fail);

  const flush = async (): Promise<void> => {
    if (pending.chunks.length === 0) return;
    pending.bytes = 0;
    await post(request(`insert into ${pending.table} format RowBinary`), pending.chunks.splice(0));
  };
  const upload = async ({ sql, fields, headers, body }: Upload): Promise<unknown[][]> => {
    const sent = request(sql, { ...fields, default_format: 'JSONEachRow' });
    const lines = await post({ ...sent, http_headers: headers }, body);
    return lines.split('\n').flatMap((line) => (line ? [Object.values(JSON.parse(line))] : []));
  };

  return {
    describe: connection.describe,
    all: (query) => flush().then(() => connection.all(query)),
    clientStaging: { isDenial, create: (columns, types) => clientStage(columns, types, uploadBytes, upload) },
    async insert(table, types, values) {
      pending.table = quoted({ dialect: clickhouse }, table);
      const chunk = rowBinary(types, values);
      pending.chunks.push(chunk);
      pending.bytes += chunk.length;
      if (pending.bytes >= BYTES_PER_INSERT) await flush();
    },
    async execute(query: Query) {
      await flush();
      // Only a query can carry parameters that are too long for a URL.
      if (query.parameters?.length) return void (await connection.all(query));
      // The guard against dropping a large table is not meant for a stage.
      const isStage =
        query.sql.startsWith('drop') && query.sql.includes(STAGE_PREFIX) && knows('max_table_size_to_drop');
      const more = { ...(isStage && { max_table_size_to_drop: '0' }), ...(query.readsOwnWrites && SEQUENTIAL) };
      await client.command(request(query.sql, more)).catch(fail);
    },
    async settle() {
      for (let polls = 0; polls < POLLS; polls++) {
        await setTimeout(POLL_MILLISECONDS);
        const running = await connection.all({ sql: `select 1 from system.processes where query_id = '${lastId}'` });
        if (running.length === 0) return;
      }
      throw new KeyfoldError('BUSY', 'The statement is still running.');
    },
    end: async () => onEnd(),
  };
}
