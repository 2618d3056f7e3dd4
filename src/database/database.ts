import type { Kysely } from 'kysely';
import { checkChoice, checkName, checkOptions } from '../common/arguments.js';
import { type AnyCollection, planOf } from '../dsl/collection.js';
import type { Engine, RunOptions, ShardOptions, WriteMode } from '../engines/engine.js';
import { unsupported } from '../engines/errors.js';
import type { Executor } from '../exec/executor.js';
import type { Plan } from '../plan/nodes.js';
import { LINE_FORMATS, type LineFormat, type Lines } from '../present/lines.js';
import { READ_OPTION_NAMES } from '../read/options.js';
import type { Source } from '../read/public-types.js';
import { attachFile, bindFiles } from './attach.js';
import { type ExportOptions, exportProfile, exportResult, type ProfileOptions } from './exporting.js';
import { filesOf, onlyFiles } from './from-file.js';
import { checkMode, type IngestOptions, type IngestSummary, ingest, shardingOf } from './ingest.js';
import { linesOf } from './lines.js';
import type { QueryRunner } from './query-runner.js';
import { type Binder, iterateBound, Reader, RUN_OPTION_NAMES, runOptions } from './reader.js';
import { Rollups } from './rollups.js';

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
export class Database<DB = unknown> extends Reader {
  /** Adds, lists, refreshes and drops rollups. */
  readonly rollups: Rollups;
  readonly #engine: Engine;
  readonly #executor: Executor;
  readonly #runner: QueryRunner;
  readonly #bind: Binder;

  /** @internal */
  constructor(runner: QueryRunner) {
    const bind: Binder = (plan, options) => bindFiles(plan, runner, options);
    super(runner, bind);
    this.#bind = bind;
    this.#runner = runner;
    this.#executor = runner.executor;
    this.#engine = runner.executor.engine;
    this.rollups = new Rollups(runner.executor);
  }

  /** `toKysely` builds its queries on this instance. */
  get '~kysely'(): Kysely<DB> {
    if (this.#executor.hasUnloadedFiles) throw unsupported('toKysely cannot read an attached file. Use db.ingest.');
    return this.#engine.kysely as Kysely<DB>;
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
    yield* iterateBound(this.#bind, collection, given, (runner, plan) => linesOf(runner, plan, given, how));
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

  /**
   * Writes an HTML page that describes each column, with a small chart of its distribution.
   *
   * @example
   * await db.profile(sales, 'profile.html');
   */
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
   * Drops a table, along with everything that keyfold stores about it.
   *
   * @example
   * await db.drop('sales');
   */
  async drop(name: string): Promise<void> {
    await this.#executor.loadFiles(checkName(name, 'table'));
    await this.#engine.drop(name);
  }
}
