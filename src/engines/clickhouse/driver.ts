/** This driver reaches ClickHouse over HTTP. */

import { clickhouse } from '../../compile/dialects/clickhouse/dialect.js';
import { EXACT_REALS } from '../../sql/clickhouse-settings.js';
import { type Driver, missingDriver, type NativeTable, type Query, quoted, type TableRef } from '../external/driver.js';
import { parseServerUrl } from '../external/server-url.js';
import { keepingAccess } from './access-control.js';
import { translateError } from './errors.js';
import { definitions, describe, type Fields, TABLE_NAMES } from './schema.js';
import { openSession } from './session.js';
import { CURRENT_SETTINGS, SEQUENTIAL, settingsIn, settingsToSend, withoutSettings } from './settings.js';

/** A valid query may send nothing for a long time. */
const REQUEST_TIMEOUT = 24 * 3_600_000;
/** Describing a table takes as long as many a query does, so a burst of queries shares one description. */
const SCHEMA_CACHE_MILLISECONDS = 1000;
/** An open stream holds its connection, so with few of them a query inside one could wait for ever. */
const MAX_CONNECTIONS = 1000;

export async function openClickHouse(target: string, timeout: number, uploadBytes: number): Promise<Driver> {
  const server = parseServerUrl(target, process.env.CLICKHOUSE_PASSWORD);
  const { createClient, ClickHouseLogLevel } = await import('@clickhouse/client').catch(
    missingDriver('ClickHouse', '@clickhouse/client'),
  );
  const { protocol, hostname, port, username, password, pathname, searchParams } = server.url;
  const isSecure = protocol === 'clickhouses:' || /^(?:true|1)$/.test(searchParams.get('secure') ?? '');
  const client = createClient({
    url: isSecure ? `https://${hostname}:${port || 8443}` : `http://${hostname}:${port || 8123}`,
    username: decodeURIComponent(username) || searchParams.get('user') || process.env.CLICKHOUSE_USER || 'default',
    password: decodeURIComponent(password) || searchParams.get('password') || process.env.CLICKHOUSE_PASSWORD || '',
    database: decodeURIComponent(pathname.slice(1)) || searchParams.get('database') || 'default',
    clickhouse_settings: settingsIn(server.url),
    max_open_connections: MAX_CONNECTIONS,
    request_timeout: REQUEST_TIMEOUT,
    use_multipart_params_auto: true,
    log: { level: ClickHouseLogLevel.OFF },
  });
  const current = new Map<string, string>();
  const settings: Record<string, string> = {};
  const hasFixedSettings = (): boolean => current.get('readonly') === '1';
  // An old server does not know that setting, and then may read a real from text one digit off.
  const adapt = (sql: string): string =>
    hasFixedSettings() || !current.has('precise_float_parsing') ? without(EXACT_REALS, sql) : sql;
  const request = ({
    sql,
    parameters = [],
    readsOwnWrites,
  }: Query): { query: string; query_params: Fields; clickhouse_settings: typeof settings } => ({
    query: adapt(sql),
    clickhouse_settings: { ...settings, ...(readsOwnWrites && !hasFixedSettings() && SEQUENTIAL) },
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
  async function* batches(asked: Query): AsyncIterable<unknown[][]> {
    const query = hasFixedSettings() ? asText(asked) : asked;
    let isEmpty = true;
    for await (const rows of objects(query)) {
      isEmpty = false;
      yield rows.map((row) => query.columns?.map(({ name }) => row[name]) ?? Object.values(row));
    }
    if (isEmpty) yield [];
  }
  const reader = {
    all: (query: Query) => gather(batches(query)),
    describe: (table: TableRef) => describe((sql) => gather(objects({ sql })), table),
  };
  try {
    for (const { name, value } of await gather(
      objects({ sql: CURRENT_SETTINGS, signal: AbortSignal.timeout(timeout) }),
    ))
      current.set(String(name), String(value));
    Object.assign(settings, settingsToSend(current, server.label));
  } catch (error) {
    await client.close();
    throw error;
  }
  // Comments and window functions came soon after that setting.
  const isOld = !current.has('limit');

  const described = new Map<string, { table: NativeTable; until: number }>();

  return {
    all: reader.all,
    async describe(place) {
      const name = JSON.stringify(place);
      const cached = described.get(name);
      if (cached && cached.until > Date.now()) return cached.table;
      const table = await reader.describe(place);
      if (table) described.set(name, { table, until: Date.now() + SCHEMA_CACHE_MILLISECONDS });
      return table;
    },
    dialect: hasFixedSettings() ? withoutSettings : clickhouse,
    definitions: isOld ? { ...definitions, comment: () => [] } : definitions,
    numberRows: isOld ? (sql) => selecting('*, toInt64(rowNumberInAllBlocks() + 1)', sql) : undefined,
    hasTransactions: false,
    keepingAccess,
    batches,
    tableNames: async () => (await reader.all({ sql: TABLE_NAMES })).map(String),
    explain: async ({ sql, parameters }) =>
      (await reader.all({ sql: `select * from (explain ${sql})`, parameters })).join('\n'),
    close: () => client.close(),
    async begin() {
      described.clear();
      const knows = (setting: string): boolean => current.has(setting);
      return openSession({ ...reader, client, server, settings, uploadBytes, knows, adapt }, () => described.clear());
    },
  };
}

function without(setting: string, sql: string): string {
  return sql.replace(/\nsettings ([\w =,]+)$/, (_all, list: string) => {
    const rest = list.split(', ').filter((each) => each !== setting);
    return rest.length > 0 ? `\nsettings ${rest.join(', ')}` : '';
  });
}

/** Selects every column as text, for a user who may not make JSON quote large integers and infinities. */
function asText(query: Query): Query {
  const names = query.columns?.map(({ name }) => quoted({ dialect: clickhouse }, name));
  const texts = names?.map((name, index) => `toString(${name}) as _keyfold_${index}`);
  const columns = names?.map((_, index) => ({ name: `_keyfold_${index}` }));
  return texts ? { ...query, columns, sql: selecting(texts.join(), query.sql) } : query;
}

/** The inner statement's settings move to the outer one. */
function selecting(list: string, inner: string): string {
  const [body, tail = ''] = inner.split(/(?=\nsettings [\w =,]+$)/);
  return `select ${list} from (${body})${tail}`;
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
