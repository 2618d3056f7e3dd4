import type { Kysely } from 'kysely';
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
import { SqliteEngine } from '../engines/sqlite/engine.js';
import { textOrderWarnings } from '../engines/text-order.js';
import { checkName, checkOptions, invalid } from '../plan/arguments.js';
import { type Column, declareColumn, findColumn, namesOf } from '../plan/columns.js';
import { doubtsOf } from '../plan/doubts.js';
import type { Plan } from '../plan/nodes.js';
import type { Row } from '../plan/schema.js';
import type { DeclaredType } from '../plan/types.js';
import { quote } from '../plan/wording.js';
import { headingsOf } from '../present/headings.js';
import { type LineFormat, type Lines, linesOf, withHeader } from '../present/lines.js';
import type { Source } from '../read/public-types.js';
import type { DialectName } from '../sql/words.js';
import { eachUntilAborted, untilAborted } from './aborting.js';
import type { ExportOptions, ProfileOptions } from './exporting.js';
import { exportProfile, exportResult } from './exporting.js';
import type { Rehearsal } from './file-table.js';
import { FileTable } from './file-table.js';
import { filesOf, onlyFiles } from './from-file.js';
import { checkMode, type IngestOptions, type IngestSummary, ingest, shardingOf } from './ingest.js';
import { Rollups } from './rollups.js';
import { refuseAbsurdFills } from './warnings/absurd-fills.js';
import { emptyInputHint } from './warnings/empty-input.js';
import { castWarnings } from './warnings/lost-in-casts.js';
import { utcDayHints } from './warnings/utc-days.js';
import { wholeDayHints } from './warnings/whole-days.js';

export interface TableOptions {
  /** Declares some columns, as `table` would, in place of what the database says of them. */
  readonly types?: Readonly<Record<string, DeclaredType>> | undefined;
}

interface Listeners {
  onWarning(message: string): void;
  readonly onHint: ((message: string) => void) | undefined;
}

/** A connection that runs pipelines and loads files. `open` makes one. */
export class Database<DB = unknown> {
  /** The SQL that it speaks. */
  readonly dialect: DialectName;
  readonly rollups: Rollups;
  readonly #engine: Engine;
  readonly #listeners: Listeners;
  /** Each has its say on every plan before that runs. */
  readonly #files: Pick<FileTable, 'serve' | 'lines' | 'remark' | 'close'>[] = [];

  /** @internal */
  constructor(engine: Engine, listeners: Listeners) {
    this.#engine = engine;
    this.#listeners = listeners;
    this.rollups = new Rollups(engine.rollups);
    this.dialect = engine.dialect;
  }

