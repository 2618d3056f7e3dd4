import { hasCode, notInCore } from '../../../common/errors.js';
import { nextTurn } from '../../../common/event-loop.js';
import type { Statement } from '../../../compile/statement.js';
import type { Scalar } from '../../../plan/types.js';
import { closed } from '../../errors.js';
import type { Fields, SyncDriver } from '../drivers/driver.js';
import { type Connection, insertsOf, ROWS_PER_BATCH, type RowsReader, transact } from './connection.js';
import { translateError } from './errors.js';
import type { RowCollector } from './row-collector.js';
import { type RegexpLibrary, refuseFunctions, UserFunctions } from './user-functions.js';
import type { VirtualTables } from './virtual-tables.js';

/** Only a handle that keyfold opened has these. */
export interface Owner {
  /** The database's name in messages. */
  readonly label: string;
  readonly isPrivate?: boolean;
  readonly collector: RowCollector;
  readonly virtualTables: VirtualTables;
  beforeRead?(): void;
  beforeWrite?(): void;
  afterWrite?(): void;
  close(): void;
  path?(): string | undefined;
}

/** Reaches SQLite through a driver that answers at once. */
export class SyncConnection implements Connection {
  readonly identity: object;
  readonly file: string | undefined;
  readonly isPrivate: boolean;
  readonly isOwn: boolean;
  readonly virtualTables: VirtualTables | undefined;
  readonly driver: SyncDriver;
  readonly #regexps: RegexpLibrary | undefined;
  readonly #owner: Owner | undefined;
  readonly #streams = new Set<Iterator<unknown>>();
  #isClosed = false;

  constructor(driver: SyncDriver, regexps?: RegexpLibrary, owner?: Owner) {
    this.#regexps = regexps;
    this.driver = driver;
    this.#owner = owner;
    this.identity = driver.handle;
    this.file = driver.file;
    this.virtualTables = owner?.virtualTables;
    this.isPrivate = owner?.isPrivate ?? false;
    this.isOwn = owner !== undefined;
    try {
      this.#attempt(() => UserFunctions.of(driver) && regexps?.register(driver));
    } catch (error) {
      // The app has a statement open just now, so the first query that needs them tries again.
      if (!hasCode(error, 'BUSY')) throw error;
    }
  }

  sharedPath(): string | undefined {
    return this.inTransaction || this.#streams.size > 0 ? undefined : this.#owner?.path?.();
  }

  get inTransaction(): boolean {
    return this.driver.inTransaction;
  }

  async query<Row = Fields>(sql: string, parameters: readonly unknown[] = []): Promise<Row[]> {
    return this.#attempt(() => this.driver.query(sql, parameters) as Row[]);
  }

  async all<Row>(statement: Statement, exact: boolean, read: RowsReader<Row>): Promise<Row[]> {
    if (statement.usesRegexp) await this.#loadRegexps(statement);
    return read(this.#step(statement, () => this.driver.all(statement.sql, statement.parameters, exact)));
  }

  async *batches(statement: Statement, exact: boolean): AsyncIterable<unknown[][]> {
    if (statement.usesRegexp) await this.#loadRegexps(statement);
    const sql = this.#owner?.collector.sqlFor(statement, exact);
    const collector = sql === undefined ? undefined : this.#owner?.collector;
    const rows = this.#step(statement, () => this.driver.iterate(sql ?? statement.sql, statement.parameters, exact));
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
    if (statement.usesRegexp) await this.#loadRegexps(statement);
    return this.#step(statement, () => this.driver.query(`${prefix}\n${statement.sql}`, statement.parameters) as Row[]);
  }

  /** One savepoint around the inserts saves a commit for each. A failed load is discarded whole, so none is undone. */
  async insert(table: string, width: number, values: readonly Scalar[]): Promise<void> {
    const { driver } = this;
    this.#attempt(() => {
      driver.query('savepoint keyfold_insert', []);
      try {
        for (const [sql, some] of insertsOf(table, width, values)) driver.query(sql, some);
      } finally {
        // After some failures, such as a full disk, SQLite has rolled back by itself.
        if (driver.inTransaction) driver.query('release keyfold_insert', []);
      }
    });
  }

  async transaction<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    // From a fresh turn of the event loop, nothing else is waiting to run between the steps of `work`.
    await nextTurn();
    this.#attempt(() => this.#owner?.beforeWrite?.());
    const result = await transact(this, work);
    this.#owner?.afterWrite?.();
    return result;
  }

  async close(): Promise<void> {
    for (const rows of this.#streams) rows.return?.();
    this.#streams.clear();
    if (!this.#isClosed) this.#owner?.close();
    this.#isClosed = true;
  }

  async #loadRegexps(statement: Statement): Promise<void> {
    const [{ driver }, regexps] = [this, this.#regexps];
    if (!driver.functions) refuseFunctions(statement, driver.name);
    if (!regexps) throw notInCore('regular expressions');
    this.#attempt(() => regexps.register(driver));
    await regexps.load();
  }

  #step<Result>(statement: Statement, work: () => Result): Result {
    return this.#attempt(() => {
      if (!this.driver.functions) refuseFunctions(statement, this.driver.name);
      const { functions } = statement;
      return functions.length > 0 ? (UserFunctions.of(this.driver) as UserFunctions).during(functions, work) : work();
    });
  }

  #attempt<Result>(work: () => Result): Result {
    if (this.#isClosed) throw closed();
    try {
      this.#owner?.beforeRead?.();
      return work();
    } catch (error) {
      throw translateError(error, this.#owner?.label ?? 'the database');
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
