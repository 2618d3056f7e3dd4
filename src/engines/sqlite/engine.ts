import type { Kysely } from 'kysely';
import type { Statement } from '../../compile/statement.js';
import { compile } from '../../compile/statement.js';
import { hasCode } from '../../plan/errors.js';
import type { Plan } from '../../plan/nodes.js';
import { nodesOf } from '../../plan/walk.js';
import { bridge } from '../bridge.js';
import { rowsDecoder } from '../decode.js';
import type {
  Engine,
  Explanation,
  Load,
  QueryOptions,
  RollupStore,
  RunOptions,
  StoredTable,
  TableInfo,
  WriteMode,
} from '../engine.js';
import { Catalog } from './catalog.js';
import type { Exchange } from './combining/exchange.js';
import type { Scanning } from './combining/table-scan.js';
import { scanTables } from './combining/table-scan.js';
import type { Connection } from './connection.js';
import { StagedLoad } from './load.js';
import { isOutdated, prepare } from './planner.js';
import { proposalsFor } from './propose.js';
import { rollupStore } from './rollups/index.js';
import { RollupKeeper } from './rollups/maintain.js';
import { wantedRollups } from './rollups/wanted.js';
import { pathOf, requireTable, type SqliteTable, tableNames } from './tables.js';
import { dropTable } from './write.js';

interface PlanRow {
  id: number;
  parent: number;
  detail: string;
}

export class SqliteEngine implements Engine {
  readonly dialect = 'sqlite';
  readonly rollups: RollupStore;
  readonly files: readonly string[];
  readonly #connection: Connection;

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
    this.#connection = connection;
    this.rollups = rollupStore(connection, onWarning);
    this.files = connection.file === undefined ? [] : [connection.file];
  }

  /** Where keyfold opened the connection, on this thread. */
  get exchange(): Exchange | undefined {
    return this.#connection.exchange;
  }

  get kysely(): Kysely<unknown> {
    return this.#connection.appKysely ?? bridge(this.#connection);
  }

  async all<Row>(plan: Plan, options: QueryOptions, make: (values: unknown[]) => Row): Promise<Row[]> {
    const { exact, decoder } = decoding(plan, options);
    const held: Scanning[] = [];
    return this.#consistently(plan, options, held, (statement) => {
      const decode = decoder(statement);
      return this.#connection.all(statement, exact, (rows) => decode(rows).map(make), options.signal);
    }).finally(() => release(held));
  }

  async *batches(plan: Plan, options: QueryOptions): AsyncIterable<unknown[][]> {
    const { exact, decoder } = decoding(plan, options);
    const held: Scanning[] = [];
    let batches: AsyncIterator<unknown[][]> | undefined;
    try {
      // From its first batch on, a statement reads one snapshot.
      const { first, decode } = await this.#consistently(plan, options, held, async (statement) => {
        await batches?.return?.();
        batches = this.#connection.batches(statement, exact, options.signal)[Symbol.asyncIterator]();
        return { first: await batches.next(), decode: decoder(statement) };
      });
      for (let next = first; batches && !next.done; next = await batches.next()) yield decode(next.value);
    } finally {
      await batches?.return?.();
      release(held);
    }
  }

  async explain(plan: Plan, options: QueryOptions): Promise<Explanation> {
    const prepared = await prepare(this.#connection, plan, options.rollups ?? true);
    const { used, passedOver } = prepared;
    const scanning = options.combine === false ? undefined : await scanTables(this.#connection, prepared, false);
    scanning?.release();
    const statement = scanning ? compile(scanning.plan, prepared.options) : prepared.statement;
    const depths = new Map<number, number>();
    const lines = (await this.#connection.withPrefix<PlanRow>('explain query plan', statement)).map(
      ({ id, parent, detail }) => {
        depths.set(id, (depths.get(parent) ?? -1) + 1);
        return '  '.repeat(depths.get(id) ?? 0) + detail;
      },
    );
    const wanted = (await wantedRollups(this.#connection, prepared.plan)).filter((each) => typeof each !== 'string');
    const rollups = { used, passedOver, wanted };
    return {
      sql: statement.sql,
      parameters: statement.parameters,
      plan: lines.join('\n'),
      rollups,
      combined: scanning?.remarks ?? [],
    };
  }

  /** For another connection, which has the same tables. */
  async statementOf(plan: Plan): Promise<{ statement: Statement; exact: boolean }> {
    return { statement: (await prepare(this.#connection, plan, false)).statement, exact: decoding(plan, {}).exact };
  }

  async save(plan: Plan, table: string, mode: WriteMode, options: RunOptions): Promise<number> {
    const load = await StagedLoad.begin(this.#connection, table, mode);
    const held: Scanning[] = [];
    try {
      const content = await this.#consistently(plan, options, held, (statement) => load.fill(statement));
      await load.commit(content);
      return content.rows;
    } finally {
      release(held);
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
        ...(table?.kind === 'table' && !table.ingested && (await proposalsFor(this.#connection, table))),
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

  /**
   * Runs the plan's statement. If another process changed what its accumulators stand for, it runs again on the rows.
   * What it adds to `held` is for the caller to release, once the statement has ended.
   */
  async #consistently<Result>(
    plan: Plan,
    options: RunOptions,
    held: Scanning[],
    work: (statement: Statement) => Promise<Result>,
  ): Promise<Result> {
    const prepared = await prepare(this.#connection, plan, options.rollups ?? true);
    const mayCombine = options.combine !== false && prepared.scans.length > 0;
    const version = mayCombine && (await dataVersion(this.#connection));
    const scanning = mayCombine ? await scanTables(this.#connection, prepared) : undefined;
    if (scanning) held.push(scanning);
    const [outcome] = await Promise.allSettled([
      work(scanning ? compile(scanning.plan, prepared.options) : prepared.statement),
    ]);
    // Accumulators add up in another order than rows, which may overflow where theirs does not.
    const overflows =
      (scanning || prepared.used.length > 0) &&
      outcome.status === 'rejected' &&
      hasCode(outcome.reason, 'INTEGER_OVERFLOW', 'LIMIT_EXCEEDED');
    const readsAgain = scanning && nodesOf(scanning.plan).filter((node) => !('input' in node)).length > 1;
    const hasChanged = readsAgain && version !== (await dataVersion(this.#connection));
    if (overflows || hasChanged || (await isOutdated(this.#connection, prepared)))
      return this.#consistently(plan, { ...options, rollups: false, combine: false }, held, work);
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }
}

function release(held: readonly Scanning[]): void {
  for (const each of held) each.release();
}

async function dataVersion(connection: Connection): Promise<unknown> {
  return (await connection.query('pragma data_version'))[0]?.data_version;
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
  return { exact, decoder: ({ columns }) => rowsDecoder(columns, { exact, ...options }) };
}

function withoutBlobs({ name, columns }: SqliteTable): StoredTable {
  return { name, columns: columns.filter(({ blob }) => !blob) };
}
