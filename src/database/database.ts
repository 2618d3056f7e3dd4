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
import type { LineFormat, Lines } from '../present/lines.js';
import { LINE_FORMATS } from '../present/lines.js';
import { READ_OPTION_NAMES } from '../read/options.js';
import type { Source } from '../read/public-types.js';
import type { DialectName } from '../sql/dialect.js';
import { eachUntilAborted, untilAborted } from './aborting.js';
import { attachFile, place } from './attach.js';
import type { ExportOptions, ProfileOptions } from './exporting.js';
import { exportProfile, exportResult } from './exporting.js';
import { filesOf, onlyFiles } from './from-file.js';
import { checkMode, type IngestOptions, type IngestSummary, ingest, shardingOf } from './ingest.js';
import type { Queries } from './queries.js';
import { rowMaker } from './queries.js';
import { Rollups } from './rollups.js';

export interface TableOptions {
  /** Declares some columns, as `table` would, in place of what the database says of them. */
  readonly types?: Readonly<Record<string, DeclaredType>> | undefined;
}

export interface AttachOptions extends Omit<IngestOptions, 'mode' | 'rollup' | keyof ShardOptions> {
  /**
   * Builds the pipeline that will be run on the table. It is called early, when the table has the types of the first rows and
   * no rows, so it must have no side effects. Without it, the rows are loaded.
   */
  readonly query?:
    | ((db: Database, table: string) => Promise<AnyCollection | undefined> | AnyCollection | undefined)
    | undefined;
}

export interface LinesOptions extends RunOptions, Partial<LineFormat> {}

/** A connection that runs pipelines and loads files. `open` makes one. */
export class Database<DB = unknown> {
  /** The SQL that it speaks. */
  readonly dialect: DialectName;
  readonly rollups: Rollups;
  readonly #engine: Engine;
  readonly #executor: Executor;
  readonly #queries: Queries;

  /** @internal */
  constructor(queries: Queries) {
    this.#queries = queries;
    this.#executor = queries.executor;
    this.#engine = queries.executor.engine;
    this.rollups = new Rollups(queries.executor);
    this.dialect = this.#engine.dialect;
  }

