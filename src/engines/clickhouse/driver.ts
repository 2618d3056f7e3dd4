/** ClickHouse over HTTP. It has no transactions, so a session is only a sequence of statements. */

import { Readable } from 'node:stream';
import { clickhouse } from '../../compile/dialects/clickhouse/dialect.js';
import { NOT_JSON } from '../../functions/json.js';
import { KeyfoldError, messageOf } from '../../plan/errors.js';
import { misfitError, notJson, past64Bits } from '../errors.js';
import { type Driver, missingDriver, type NativeTable, type Query } from '../external/driver.js';
import { parseServerUrl, type ServerUrl } from '../external/server-url.js';
import { rowBinary } from './row-binary.js';
import { definitions, describe, TABLE_NAMES } from './schema.js';

type Fields = Record<string, unknown>;

const SETTINGS = {
  output_format_json_quote_64bit_integers: 1,
  output_format_json_quote_denormals: 1,
  // An answer from some of the shards would look whole.
  skip_unavailable_shards: 0,
  insert_distributed_sync: 1,
} as const;

/** A query may rightly take long. */
const LONGEST_SILENCE = 24 * 3_600_000;
/** Describing a table takes as long as many a query does, so a burst of queries shares one description. */
const DESCRIPTION_MILLISECONDS = 1000;
/** Each insert makes a part that the server must merge, so rows are gathered. */
const BYTES_AN_INSERT = 16_000_000;

export async function openClickHouse(target: string, timeout: number): Promise<Driver> {
  const server = parseServerUrl(target, process.env.CLICKHOUSE_PASSWORD);
  const { createClient, ClickHouseLogLevel } = await import('@clickhouse/client').catch(
    missingDriver('ClickHouse', '@clickhouse/client'),
  );
  const { protocol, hostname, port, username, password, pathname, searchParams } = server.url;
  const isSecure = protocol === 'clickhouses:' || /^(?:true|1)$/.test(searchParams.get('secure') ?? '');
  const client = createClient({
    url: isSecure ? `https://${hostname}:${port || 8443}` : `http://${hostname}:${port || 8123}`,
    username: decodeURIComponent(username) || process.env.CLICKHOUSE_USER || 'default',
    password: decodeURIComponent(password) || process.env.CLICKHOUSE_PASSWORD || '',
    database: decodeURIComponent(pathname.slice(1)) || 'default',
    clickhouse_settings: SETTINGS,
    request_timeout: LONGEST_SILENCE,
    use_multipart_params_auto: true,
    log: { level: ClickHouseLogLevel.OFF },
  });
  const attempt = <Result>(work: Promise<Result>): Promise<Result> =>
    work.catch((error) => Promise.reject(translateError(error, server)));
  const request = ({ sql, parameters = [] }: Query): { query: string; query_params: Fields } => ({
    query: sql,
    query_params: Object.fromEntries(
      parameters.map((value, index) => [
        clickhouse.placeholder(index + 1),
        typeof value === 'bigint' ? String(value) : value,
      ]),
    ),
  });

  /** After the first rows, a failure comes as a line that is no row, or as a broken connection. */
  async function* objects(query: Query): AsyncIterable<Fields[]> {
    try {
      const result = await client.query({ ...request(query), format: 'JSONEachRow', abort_signal: query.signal });
      for await (const lines of result.stream())
        yield (lines as { text: string }[]).map(({ text }) => parseRow(text, query));
    } catch (error) {
      throw translateError(error, server);
    }
  }
  async function* batches(query: Query): AsyncIterable<unknown[][]> {
    let isEmpty = true;
    for await (const rows of objects(query)) {
      isEmpty = false;
      yield rows.map((row) => query.columns?.map(({ name }) => row[name]) ?? Object.values(row));
    }
    if (isEmpty) yield [];
  }
  const reader = {
    all: (query: Query) => gather(batches(query)),
    describe: (table: string) => describe((sql) => gather(objects({ sql })), table),
  };
  await gather(objects({ sql: 'select 1', signal: AbortSignal.timeout(timeout) })).catch((error) =>
    client.close().then(() => Promise.reject(error)),
  );

  const described = new Map<string, { table: NativeTable; until: number }>();

  return {
    all: reader.all,
    async describe(name) {
      const kept = described.get(name);
      if (kept && kept.until > Date.now()) return kept.table;
      const table = await reader.describe(name);
      if (table) described.set(name, { table, until: Date.now() + DESCRIPTION_MILLISECONDS });
      return table;
    },
    dialect: clickhouse,
    definitions,
    batches,
    tableNames: async () => (await reader.all({ sql: TABLE_NAMES })).map(String),
    explain: async ({ sql, parameters }) =>
      (await reader.all({ sql: `select * from (explain ${sql})`, parameters })).join('\n'),
    close: () => client.close(),
    async begin() {
      described.clear();
      const waiting = { table: '', parts: [] as Buffer[], bytes: 0 };
      const flush = async (): Promise<void> => {
        if (waiting.parts.length === 0) return;
        waiting.bytes = 0;
        const values = Readable.from(waiting.parts.splice(0), { objectMode: false });
        const { stream } = await attempt(
          client.exec({ query: `insert into "${waiting.table}" format RowBinary`, values }),
        );
        await attempt(stream.toArray());
      };
      return {
        describe: reader.describe,
        all: (query) => flush().then(() => reader.all(query)),
        async insert(table, types, values) {
          waiting.table = table;
          const part = rowBinary(types, values);
          waiting.parts.push(part);
          waiting.bytes += part.length;
          if (waiting.bytes >= BYTES_AN_INSERT) await flush();
        },
        async execute(query) {
          await flush();
          // Only a query can carry parameters that are too long for a URL.
          if (query.parameters?.length) return void (await reader.all(query));
          // Without this, a long statement's failure could come after a status of 200.
          await attempt(client.command({ ...request(query), clickhouse_settings: { wait_end_of_query: 1 } }));
        },
        end: async () => described.clear(),
      };
    },
  };
}

