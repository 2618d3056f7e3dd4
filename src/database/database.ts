import type { Kysely } from 'kysely';
import { checkChoice, checkName, checkOptions, invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { type AnyCollection, Collection, planOf } from '../dsl/collection.js';
import { tablePlan } from '../dsl/table.js';
import type {
  Engine,
  Explanation,
  QueryOptions,
  RunOptions,
  ShardOptions,
  StoredColumn,
  TableInfo,
  WriteMode,
} from '../engines/engine.js';
import { unsupported } from '../engines/errors.js';
import type { Executor } from '../exec/executor.js';
import { type Column, declareColumn, findColumn } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import type { Row } from '../plan/schema.js';
import type { DeclaredType } from '../plan/types.js';
import { LINE_FORMATS, type LineFormat, type Lines } from '../present/lines.js';
import { READ_OPTION_NAMES } from '../read/options.js';
import type { Source } from '../read/public-types.js';
import type { DialectName } from '../sql/dialect.js';
import { eachUntilAborted, untilAborted } from './aborting.js';
import { attachFile, bindFiles } from './attach.js';
import { type ExportOptions, exportProfile, exportResult, type ProfileOptions } from './exporting.js';
import { filesOf, onlyFiles } from './from-file.js';
import { checkMode, type IngestOptions, type IngestSummary, ingest, shardingOf } from './ingest.js';
import { type QueryRunner, rowMaker } from './query-runner.js';
import { Rollups } from './rollups.js';
import { type SnapshotOptions, snapshotOf } from './snapshot.js';

export interface TableOptions {
  /** Declares the types of some columns, as `table` would, overriding the database's schema. */
  readonly types?: Readonly<Record<string, DeclaredType>> | undefined;
}

export interface AttachOptions extends Omit<IngestOptions, 'mode' | 'rollup' | keyof ShardOptions> {
  /**
   * Builds the pipeline that will run on the table. It is called early, on an empty table with the types of the first
   * rows, so it must have no side effects. Without this option, the rows are loaded.
   */
  readonly query?:
    | ((db: Database, table: string) => Promise<AnyCollection | undefined> | AnyCollection | undefined)
    | undefined;
}

export interface LinesOptions extends RunOptions, Partial<LineFormat> {}

/** A connection that runs pipelines and loads files. `open` makes one. */
export class Database<DB = unknown> {
  /** The SQL dialect of the database's engine. */
  readonly dialect: DialectName;
  /** Adds, lists, refreshes and drops rollups. */
  readonly rollups: Rollups;
  readonly #engine: Engine;
  readonly #executor: Executor;
  readonly #runner: QueryRunner;

  /** @internal */
  constructor(runner: QueryRunner) {
    this.#runner = runner;
    this.#executor = runner.executor;
    this.#engine = runner.executor.engine;
    this.rollups = new Rollups(runner.executor);
    this.dialect = this.#engine.dialect;
  }

  /** `toKysely` builds its queries on this instance. */
  get '~kysely'(): Kysely<DB> {
    if (this.#executor.hasUnloadedFiles) throw unsupported('toKysely cannot read an attached file. Use db.ingest.');
    return this.#engine.kysely as Kysely<DB>;
  }

  /**
   * Runs a pipeline and returns all its rows.
   *
   * @example
   * const rows = await db.run(sales.apply(Mean.perKey('region', 'price')));
   */
  async run<S>(collection: AnyCollection<S>, options?: RunOptions): Promise<Row<S>[]> {
    const given = runOptions(options);
    return untilAborted(given.signal, () => this.#once(collection, given, (runner, plan) => runner.all(plan, given)));
  }

  /**
   * Runs a pipeline and yields its rows on demand. Leaving the loop early frees the connection.
   *
   * @example
   * for await (const row of db.stream(sales.apply(Normalize.globally('price')))) console.log(row.norm_price);
   */
  async *stream<S>(collection: AnyCollection<S>, options?: RunOptions): AsyncGenerator<Row<S>, void, undefined> {
    const [makeRow, given] = [rowMaker<Row<S>>(planOf(collection)), runOptions(options)];
    for await (const rows of this.#batches(collection, given)) {
      for (const values of rows) {
        given.signal?.throwIfAborted();
        yield makeRow(values);
      }
    }
  }

  /**
   * Yields batches of rows, each row an array in the order of `collection.columns`. This is faster than `stream`.
   * An `integer` above 2^53 is returned as a bigint here.
   */
  async *batches(collection: AnyCollection, options?: RunOptions): AsyncGenerator<unknown[][], void, undefined> {
    yield* this.#batches(collection, { ...runOptions(options), largeIntegers: true });
  }

  /**
   * Yields a pipeline's result as CSV, TSV or JSON Lines, in chunks of UTF-8. The default is CSV.
   *
   * @example
   * for await (const { bytes } of db.lines(sales, { format: 'jsonl' })) response.write(bytes);
   */
  async *lines(collection: AnyCollection, options: LinesOptions = {}): AsyncGenerator<Lines, void, undefined> {
    checkOptions(options, ['format', 'raw', 'escapeControls', ...RUN_OPTION_NAMES]);
    const { format = 'csv', raw, escapeControls, ...running } = options;
    const how = { format: checkChoice(format, LINE_FORMATS, 'The option format'), raw, escapeControls };
    const given = { ...runOptions(running), largeIntegers: true };
    yield* this.#each(collection, given, (runner, plan) => runner.lines(plan, given, how));
  }

  /**
   * Returns the statement that `run` would send, what each rule did, and the engine's plan. It computes any partial
   * aggregate states, as a run would.
   *
   * @example
   * const { sql, rules } = await db.explain(sales.apply(Sum.perKey('region', 'units')));
   */
  async explain(collection: AnyCollection, options?: RunOptions): Promise<Explanation> {
    const given = runOptions(options);
    return this.#once(collection, given, (runner, plan) => runner.explain(plan, given));
  }

  /**
   * Returns text for a snapshot test: the statement that is really sent, and the rules, indexes and rollups that it uses. With
   * `rows`, the result follows.
   *
   * @example
   * await expect(await db.snapshot(totals, { rows: true })).toMatchFileSnapshot('totals.run.sql');
   */
  async snapshot(collection: AnyCollection, options: SnapshotOptions = {}): Promise<string> {
    checkOptions(options, ['rows', ...RUN_OPTION_NAMES]);
    const { rows, ...running } = options;
    const given = runOptions(running);
    return this.#once(collection, given, (runner, plan) => snapshotOf(runner, plan, { ...given, rows }));
  }

  /**
   * Writes a pipeline's result to a table atomically, without pulling its rows through JavaScript.
   *
   * @example
   * await db.save(sales.apply(Normalize.fit('region', 'price')), 'bounds', { mode: 'replace' });
   */
  async save(
    collection: AnyCollection,
    table: string,
    options?: Omit<RunOptions, 'signal'> & ShardOptions & { readonly mode?: WriteMode | undefined },
  ): Promise<{ table: string; rows: number }> {
    const mode = checkMode(checkOptions(options, ['mode', 'rollups', 'combine', 'cluster', 'shardBy']).mode);
    if (filesOf(planOf(collection))) throw onlyFiles('be saved to a table');
    const sharding = shardingOf(this.#engine, options);
    await this.#executor.loadFiles(checkName(table, 'table'));
    const running = { rollups: options?.rollups, combine: options?.combine };
    const rows = await this.#runner.save(planOf(collection), running, () =>
      this.#engine.startLoad(table, mode, sharding),
    );
    return { table, rows };
  }

  /**
   * Writes a pipeline's result to a file atomically: a workbook, Parquet, a chart, or a page with chart, table and SQL.
   *
   * @example
   * await db.export(sales.apply(Sum.perKey('region', 'units')), 'units.html');
   */
  export(collection: AnyCollection, path: string | URL, options?: ExportOptions): Promise<void> {
    return exportResult((each, running) => this.batches(each, running), this.dialect, collection, path, options);
  }

  /** Writes an HTML page that describes each column, with a small chart of its distribution. */
  profile(collection: AnyCollection, path: string | URL, options?: ProfileOptions): Promise<void> {
    return exportProfile((each, running) => this.batches(each, running), collection, path, options);
  }

  /**
   * Loads CSV, JSON, xlsx, Parquet or objects into a table. If the load fails, the table is unchanged.
   *
   * @example
   * const { rows, columns, notes } = await db.ingest('sales.csv', { table: 'sales', mode: 'replace' });
   */
  async ingest(source: Source, options: IngestOptions = {}): Promise<IngestSummary> {
    return ingest(this.#executor, source, options);
  }

  /**
   * Attaches files as a table of a database that was opened without a path. Unlike `ingest`, it loads the rows only if
   * a query needs them. Use it in place of `fromFile` when the columns are not known beforehand.
   *
   * @example
   * const query = async (own: Database, name: string) => (await own.table(name)).apply(Count.perKey('region'));
   * const { table } = await db.attach('sales.csv', { query });
   * const rows = await db.run(await query(db, table));
   */
  async attach(source: Source, options: AttachOptions = {}): Promise<IngestSummary> {
    checkOptions(options, [...READ_OPTION_NAMES, 'table', 'onProgress', 'query']);
    const { query, ...reading } = options;
    const expected = async (quiet: QueryRunner, table: string): Promise<Plan | undefined> => {
      const collection = await query?.(new Database(quiet), table);
      return collection && planOf(collection);
    };
    return attachFile(this.#runner, source, reading, query && expected);
  }

  /**
   * Returns a table as a collection. Its schema comes from the database, so names and types are checked at run time.
   * Every column without a `not null` constraint is nullable, since any client may still add a missing value.
   */
  async table(name: string, options?: TableOptions): Promise<Collection> {
    const { types }: TableOptions = checkOptions(options, ['types']);
    const stored = await this.#engine.table(checkName(name, 'table'));
    const columns = stored.columns.map((column) => ({
      ...publicColumn(column),
      nullable: !column.required,
      ...(column.conventions?.refusal && { refusal: column.conventions.refusal }),
      ...(column.conventions?.offsets && { hasOffsets: true }),
      ...(column.conventions?.arrays && { holdsArrays: true }),
    }));
    const declared = new Map(
      Object.entries(types ?? {}).map(([own, type]) => [findColumn(columns, own), declareColumn(own, type)]),
    );
    const typed = columns.map((column) => declared.get(column) ?? column);
    return new Collection(this.#executor.planner.withScales(tablePlan(stored.name, typed)));
  }

  /** Lists every table and view, with the columns that a `table(…)` declaration of it would have. */
  async tables(): Promise<TableInfo[]> {
    await this.#executor.loadFiles();
    return (await this.#engine.tables()).map((info) => ({ ...info, columns: info.columns.map(publicColumn) }));
  }

  /** Drops a table, along with everything that keyfold stores about it. */
  async drop(name: string): Promise<void> {
    await this.#executor.loadFiles(checkName(name, 'table'));
    await this.#engine.drop(name);
  }

  /** Closes the database and ends any open stream. A connection that an app passed to `open` stays open. */
  async close(): Promise<void> {
    await this.#executor.close();
  }

  #batches(collection: AnyCollection, options: QueryOptions): AsyncIterable<unknown[][]> {
    return this.#each(collection, options, (runner, plan) => runner.batches(plan, options));
  }

  async #once<Result>(collection: AnyCollection, options: RunOptions, work: Work<Promise<Result>>): Promise<Result> {
    const { runner, plan, close } = await bindFiles(planOf(collection), this.#runner, options);
    return work(runner, plan).finally(close);
  }

  #each<Item>(collection: AnyCollection, options: RunOptions, work: Work<AsyncIterable<Item>>): AsyncIterable<Item> {
    const own = this.#runner;
    async function* items(): AsyncIterable<Item> {
      const { runner, plan, close } = await bindFiles(planOf(collection), own, options);
      try {
        yield* work(runner, plan);
      } finally {
        await close();
      }
    }
    return options.signal ? eachUntilAborted(options.signal, items()) : items();
  }
}

type Work<Result> = (runner: QueryRunner, plan: Plan) => Result;

const RUN_OPTION_NAMES = ['rollups', 'combine', 'signal'];

function runOptions(options: RunOptions | undefined): RunOptions {
  const { signal } = checkOptions(options, RUN_OPTION_NAMES);
  if (signal === undefined || signal instanceof AbortSignal) return options ?? {};
  throw invalid(`The option signal must be an AbortSignal, such as a controller's signal, not ${quote(signal)}.`);
}

function publicColumn({ name, type, nullable, whyText, untyped, scale }: Column | StoredColumn): Column {
  return {
    name,
    type,
    nullable,
    ...(whyText !== undefined && { whyText }),
    ...(untyped && { untyped }),
    ...(scale !== undefined && { scale }),
  };
}
