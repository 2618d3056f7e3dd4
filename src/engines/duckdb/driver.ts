/** DuckDB runs in this process. Each query has its own connection, so one may run inside another's stream. */

import type { DuckDBAppender, DuckDBConnection, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { KeyfoldError, messageOf } from '../../common/errors.js';
import { escapeControls } from '../../common/wording.js';
import { duckdb } from '../../compile/dialects/duckdb.js';
import { wireText } from '../../compile/dialects/wire.js';
import { isWhole, type Scalar, type ScalarType } from '../../plan/types.js';
import { notJson, past64Bits, violationError } from '../errors.js';
import { type Driver, missingDriver, type NativeTable, type Query, stoppable } from '../external/driver.js';
import { definitions, describe, TABLE_NAMES } from './schema.js';

export async function openDuckDb(path: string, isReadOnly: boolean): Promise<Driver> {
  const api = await import('@duckdb/node-api').catch(missingDriver('DuckDB', '@duckdb/node-api'));
  const isInMemory = path === '' || path === ':memory:';
  const settings = {
    autoinstall_known_extensions: 'false',
    ...(isReadOnly && !isInMemory && { access_mode: 'READ_ONLY' }),
  };
  const instance = await attempt(() =>
    isInMemory ? api.DuckDBInstance.create(':memory:', settings) : api.DuckDBInstance.fromCache(path, settings),
  );
  const idle: DuckDBConnection[] = [];
  const inUse = new Set<DuckDBConnection>();
  // An app can reach a file through the same instance, so only a database in memory keeps its tables' descriptions.
  const described = new Map<string, NativeTable | undefined>();

  async function acquire(): Promise<DuckDBConnection> {
    const connection = idle.pop() ?? (await instance.connect());
    inUse.add(connection);
    return connection;
  }
  const discard = (connection: DuckDBConnection): void => void (inUse.delete(connection) && connection.closeSync());

  // The driver would take a whole number for a 32-bit integer.
  const bound = ({ sql, parameters = [] }: Query): [string, DuckDBValue[]?, DuckDBType[]?] => {
    if (parameters.length === 0) return [sql];
    const types: Readonly<Record<string, DuckDBType>> = {
      number: api.DOUBLE,
      bigint: api.BIGINT,
      boolean: api.BOOLEAN,
    };
    return [sql, parameters as DuckDBValue[], parameters.map((value) => types[typeof value] ?? api.VARCHAR)];
  };
  const interruptible = <Result>(connection: DuckDBConnection, query: Query, work: () => Promise<Result>) =>
    stoppable(query, connection.interrupt.bind(connection), () => attempt(work));
  const allOn = (connection: DuckDBConnection, query: Query): Promise<unknown[][]> =>
    interruptible(connection, query, async () => (await connection.runAndReadAll(...bound(query))).getRows());

  async function all(query: Query): Promise<unknown[][]> {
    const connection = await acquire();
    return allOn(connection, query).finally(() => inUse.delete(connection) && idle.push(connection));
  }

  return {
    dialect: duckdb,
    definitions,
    hasTransactions: true,
    files: isInMemory ? [] : [path],
    all,
    tableNames: async () => (await all({ sql: TABLE_NAMES })).map(String),
    explain: async ({ sql, parameters }) =>
      (await all({ sql: `explain ${sql}`, parameters })).map(([, plan]) => plan).join('\n'),
    async describe(place) {
      const key = JSON.stringify(place);
      if (!isInMemory || !described.has(key)) described.set(key, await describe(all, place));
      return described.get(key);
    },
    // This avoids DuckDB's `stream`, whose result just ends on a failure and would look complete.
    async *batches(query) {
      const connection = await acquire();
      try {
        const result = await interruptible(connection, query, () => connection.run(...bound(query)));
        yield (await result.fetchChunk())?.getRows() ?? [];
        for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk())
          yield chunk.getRows();
      } finally {
        discard(connection);
      }
    },
    async begin() {
      const connection = await acquire();
      const inSession = (query: Query): Promise<unknown[][]> => allOn(connection, query);
      await inSession({ sql: 'begin' });
      return {
        all: inSession,
        describe: (name) => describe(inSession, name),
        execute: async (query) => void (await inSession(query)),
        insert: (table, types, values) =>
          attempt(async () => append(await connection.createAppender(table.name, table.schema), types, values)),
        async end(outcome) {
          await inSession({ sql: outcome }).finally(() => discard(connection));
          described.clear();
        },
      };
    },
    async close() {
      for (const connection of [...idle, ...inUse]) connection.closeSync();
      inUse.clear();
      instance.closeSync();
    },
  };
}

function append(appender: DuckDBAppender, types: readonly ScalarType[], values: readonly Scalar[]): void {
  for (const [index, value] of values.entries()) {
    const type = types[index % types.length] as ScalarType;
    if (value === null) appender.appendNull();
    else if (isWhole(type)) appender.appendBigInt(BigInt(value));
    else if (type === 'real') appender.appendDouble(Number(value));
    else appender.appendVarchar(wireText(value, type));
    if ((index + 1) % types.length === 0) appender.endRow();
  }
  appender.closeSync();
}

const OVERFLOW = /Overflow (?:in .* of INT64|on abs|in negation)|out of range for the destination type INT64/;

async function attempt<Result>(work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    const message = escapeControls(messageOf(error).split('\n', 1).join());
    const violation = violationError(messageOf(error).split('\n', 1).join());
    if (violation) throw violation;
    if (/Malformed JSON/.test(message)) throw notJson(error);
    if (OVERFLOW.test(message)) throw past64Bits('An integer result', error);
    const code = /not a valid DuckDB/.test(message)
      ? 'NOT_A_DATABASE'
      : /Could not set lock|conflict/i.test(message)
        ? 'BUSY'
        : /IO Error/.test(message)
          ? 'FILE_ERROR'
          : 'ENGINE_ERROR';
    throw new KeyfoldError(code, `DuckDB failed: ${message}`, { cause: error });
  }
}