function parseRow(line: string, { columns }: Query): Fields {
  const row: Fields | undefined = line.startsWith('{') && line.endsWith('}') ? JSON.parse(line) : undefined;
  if (row && (columns?.every(({ name }) => Object.hasOwn(row, name)) ?? !('exception' in row))) return row;
  throw new Error(String(row?.exception ?? line));
}

async function gather<Row>(batches: AsyncIterable<Row[]>): Promise<Row[]> {
  const all: Row[] = [];
  for await (const rows of batches) for (const row of rows) all.push(row);
  return all;
}

const LOGIN_CODES = [192, 193, 194, 516];
const NETWORK_CODES = [32, 81, 209, 210, 279];
const CANNOT_PARSE = 6;
const THROWN_IF = 395;
const CANNOT_CONVERT = 70;

function translateError(error: unknown, { label, scrub }: ServerUrl): KeyfoldError {
  if (error instanceof KeyfoldError) return error;
  const own = String(Object(error).code);
  const message = scrub((messageOf(error) || own).split('\n', 1).join().slice(0, 500)).replace(/\.$/, '');
  const code = Number(/^\d+$/.test(own) ? own : /Code: (\d+)/.exec(message)?.[1]);
  if (LOGIN_CODES.includes(code)) {
    return new KeyfoldError(
      'CONNECTION_ERROR',
      `${label} refused the login. Check the user and the password, which can go in CLICKHOUSE_PASSWORD.`,
    );
  }
  if (Number.isNaN(code) || NETWORK_CODES.includes(code))
    return new KeyfoldError(
      'CONNECTION_ERROR',
      `The connection to ${label}, or to one of its shards, failed: ${message}.`,
    );
  const misfit = code === CANNOT_PARSE ? misfitError(messageOf(error)) : undefined;
  if (misfit) return misfit;
  if (code === THROWN_IF && message.split('while executing')[0]?.includes(NOT_JSON)) return notJson(error);
  if (code === THROWN_IF || (code === CANNOT_CONVERT && /Int64/.test(message)))
    return past64Bits('An integer result', error);
  return new KeyfoldError('ENGINE_ERROR', `ClickHouse failed: ${message}.`, { cause: error });
}
