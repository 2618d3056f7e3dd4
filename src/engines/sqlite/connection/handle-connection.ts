import { setImmediate } from 'node:timers/promises';
import type Sqlite from 'better-sqlite3';
import { hasCode } from '../../../common/errors.js';
import type { Statement } from '../../../compile/statement.js';
import { CASE_FUNCTIONS } from '../../../functions/letter-case.js';
import type { Scalar } from '../../../plan/types.js';
import { closed } from '../../errors.js';
import { loadRegexpLibrary } from '../regexp-functions.js';
import { type Connection, type Fields, insertsOf, type RowsReader, transact } from './connection.js';
import { translateError } from './errors.js';
import { ROWS_PER_BATCH, RowCollector } from './row-collector.js';
import { UserAggregates } from './user-aggregates.js';
import { VirtualTables } from './virtual-tables.js';

const MAX_CACHED_STATEMENTS = 100;

/** An app may open its handle anew for each request. */
const PREPARED = new WeakMap<object, Map<string, Sqlite.Statement>>();

export interface HandleOptions {
  /** The database's name in messages. */
  readonly label: string;
  readonly isPrivate?: boolean;
  /** Only a handle that keyfold opened has these hooks. */
  readonly owner?: {
    beforeRead?(): void;
    beforeWrite(): void;
    afterWrite(): void;
    close(): void;
    path?(): string | undefined;
  };
}

/** This connection changes settings only on its own statements, so an app's handle stays as the app set it. */
export class HandleConnection implements Connection {
  readonly isPrivate: boolean;
  readonly isOwn: boolean;
  readonly virtualTables: VirtualTables | undefined;
  readonly #handle: Sqlite.Database;
  readonly #options: HandleOptions;
  readonly #prepared: Map<string, Sqlite.Statement>;
  readonly #streams = new Set<Iterator<unknown>>();
  readonly #collector: RowCollector | undefined;
  #isClosed = false;

  constructor(handle: Sqlite.Database, options: HandleOptions) {
    this.#handle = handle;
    this.#options = options;
    this.#prepared = PREPARED.get(handle) ?? new Map();
    PREPARED.set(handle, this.#prepared);
    this.#collector = options.owner && new RowCollector(handle);
    this.virtualTables = options.owner && new VirtualTables(handle);
    this.isPrivate = options.isPrivate ?? false;
    this.isOwn = options.owner !== undefined;
    try {
      this.#attempt(() => UserAggregates.of(handle));
    } catch (error) {
      // The app has a statement open just now, so the first query that needs them tries again.
      if (!hasCode(error, 'BUSY')) throw error;
    }
    if (this.isOwn) for (const { name, run } of CASE_FUNCTIONS) handle.function(name, { deterministic: true }, run);
  }

  get identity(): object {
    return this.#handle;
  }

  get file(): string | undefined {
    return this.#handle.memory ? undefined : this.#handle.name;
  }

  sharedPath(): string | undefined {
    return this.inTransaction || this.#streams.size > 0 ? undefined : this.#options.owner?.path?.();
  }

  get inTransaction(): boolean {
    return this.#handle.inTransaction;
  }

  async query<Row = Fields>(sql: string, parameters: readonly unknown[] = []): Promise<Row[]> {
    return this.#attempt(() => this.#query(sql, parameters));
  }

  addFunction(name: string, run: () => unknown): void {
    this.#handle.function(name, { varargs: true }, run);
  }

  async all<Row>(statement: Statement, exact: boolean, read: RowsReader<Row>): Promise<Row[]> {
    if (statement.usesRegexp) await loadRegexpLibrary();
    return read(this.#step(statement, () => this.#select(statement, exact).all(statement.parameters)));
  }

  async *batches(statement: Statement, exact: boolean): AsyncIterable<unknown[][]> {
    if (statement.usesRegexp) await loadRegexpLibrary();
    const sql = this.#collector?.sqlFor(statement, exact);
    const collector = sql === undefined ? undefined : this.#collector;
    const rows = this.#step(statement, () =>
      this.#select({ ...statement, sql: sql ?? statement.sql }, exact).iterate(statement.parameters),
    );
    this.#streams.add(rows);
    try {
      for (let isDone = false; !isDone; ) {
        const batch = this.#step(statement, () => collector?.take(rows) ?? take(rows, ROWS_PER_BATCH));
        isDone = batch.length < ROWS_PER_BATCH;
        yield batch;
      }
    } finally {
      if (this.#streams.delete(rows)) rows.return?.();
    }
  }

  async withPrefix<Row = Fields>(prefix: string, statement: Statement): Promise<Row[]> {
    if (statement.usesRegexp) await loadRegexpLibrary();
    return this.#step(statement, () => this.#query(`${prefix}\n${statement.sql}`, statement.parameters));
  }

  async insert(table: string, width: number, values: readonly Scalar[]): Promise<void> {
    this.#attempt(() =>
      this.#handle.transaction(() => {
        for (const [sql, some] of insertsOf(table, width, values)) this.#prepare(sql).run(...some);
      })(),
    );
  }

  async transaction<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    // From a fresh turn of the event loop, nothing else is waiting to run between the steps of `work`.
    await setImmediate();
    this.#attempt(() => this.#options.owner?.beforeWrite());
    const result = await transact(this, work);
    this.#options.owner?.afterWrite();
    return result;
  }

  async close(): Promise<void> {
    for (const rows of this.#streams) rows.return?.();
    this.#streams.clear();
    if (!this.#isClosed) this.#options.owner?.close();
    this.#isClosed = true;
  }

  #query<Row>(sql: string, parameters: readonly unknown[]): Row[] {
    const prepared = this.#prepare<Row>(sql);
    if (prepared.reader) return prepared.raw(false).safeIntegers(false).all(parameters);
    prepared.run(parameters);
    return [];
  }

  #select(statement: Statement, exact: boolean): Sqlite.Statement<unknown[], unknown[]> {
    return this.#prepare<unknown[]>(statement.sql).raw(true).safeIntegers(exact);
  }

  #step<Result>({ functions, usesRegexp }: Statement, work: () => Result): Result {
    return this.#attempt(() =>
      functions.length > 0 || usesRegexp ? UserAggregates.of(this.#handle).during(functions, work) : work(),
    );
  }

  #prepare<Row>(sql: string): Sqlite.Statement<unknown[], Row> {
    const cached = this.#prepared.get(sql);
    if (cached && !cached.busy) return cached as Sqlite.Statement<unknown[], Row>;
    const prepared = this.#handle.prepare<unknown[], Row>(sql);
    if (this.#prepared.size >= MAX_CACHED_STATEMENTS) this.#prepared.clear();
    // An explain describes the schema as it was when it was prepared.
    if (!sql.startsWith('explain')) this.#prepared.set(sql, prepared);
    return prepared;
  }

  #attempt<Result>(work: () => Result): Result {
    if (this.#isClosed) throw closed();
    try {
      this.#options.owner?.beforeRead?.();
      return work();
    } catch (error) {
      throw translateError(error, this.#options.label);
    }
  }
}

function take<Row>(rows: Iterator<Row>, count: number): Row[] {
  const batch: Row[] = [];
  while (batch.length < count) {
    const next = rows.next();
    if (next.done) break;
    batch.push(next.value);
  }
  return batch;
}
