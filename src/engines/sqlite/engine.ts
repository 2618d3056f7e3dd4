import type { Kysely } from 'kysely';
import type { Statement } from '../../compile/statement.js';
import type { Plan } from '../../plan/nodes.js';
import { nodesOf } from '../../plan/walk.js';
import { rowsDecoder } from '../decode.js';
import type { Engine, Explanation, Load, QueryOptions, StoredTable, TableInfo, WriteMode } from '../engine.js';
import { bridge } from './bridge.js';
import { Catalog } from './catalog.js';
import type { Connection } from './connection.js';
import { StagedLoad } from './load.js';
import { Planner } from './planner.js';
import { pathOf, requireTable, type SqliteTable, tableNames } from './tables.js';
import { dropTable } from './write.js';

interface PlanRow {
  id: number;
  parent: number;
  detail: string;
}

export class SqliteEngine implements Engine {
  readonly kysely: Kysely<unknown>;
  readonly files: readonly string[];
  readonly #connection: Connection;
  readonly #planner: Planner;

  /** Refuses a database that a newer keyfold wrote. */
  static async start(connection: Connection): Promise<SqliteEngine> {
    try {
      await new Catalog(connection).version();
      return new SqliteEngine(connection);
    } catch (error) {
      await connection.close();
      throw error;
    }
  }

  private constructor(connection: Connection) {
    this.#connection = connection;
    this.#planner = new Planner(connection);
    this.files = connection.file === undefined ? [] : [connection.file];
    this.kysely = connection.appKysely ?? bridge(connection);
  }

  async all(plan: Plan, options: QueryOptions): Promise<unknown[][]> {
    const { statement, exact, decode } = await this.#prepare(plan, options);
    return decode(await this.#connection.all(statement, exact));
  }

  async *batches(plan: Plan, options: QueryOptions): AsyncIterable<unknown[][]> {
    const { statement, exact, decode } = await this.#prepare(plan, options);
    for await (const rows of this.#connection.batches(statement, exact)) yield decode(rows);
  }

  async explain(plan: Plan, options: QueryOptions): Promise<Explanation> {
    const { statement } = await this.#prepare(plan, options);
    const depths = new Map<number, number>();
    const lines = (await this.#connection.withPrefix<PlanRow>('explain query plan', statement)).map(
      ({ id, parent, detail }) => {
        depths.set(id, (depths.get(parent) ?? -1) + 1);
        return '  '.repeat(depths.get(id) ?? 0) + detail;
      },
    );
    return { sql: statement.sql, parameters: statement.parameters, plan: lines.join('\n') };
  }

  async save(plan: Plan, table: string, mode: WriteMode): Promise<number> {
    const load = await StagedLoad.begin(this.#connection, table, mode);
    try {
      const content = await load.fill((await this.#prepare(plan, {})).statement);
      await load.commit(content);
      return content.rows;
    } finally {
      await load.close();
    }
  }

  startLoad(table: string, mode: WriteMode): Promise<Load> {
    return StagedLoad.begin(this.#connection, table, mode);
  }

  async table(name: string): Promise<StoredTable> {
    return withoutBlobs(await requireTable(this.#connection, name));
  }

  async tables(): Promise<TableInfo[]> {
    const infos: TableInfo[] = [];
    for (const name of await tableNames(this.#connection)) {
      // A view of a table that is gone has no columns to read, and should not hide the other tables.
      const table = await requireTable(this.#connection, name).catch((error) =>
        error.code === 'ENGINE_ERROR' ? undefined : Promise.reject(error),
      );
      const [counted] =
        table?.kind === 'table' ? await this.#connection.query(`select count(*) as count from ${pathOf(table)}`) : [];
      const sources = table?.ingested ? await new Catalog(this.#connection).sources(name) : [];
      infos.push({
        name,
        columns: table ? withoutBlobs(table).columns : [],
        rows: counted && Number(counted.count),
        sources,
      });
    }
    return infos;
  }

  drop(name: string): Promise<void> {
    return this.#connection.transaction((connection) => dropTable(connection, name));
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  async #prepare(
    plan: Plan,
    options: QueryOptions,
  ): Promise<{ statement: Statement; exact: boolean; decode: ReturnType<typeof rowsDecoder> }> {
    const statement = await this.#planner.prepare(plan);
    // Bigints are slow to make. They are needed to be exact, and to tell that arithmetic overflowed into a real.
    const exact =
      Boolean(options.largeIntegers) ||
      plan.columns.some(({ type }) => type === 'bigint') ||
      nodesOf(plan).some(({ kind }) => kind === 'derive');
    return { statement, exact, decode: rowsDecoder(statement.columns, { ...options, exact }) };
  }
}

function withoutBlobs({ name, columns }: SqliteTable): StoredTable {
  return { name, columns: columns.filter(({ blob }) => !blob) };
}