  /** For `toKysely`. */
  get '~kysely'(): Kysely<DB> {
    if (this.#executor.files.size > 0) throw unsupported('toKysely cannot read an attached file. Use db.ingest.');
    return this.#engine.kysely as Kysely<DB>;
  }

  /**
   * All of a pipeline's rows.
   *
   * @example
   * const rows = await db.run(sales.apply(Mean.perKey('region', 'price')));
   */
  async run<S>(collection: AnyCollection<S>, options?: RunOptions): Promise<Row<S>[]> {
    const given = runOptions(options);
    return untilAborted(given.signal, () => this.#once(collection, given, (queries, plan) => queries.all(plan, given)));
  }

  /**
   * A pipeline's rows as they are asked for. Leaving the loop early frees the connection.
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
   * The quickest way to export: batches of rows, each an array in the order of `collection.columns`.
   * An `integer` past 2^53 comes as a bigint here.
   */
  async *batches(collection: AnyCollection, options?: RunOptions): AsyncGenerator<unknown[][], void, undefined> {
    yield* this.#batches(collection, { ...runOptions(options), largeIntegers: true });
  }

  /**
   * A pipeline's result as CSV, TSV or JSON Lines, in chunks of UTF-8. The default is CSV.
   *
   * @example
   * for await (const { bytes } of db.lines(sales, { format: 'jsonl' })) response.write(bytes);
   */
  async *lines(collection: AnyCollection, options: LinesOptions = {}): AsyncGenerator<Lines, void, undefined> {
    checkOptions(options, ['format', 'raw', 'escapeControls', ...RUN_OPTION_NAMES]);
    const { format = 'csv', raw, escapeControls, ...running } = options;
    const how = { format: checkChoice(format, LINE_FORMATS, 'The option format'), raw, escapeControls };
    const given = { ...runOptions(running), largeIntegers: true };
    yield* this.#each(collection, given, (queries, plan) => queries.lines(plan, given, how));
  }

  /**
   * The statement that `run` would send, what each rule did, and the engine's plan. Any partial states are computed, as for a run.
   *
   * @example
   * const { sql, rules } = await db.explain(sales.apply(Sum.perKey('region', 'units')));
   */
  async explain(collection: AnyCollection, options?: RunOptions): Promise<Explanation> {
    const given = runOptions(options);
    return this.#once(collection, given, (queries, plan) => queries.explain(plan, given));
  }

  /**
   * Writes a pipeline's result to a table, all or nothing, without pulling its rows through JavaScript.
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
    const rows = await this.#queries.save(planOf(collection), running, () =>
      this.#engine.startLoad(table, mode, sharding),
    );
    return { table, rows };
  }

  /**
   * Writes a pipeline's result to a file, whole or not at all: a workbook, Parquet, a chart, or a page with the chart, the table and the SQL.
   *
   * @example
   * await db.export(sales.apply(Sum.perKey('region', 'units')), 'units.html');
   */
  export(collection: AnyCollection, path: string | URL, options?: ExportOptions): Promise<void> {
    return exportResult((each, running) => this.batches(each, running), this.dialect, collection, path, options);
  }

  /** Writes a page that describes each column, with a small chart of its values. */
  profile(collection: AnyCollection, path: string | URL, options?: ProfileOptions): Promise<void> {
    return exportProfile((each, running) => this.batches(each, running), collection, path, options);
  }

  /**
   * Loads CSV, JSON, xlsx, Parquet or objects into a table, all or nothing.
   *
   * @example
   * const { rows, columns, notes } = await db.ingest('sales.csv', { table: 'sales', mode: 'replace' });
   */
  async ingest(source: Source, options: IngestOptions = {}): Promise<IngestSummary> {
    return ingest(this.#executor, source, options);
  }

  /**
   * Makes files a table of a database that was opened without a path. Unlike `ingest`, it loads the rows only if a query needs
   * them. Use it in place of `fromFile` where the columns are not known beforehand.
   *
   * @example
   * const query = async (own: Database, name: string) => (await own.table(name)).apply(Count.perKey('region'));
   * const { table } = await db.attach('sales.csv', { query });
   * const rows = await db.run(await query(db, table));
   */
  async attach(source: Source, options: AttachOptions = {}): Promise<IngestSummary> {
    checkOptions(options, [...READ_OPTION_NAMES, 'table', 'onProgress', 'query']);
    const { query, ...reading } = options;
    const expected = async (quiet: Queries, table: string): Promise<Plan | undefined> => {
      const collection = await query?.(new Database(quiet), table);
      return collection && planOf(collection);
    };
    return attachFile(this.#executor, source, reading, query && expected);
  }

  /**
   * A table as a collection, with its schema read from the database, so names and types are checked at run time.
   * Any client may yet add a missing value, so every column allows them that the engine does not hold to `not null`.
   */
  async table(name: string, options?: TableOptions): Promise<Collection> {
    const { types }: TableOptions = checkOptions(options, ['types']);
    const stored = await this.#engine.table(checkName(name, 'table'));
    const columns = stored.columns.map((column) => ({
      ...publicColumn(column),
      nullable: !column.required,
      ...(column.conventions?.refusal && { refusal: column.conventions.refusal }),
      ...(column.conventions?.offsets && { hasOffsets: true }),
    }));
    const declared = new Map(
      Object.entries(types ?? {}).map(([own, type]) => [findColumn(columns, own), declareColumn(own, type)]),
    );
    return new Collection(
      tablePlan(
        stored.name,
        columns.map((column) => declared.get(column) ?? column),
      ),
    );
  }

  /** Every table and view, with the columns that a `table(…)` declaration of it would have. */
  async tables(): Promise<TableInfo[]> {
    await this.#executor.loadFiles();
    return (await this.#engine.tables()).map((info) => ({ ...info, columns: info.columns.map(publicColumn) }));
  }

  /** Removes a table, and all that keyfold keeps about it. */
  async drop(name: string): Promise<void> {
    await this.#executor.loadFiles(checkName(name, 'table'));
    await this.#engine.drop(name);
  }

  /** Ends any open stream. A connection that an app passed to `open` stays open. */
  async close(): Promise<void> {
    await this.#executor.close();
  }

  #batches(collection: AnyCollection, options: QueryOptions): AsyncIterable<unknown[][]> {
    return this.#each(collection, options, (queries, plan) => queries.batches(plan, options));
  }

  async #once<Result>(collection: AnyCollection, options: RunOptions, work: Work<Promise<Result>>): Promise<Result> {
    const { queries, plan, close } = await place(planOf(collection), this.#queries, options);
    return work(queries, plan).finally(close);
  }

  #each<Item>(collection: AnyCollection, options: RunOptions, work: Work<AsyncIterable<Item>>): AsyncIterable<Item> {
    const own = this.#queries;
    async function* items(): AsyncIterable<Item> {
      const { queries, plan, close } = await place(planOf(collection), own, options);
      try {
        yield* work(queries, plan);
      } finally {
        await close();
      }
    }
    return options.signal ? eachUntilAborted(options.signal, items()) : items();
  }
}

type Work<Result> = (queries: Queries, plan: Plan) => Result;

const RUN_OPTION_NAMES = ['rollups', 'combine', 'signal'];

function runOptions(options: RunOptions | undefined): RunOptions {
  const { signal } = checkOptions(options, RUN_OPTION_NAMES);
  if (signal === undefined || signal instanceof AbortSignal) return options ?? {};
  throw invalid(`The option signal must be an AbortSignal, such as a controller's signal, not ${quote(signal)}.`);
}

function publicColumn({ name, type, nullable, whyText, untyped }: Column | StoredColumn): Column {
  return { name, type, nullable, ...(whyText !== undefined && { whyText }), ...(untyped && { untyped }) };
}
