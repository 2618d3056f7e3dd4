import type { Kysely } from 'kysely';
import type { Statement } from '../../compile/statement.js';
import type { Plan } from '../../plan/nodes.js';
import { nodesOf } from '../../plan/walk.js';
import { bridge } from '../bridge.js';
import { rowsDecoder } from '../decode.js';
import type {
  Engine,
  Explanation,
  Load,
  QueryOptions,
  RollupInfo,
  RollupStore,
  RunOptions,
  StoredTable,
  TableInfo,
  WriteMode,
} from '../engine.js';
import { Catalog } from './catalog.js';
import type { Connection } from './connection.js';
import { StagedLoad } from './load.js';
import { Planner } from './planner.js';
import { listRollups } from './rollups/list.js';
import { RollupKeeper } from './rollups/maintain.js';
import { pathOf, requireTable, type SqliteTable, tableNames } from './tables.js';
import { dropTable } from './write.js';

interface PlanRow {
  id: number;
  parent: number;
  detail: string;
}

export class SqliteEngine implements Engine {
  readonly dialect = 'sqlite';
  readonly kysely: Kysely<unknown>;
  readonly rollups: RollupStore;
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
    this.rollups = rollupStore(connection);
    this.files = connection.file === undefined ? [] : [connection.file];
    this.kysely = connection.appKysely ?? bridge(connection);
  }

  async all(plan: Plan, options: QueryOptions): Promise<unknown[][]> {
    const { exact, decoder } = decoding(plan, options);
    return this.#consistently(plan, options, async (statement) =>
      decoder(statement)(await this.#connection.all(statement, exact)),
    );
  }

  async *batches(plan: Plan, options: QueryOptions): AsyncIterable<unknown[][]> {
    const { exact, decoder } = decoding(plan, options);
    let batches: AsyncIterator<unknown[][]> | undefined;
    try {
      // From its first batch on, a statement reads one snapshot.
      const { first, decode } = await this.#consistently(plan, options, async (statement) => {
        await batches?.return?.();
        batches = this.#connection.batches(statement, exact)[Symbol.asyncIterator]();
        return { first: await batches.next(), decode: decoder(statement) };
      });
      for (let next = first; batches && !next.done; next = await batches.next()) yield decode(next.value);
    } finally {
      await batches?.return?.();
    }
  }

  async explain(plan: Plan, options: QueryOptions): Promise<Explanation> {
    const prepared = await this.#planner.prepare(plan, options.rollups ?? true);
    const { statement, used, passedOver } = prepared;
    const depths = new Map<number, number>();
    const lines = (await this.#connection.withPrefix<PlanRow>('explain query plan', statement)).map(
      ({ id, parent, detail }) => {
        depths.set(id, (depths.get(parent) ?? -1) + 1);
        return '  '.repeat(depths.get(id) ?? 0) + detail;
      },
    );
    const rollups = { used, passedOver, wanted: await this.#planner.wantedRollups(prepared) };
    return { sql: statement.sql, parameters: statement.parameters, plan: lines.join('\n'), rollups };
  }

  async save(plan: Plan, table: string, mode: WriteMode, options: RunOptions): Promise<number> {
    const load = await StagedLoad.begin(this.#connection, table, mode);
    try {
      const content = await this.#consistently(plan, options, (statement) => load.fill(statement));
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
    return RollupKeeper.transaction(this.#connection, async (rollups, connection) => {
      await rollups.dropAllOf(name);
      await dropTable(connection, name);
    });
  }

  close(): Promise<void> {
    return this.#connection.close();
  }

  /** Runs the plan's statement. If the schema changed under one that reads a rollup, it runs again on the table. */
  async #consistently<Result>(
    plan: Plan,
    options: RunOptions,
    work: (statement: Statement) => Promise<Result>,
  ): Promise<Result> {
    const prepared = await this.#planner.prepare(plan, options.rollups ?? true);
    const [outcome] = await Promise.allSettled([work(prepared.statement)]);
    if (await this.#planner.isOutdated(prepared)) return this.#consistently(plan, { rollups: false }, work);
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }
}

/** Bigints are slow to make. They are needed to be exact, and to tell that arithmetic overflowed into a real. */
function decoding(
  plan: Plan,
  options: QueryOptions,
): { exact: boolean; decoder(statement: Statement): ReturnType<typeof rowsDecoder> } {
  const exact =
    Boolean(options.largeIntegers) ||
    plan.columns.some(({ type }) => type === 'bigint') ||
    nodesOf(plan).some(({ kind }) => kind === 'derive');
  return { exact, decoder: ({ columns }) => rowsDecoder(columns, { ...options, exact }) };
}

function rollupStore(connection: Connection): RollupStore {
  const change = <Result>(work: (keeper: RollupKeeper) => Promise<Result>): Promise<Result> =>
    RollupKeeper.transaction(connection, work);
  return {
    add: async (table, request) =>
      (await listRollups(connection, [await change((keeper) => keeper.add(table, request))]))[0] as RollupInfo,
    list: () => listRollups(connection),
    refresh: async (name) => listRollups(connection, await change((keeper) => keeper.refresh(name))),
    drop: (name) => change((keeper) => keeper.drop(name)),
  };
}

function withoutBlobs({ name, columns }: SqliteTable): StoredTable {
  return { name, columns: columns.filter(({ blob }) => !blob) };
}
