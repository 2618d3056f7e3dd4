import { checkCount, checkName, checkOptions, invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { type AnyCollection, Collection, planOf } from '../dsl/collection.js';
import { tablePlan } from '../dsl/table.js';
import type { Explanation, QueryEngine, QueryOptions, RunOptions, StoredColumn, TableInfo } from '../engines/engine.js';
import { unsupported } from '../engines/errors.js';
import type { Executor } from '../exec/executor.js';
import { type Column, declareColumn, findColumn } from '../plan/columns.js';
import type { Plan } from '../plan/nodes.js';
import type { Row } from '../plan/schema.js';
import type { DeclaredType } from '../plan/types.js';
import { nodesOf } from '../plan/walk.js';
import type { DialectName } from '../sql/dialect.js';
import { eachUntilAborted, untilAborted } from './aborting.js';
import { QueryRunner, rowMaker } from './query-runner.js';
import { outOfScope, ScopedEngine, type ScopeOptions } from './scoped.js';
import { type SnapshotOptions, snapshotOf } from './snapshot.js';
import { changingResults, type WatchOptions } from './watch.js';

export interface TableOptions {
  /** Declares the types of some columns, as `table` would, overriding the database's schema. */
  readonly types?: Readonly<Record<string, DeclaredType>> | undefined;
}

/**
 * A plan, and the runner for the database in which it runs.
 * @internal
 */
export interface BoundPlan {
  readonly runner: QueryRunner<QueryEngine>;
  readonly plan: Plan;
  close?(): Promise<void>;
}

/**
 * Decides what really runs for a pipeline's plan, and where.
 * @internal
 */
export type Binder = (plan: Plan, options: RunOptions) => Promise<BoundPlan>;

type Work<Result> = (runner: BoundPlan['runner'], plan: Plan) => Result;

/** The part of a database that runs pipelines. It writes nothing, and needs no module of Node.js. */
export class Reader {
  /** The SQL dialect of the database's engine. */
  readonly dialect: DialectName;
  readonly #executor: Executor<QueryEngine>;
  readonly #listeners: QueryRunner['listeners'];
  readonly #bind: Binder;
  readonly #watches = new Set<AbortController>();

  /** @internal */
  constructor({ executor, listeners }: QueryRunner<QueryEngine>, bind: Binder) {
    this.#listeners = listeners;
    this.#executor = executor;
    this.#bind = bind;
    this.dialect = executor.engine.dialect;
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
   * Yields batches of rows, each row an array in the order of `collection.columns`. This is faster than `stream`. An
   * `integer` above 2^53 is returned as a bigint here.
   *
   * @example
   * for await (const rows of db.batches(sales.select('day', 'units'))) console.log(rows); // [['2024-01-09', 12], …]
   */
  async *batches(collection: AnyCollection, options?: RunOptions): AsyncGenerator<unknown[][], void, undefined> {
    yield* this.#batches(collection, { ...runOptions(options), largeIntegers: true });
  }

  /**
   * Yields a pipeline's rows now, and again after each commit that changes them, by this process or another. The loop
   * ends without an error when the signal aborts or the database is closed.
   *
   * @example
   * for await (const rows of db.watch(sales.apply(Sum.perKey('region', 'units')), { signal })) console.log(rows);
   */
  async *watch<S>(collection: AnyCollection<S>, options?: WatchOptions): AsyncGenerator<Row<S>[], void, undefined> {
    const { interval, ...given }: WatchOptions = checkOptions(options, ['interval', ...RUN_OPTION_NAMES]);
    if (interval !== undefined) checkCount(interval, 'The option interval');
    if (nodesOf(planOf(collection)).some((node) => 'file' in node))
      throw unsupported('watch needs tables, and not a file.');
    const [outer, own] = [runOptions(given).signal, new AbortController()];
    const running = { ...given, signal: outer ? AbortSignal.any([outer, own.signal]) : own.signal };
    // Warnings and hints would be the same each time.
    const run = (isFirst: boolean): Promise<Row<S>[]> =>
      untilAborted(running.signal, () =>
        this.#once(collection, running, (runner, plan) =>
          (isFirst ? runner : new QueryRunner(runner.executor, { onWarning() {} })).all(plan, running),
        ),
      );
    this.#watches.add(own);
    try {
      yield* changingResults(this.#executor.engine, run, running.signal, interval);
    } finally {
      this.#watches.delete(own);
    }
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
   * Returns a table as a collection. Its schema comes from the database, so names and types are checked at run time.
   * Every column without a `not null` constraint is nullable, since any client may still add a missing value.
   *
   * @example
   * const events = await db.table('events', { types: { at: 'epochMillis' } });
   */
  async table(name: string, options?: TableOptions): Promise<Collection> {
    const { types }: TableOptions = checkOptions(options, ['types']);
    const stored = await this.#executor.engine.table(checkName(name, 'table'));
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

  /**
   * Lists every table and view, with the columns that a `table(…)` declaration of it would have.
   *
   * @example
   * for (const { name, columns } of await db.tables()) console.log(name, columns.length);
   */
  async tables(): Promise<TableInfo[]> {
    await this.#executor.loadFiles();
    return (await this.#executor.engine.tables()).map((info) => ({ ...info, columns: info.columns.map(publicColumn) }));
  }

  /**
   * Returns the database as one tenant sees it. Every table that a pipeline reads gets the condition, whether or not the
   * pipeline declares that column. It is cheap enough to call for each request, and needs no closing.
   *
   * @example
   * const tenant = db.scoped({ where: { region: 'north' }, shared: ['products'], timeZone: 'Europe/Berlin' });
   * const rows = await tenant.run(sales.apply(Sum.perKey('product', 'units')));
   */
  scoped(options: ScopeOptions): Reader {
    const engine = new ScopedEngine(this.#executor, options);
    const runner = new QueryRunner(engine.executor, this.#listeners);
    return new ScopedReader(runner, async (plan) => ({ runner, plan: engine.inZone(plan) }));
  }

  /**
   * Closes the database, and ends any open stream or watch. A connection that an app passed to `open` stays open.
   *
   * @example
   * await db.close();
   */
  async close(): Promise<void> {
    for (const watch of this.#watches) watch.abort();
    await this.#executor.close();
  }

  #batches(collection: AnyCollection, options: QueryOptions): AsyncIterable<unknown[][]> {
    return iterateBound(this.#bind, collection, options, (runner, plan) => runner.batches(plan, options));
  }

  async #once<Result>(collection: AnyCollection, options: RunOptions, work: Work<Promise<Result>>): Promise<Result> {
    const { runner, plan, close } = await this.#bind(planOf(collection), options);
    return work(runner, plan).finally(close);
  }
}

/**
 * The type of a reader has none of a database's other members. A JavaScript caller is told why.
 * @internal
 */
export function readerThatRefuses(refusal: (member: string) => Error): typeof Reader {
  class Refusing extends Reader {}
  for (const name of ['save', 'ingest', 'attach', 'drop', 'rollups', 'export', 'profile', 'lines', '~kysely']) {
    const get = (): never => {
      throw refusal(name.replace('~k', 'toK'));
    };
    Object.defineProperty(Refusing.prototype, name, { get });
  }
  return Refusing;
}

const ScopedReader = readerThatRefuses((member) =>
  outOfScope(`A scoped database only runs pipelines, so ${member} needs the whole database.`),
);

/** @internal */
export function iterateBound<Item>(
  bind: Binder,
  collection: AnyCollection,
  options: RunOptions,
  work: Work<AsyncIterable<Item>>,
): AsyncIterable<Item> {
  async function* items(): AsyncIterable<Item> {
    const { runner, plan, close } = await bind(planOf(collection), options);
    try {
      yield* work(runner, plan);
    } finally {
      await close?.();
    }
  }
  return options.signal ? eachUntilAborted(options.signal, items()) : items();
}

/** @internal */
export const RUN_OPTION_NAMES = ['rollups', 'combine', 'signal'];

/** @internal */
export function runOptions(options: RunOptions | undefined): RunOptions {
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
