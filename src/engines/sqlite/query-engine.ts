import { hasCode } from '../../common/errors.js';
import type { Statement } from '../../compile/statement.js';
import { namesOf } from '../../plan/columns.js';
import type { CurrentSchema, QueryEngine, QueryOptions, StoredTable, TableInfo } from '../engine.js';
import { catalogVersion, recordedSources } from './catalog/entries.js';
import { proposalsFor } from './catalog/propose.js';
import { pathOf, requireTable, type SqliteTable, tableNames } from './catalog/tables.js';
import { capabilitiesOf } from './connection/capabilities.js';
import type { Connection } from './connection/connection.js';
import { decodedBatches, decodedRows } from './connection/results.js';
import { SqliteMetadata } from './metadata.js';
import { schemaCacheOf } from './schema-cache.js';

interface PlanRow {
  id: number;
  parent: number;
  detail: string;
}

/** Reads a SQLite database through any connection. It imports nothing of Node.js. */
export class SqliteQueryEngine implements QueryEngine {
  readonly dialect = 'sqlite';
  readonly connection: Connection;

  constructor(connection: Connection) {
    this.connection = connection;
  }

  /** Refuses a database that a newer keyfold wrote. */
  async start(): Promise<this> {
    try {
      await catalogVersion(this.connection);
      return this;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  get inTransaction(): boolean {
    return this.connection.inTransaction;
  }

  /** `data_version` counts only the commits of other connections, and `total_changes` no change to the schema. */
  async dataVersion(): Promise<string | undefined> {
    if ((await capabilitiesOf(this.connection)).isRemote) return undefined;
    const [row] = await this.connection.query(
      "select data_version || ' ' || total_changes() || ' ' || schema_version as version from pragma_data_version, pragma_schema_version",
    );
    return String(row?.version);
  }

  async schema(): Promise<CurrentSchema<SqliteMetadata>> {
    const cache = await schemaCacheOf(this.connection);
    return { identity: cache, writes: cache.writes, bind: (plan) => SqliteMetadata.bind(this.connection, cache, plan) };
  }

  all<Row>(statement: Statement, options: QueryOptions, make: (values: unknown[]) => Row): Promise<Row[]> {
    return decodedRows(this.connection, statement, options, make);
  }

  batches(statement: Statement, options: QueryOptions): AsyncIterable<unknown[][]> {
    return decodedBatches(this.connection, statement, options);
  }

  async explain(statement: Statement): Promise<string> {
    const { isRemote, isRestricted } = await capabilitiesOf(this.connection);
    // libSQL's driver never resets an explain. The app's connection would then read an old snapshot, and fail to write.
    if (isRemote && !isRestricted) return '';
    const depths = new Map<number, number>();
    const rows = await this.connection.withPrefix<PlanRow>('explain query plan', statement);
    const lines = rows.map(({ id, parent, detail }) => {
      depths.set(id, (depths.get(parent) ?? -1) + 1);
      return '  '.repeat(depths.get(id) ?? 0) + detail;
    });
    return lines.join('\n');
  }

  async table(name: string): Promise<StoredTable> {
    return withoutBlobs(await requireTable(this.connection, name));
  }

  async tables(): Promise<TableInfo[]> {
    const infos: TableInfo[] = [];
    for (const name of await tableNames(this.connection)) {
      // A view of a table that is gone has no columns to read, and should not hide the other tables.
      const table = await requireTable(this.connection, name).catch((error) =>
        hasCode(error, 'ENGINE_ERROR') ? undefined : Promise.reject(error),
      );
      const [counted] =
        table?.kind === 'table' ? await this.connection.query(`select count(*) as count from ${pathOf(table)}`) : [];
      const sources = table?.ingested ? namesOf(await recordedSources(this.connection, name)) : [];
      infos.push({
        name,
        columns: table ? withoutBlobs(table).columns : [],
        rows: counted && Number(counted.count),
        sources,
        ...(table?.kind === 'table' && !table.ingested && (await proposalsFor(this.connection, table))),
      });
    }
    return infos;
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}

function withoutBlobs({ name, columns }: SqliteTable): StoredTable {
  return { name, columns: columns.filter(({ blob }) => !blob) };
}
