import type { Kysely } from 'kysely';
import { hasCode } from '../../common/errors.js';
import type { Statement } from '../../compile/statement.js';
import { namesOf } from '../../plan/columns.js';
import { bridge } from '../bridge.js';
import type {
  CurrentSchema,
  Engine,
  Load,
  QueryOptions,
  RollupStore,
  StoredTable,
  TableInfo,
  WriteMode,
} from '../engine.js';
import { Catalog } from './catalog/catalog.js';
import { proposalsFor } from './catalog/propose.js';
import { pathOf, requireTable, type SqliteTable, tableNames } from './catalog/tables.js';
import type { Connection } from './connection/connection.js';
import { decodedBatches, decodedRows } from './connection/results.js';
import { StagedLoad } from './load/staged-load.js';
import { dropTable } from './load/write.js';
import { SqliteMetadata } from './metadata.js';
import { rollupStore } from './rollups/index.js';
import { RollupMaintainer } from './rollups/maintain.js';
import { schemaCacheOf } from './schema-cache.js';

interface PlanRow {
  id: number;
  parent: number;
  detail: string;
}

export class SqliteEngine implements Engine {
  readonly dialect = 'sqlite';
  readonly rollups: RollupStore;
  readonly files: readonly string[];
  readonly connection: Connection;

  /** Refuses a database that a newer keyfold wrote. */
  static async start(connection: Connection, onWarning: (message: string) => void): Promise<SqliteEngine> {
    try {
      await new Catalog(connection).version();
      return new SqliteEngine(connection, onWarning);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  private constructor(connection: Connection, onWarning: (message: string) => void) {
    this.connection = connection;
    this.rollups = rollupStore(connection, onWarning);
    this.files = connection.file === undefined ? [] : [connection.file];
  }

  get kysely(): Kysely<unknown> {
    return this.connection.appKysely ?? bridge(this.connection);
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
    const depths = new Map<number, number>();
    const rows = await this.connection.withPrefix<PlanRow>('explain query plan', statement);
    const lines = rows.map(({ id, parent, detail }) => {
      depths.set(id, (depths.get(parent) ?? -1) + 1);
      return '  '.repeat(depths.get(id) ?? 0) + detail;
    });
    return lines.join('\n');
  }

  startLoad(table: string, mode: WriteMode): Promise<Load> {
    return StagedLoad.begin(this.connection, table, mode);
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
      const sources = table?.ingested ? namesOf(await new Catalog(this.connection).sources(name)) : [];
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

  drop(name: string): Promise<void> {
    return RollupMaintainer.transaction(this.connection, async (rollups, connection) => {
      await rollups.dropAllOf(name);
      await dropTable(connection, name);
    });
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}

function withoutBlobs({ name, columns }: SqliteTable): StoredTable {
  return { name, columns: columns.filter(({ blob }) => !blob) };
}