  /** For `toKysely`. */
  get '~kysely'(): Kysely<DB> {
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
    return untilAborted(given.signal, async () => {
      const apart = await this.#apart(collection, given);
      if (apart)
        return apart.db.run(apart.collection as unknown as AnyCollection<S>, given).finally(() => apart.db.close());
      const plan = await this.#planOf(collection, given);
      const rows = await this.#engine.all(await this.#served(plan), given, rowMaker<Row<S>>(plan));
      await this.#hintIfEmpty(plan, given, rows[0] && Object.values(rows[0]));
      return rows;
    });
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

  /** The statement that `run` would send, and the engine's plan for it. */
  async explain(collection: AnyCollection, options?: RunOptions): Promise<Explanation> {
    const given = runOptions(options);
    const apart = await this.#apart(collection, given);
    if (apart) return apart.db.explain(apart.collection, given).finally(() => apart.db.close());
    const explanation = await this.#engine.explain(await this.#served(planOf(collection), false), given);
    return { ...explanation, combined: [...this.#files.map(({ remark }) => remark), ...explanation.combined] };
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
    const plan = await this.#planOf(collection, {});
    const rows = await this.#engine.save(plan, checkName(table, 'table'), mode, {
      rollups: options?.rollups,
      combine: options?.combine,
      sharding: shardingOf(this.#engine, options),
    });
    await this.#hintIfEmpty(plan, {});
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
    return ingest(this.#engine, source, options);
  }

  /**
   * For a private database: reads a source as a table, but only as far as the pipeline that `draft` builds on it needs.
   * With `isForLines`, its result will be asked for by `~lines`.
   *
   * @internal
   */
  async '~read'(
    source: Source,
    options: IngestOptions,
    draft?: (db: Database, table: string) => Promise<AnyCollection>,
    isForLines = false,
  ): Promise<IngestSummary> {
    const file = await FileTable.open(this.#engine as SqliteEngine, source, options);
    this.#files.push(file);
    const rehearse: Rehearsal = async (table) => {
      const plans: Plan[] = [];
      const quiet = new Database(this.#engine, { onWarning() {}, onHint: undefined });
      quiet.#files.push({
        serve: async (plan) => plans[plans.push(plan) - 1] as Plan,
        lines: async () => undefined,
        remark: '',
        close: async () => {},
      });
      try {
        plans.push(await quiet.#planOf(await (draft as NonNullable<typeof draft>)(quiet, table), {}));
      } catch {
        // If it is wrong under the final types too, the real run says so.
      }
      return plans;
    };
    return file.read(draft && rehearse, options.onProgress, isForLines);
  }

  /**
   * A pipeline's result as lines of text.
   *
   * @internal
   */
  async *'~lines'(collection: AnyCollection, how: LineFormat, options: RunOptions): AsyncIterable<Lines> {
    const plan = await this.#planOf(collection, options);
    const [headings, body] = [headingsOf(plan), await this.#files[0]?.lines(plan, how)];
    yield* body
      ? withHeader(headings, body, how)
      : linesOf(headings, this.#batchesOf(plan, { ...options, largeIntegers: true }), how);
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
    return (await this.#engine.tables()).map((info) => ({ ...info, columns: info.columns.map(publicColumn) }));
  }

  /** Removes a table, and all that keyfold keeps about it. */
  async drop(name: string): Promise<void> {
    await this.#engine.drop(checkName(name, 'table'));
  }

  /** Ends any open stream. A connection that an app passed to `open` stays open. */
  async close(): Promise<void> {
    await Promise.all([this.#engine.close(), ...this.#files.map((file) => file.close())]);
  }

  /** For a pipeline on files: a private database that has read them. */
  async #apart(
    given: AnyCollection,
    options: RunOptions,
  ): Promise<{ db: Database; collection: Collection } | undefined> {
    const found = filesOf(planOf(given));
    if (!found) return undefined;
    const { openPrivate } = await import('../engines/sqlite/open-file.js');
    const db = new Database(await SqliteEngine.start(openPrivate(true), this.#listeners.onWarning), this.#listeners);
    const collection: Collection = new Collection(found.plan);
    const draft = options.combine === false ? undefined : async () => collection;
    const onProgress = (): void => options.signal?.throwIfAborted();
    try {
      for (const [table, { source, options: reading, onNote }] of found.files) {
        const { notes } = await db['~read'](source, { ...reading, table, onProgress }, draft);
        for (const note of notes) onNote ? onNote(note) : this.#listeners.onWarning(`${note.source}: ${note.message}`);
      }
      return { db, collection };
    } catch (error) {
      await db.close();
      throw error;
    }
  }

  async #served(plan: Plan, isRun = true): Promise<Plan> {
    let served = plan;
    for (const file of this.#files) served = await file.serve(served, isRun);
    return served;
  }

  #batches(collection: AnyCollection, options: QueryOptions): AsyncIterable<unknown[][]> {
    const batches = this.#allBatches(collection, options);
    return options.signal ? eachUntilAborted(options.signal, batches) : batches;
  }

  async *#allBatches(collection: AnyCollection, options: QueryOptions): AsyncIterable<unknown[][]> {
    const apart = await this.#apart(collection, options);
    if (apart) {
      try {
        return yield* apart.db.#allBatches(apart.collection, options);
      } finally {
        await apart.db.close();
      }
    }
    yield* this.#batchesOf(await this.#planOf(collection, options), options);
  }

  async *#batchesOf(plan: Plan, options: QueryOptions): AsyncIterable<unknown[][]> {
    let first: unknown[] | undefined;
    for await (const rows of this.#engine.batches(await this.#served(plan), options)) {
      first ??= rows[0];
      yield rows;
    }
    await this.#hintIfEmpty(plan, options, first);
  }

  async #hintIfEmpty(plan: Plan, options: RunOptions, firstRow?: readonly unknown[]): Promise<void> {
    const { onHint } = this.#listeners;
    const hint = onHint && (await emptyInputHint(plan, firstRow, this.#prober(options), this.#files.length === 0));
    if (hint) onHint(hint);
  }

  /** Runs the further queries that warnings need. */
  #prober({ signal, combine }: RunOptions): (probe: Plan) => Promise<unknown[][]> {
    return async (probe) => this.#engine.all(await this.#served(probe), { signal, combine }, (values) => values);
  }

  async #planOf(collection: AnyCollection, options: RunOptions): Promise<Plan> {
    const plan = planOf(collection);
    const { onWarning, onHint } = this.#listeners;
    const run = this.#prober(options);
    await refuseAbsurdFills(plan, run);
    const lost = await castWarnings(plan, run);
    for (const warning of [...doubtsOf(plan), ...textOrderWarnings(plan), ...lost]) onWarning(warning);
    if (onHint) for (const hint of [...wholeDayHints(plan), ...utcDayHints(plan)]) onHint(hint);
    return plan;
  }
}

function runOptions(options: RunOptions | undefined): RunOptions {
  const { signal } = checkOptions(options, ['rollups', 'combine', 'signal']);
  if (signal === undefined || signal instanceof AbortSignal) return options ?? {};
  throw invalid(`The option signal must be an AbortSignal, such as a controller's signal, not ${quote(signal)}.`);
}

function publicColumn({ name, type, nullable, whyText, untyped }: Column | StoredColumn): Column {
  return { name, type, nullable, ...(whyText !== undefined && { whyText }), ...(untyped && { untyped }) };
}

function rowMaker<Made>(plan: Plan): (values: unknown[]) => Made {
  const names = namesOf(plan.columns);
  // A copy of this has each name as its own property already, so assigning to `__proto__` sets no prototype.
  const blank = Object.fromEntries(names.map((name) => [name, null]));
  return (values) => {
    const row: Record<string, unknown> = { ...blank };
    for (let index = 0; index < names.length; index++) row[names[index] as string] = values[index];
    return row as Made;
  };
}
