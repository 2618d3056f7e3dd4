import type { Kysely } from 'kysely';
import { messageOf } from '../../../common/errors.js';
import type { Statement } from '../../../compile/statement.js';
import { isWhole, type Scalar } from '../../../plan/types.js';
import { formatReal } from '../../../plan/values.js';
import { integerFromText } from '../../decode.js';
import { closed, unsupported } from '../../errors.js';
import type { AsyncDriver, Fields } from '../drivers/driver.js';
import { capabilitiesOf, requireTransactions } from './capabilities.js';
import { type Connection, insertsOf, type RowsReader, transact } from './connection.js';
import { translateError } from './errors.js';
import { refuseFunctions } from './user-functions.js';

/** Reaches SQLite through a driver that returns promises. */
export class AsyncConnection implements Connection {
  readonly isPrivate = false;
  readonly identity: object;
  readonly inTransaction: boolean;
  readonly appKysely: Kysely<unknown> | undefined;
  readonly knownCapabilities: Connection['knownCapabilities'];
  readonly #driver: AsyncDriver;
  #isClosed = false;

  constructor(driver: AsyncDriver) {
    this.#driver = driver;
    this.identity = driver.handle;
    this.inTransaction = driver.inTransaction;
    this.appKysely = driver.kysely;
    this.knownCapabilities = driver.capabilities;
  }

  async query<Row = Fields>(sql: string, parameters: readonly unknown[] = []): Promise<Row[]> {
    if (this.#isClosed) throw closed();
    try {
      return (await this.#driver.executeQuery({ sql, parameters: [...parameters] })).rows as Row[];
    } catch (error) {
      throw translateError(error, 'the database', 'SQLITE_ERROR');
    }
  }

  /** The driver gives objects, so the columns get plain names. What it would round or lose comes as text. */
  async all<Row>(statement: Statement, exact: boolean, read: RowsReader<Row>): Promise<Row[]> {
    refuseFunctions(statement, this.#driver.name);
    const { isRemote } = await capabilitiesOf(this);
    const columns = statement.columns.map(({ type }, index) => {
      const name = `c${index}`;
      if (isWhole(type) && (exact || isRemote)) return { name, sent: `cast(${name} as text)` };
      const isReal = type === 'real' && isRemote;
      return {
        name,
        sent: isReal && `case ${name} when 9e999 then '9e999' when -9e999 then '-9e999' else ${name} * 1.0 end`,
      };
    });
    const selected = columns.map(({ name, sent }) => (sent ? `${sent} as ${name}` : name));
    const sql = `with _keyfold_result(${columns.map(({ name }) => name)}) as (${statement.sql}) select ${selected} from _keyfold_result`;
    const rows = await this.query(sql, statement.parameters);
    return read(rows.map((row) => columns.map(({ name, sent }) => (sent ? integerFromText(row[name]) : row[name]))));
  }

  /** The result is buffered, since a stream would hold the connection and block the app's next query. */
  async *batches(statement: Statement, exact: boolean): AsyncIterable<unknown[][]> {
    yield await this.all(statement, exact, (rows) => rows);
  }

  withPrefix<Row = Fields>(prefix: string, statement: Statement): Promise<Row[]> {
    refuseFunctions(statement, this.#driver.name);
    return this.query(`${prefix}\n${statement.sql}`, statement.parameters);
  }

  async insert(table: string, width: number, values: readonly Scalar[]): Promise<void> {
    // Not every driver binds an infinity, but a column of reals converts its text.
    const bound = values.map((value) => (value === Infinity || value === -Infinity ? formatReal(value) : value));
    for (const [sql, some] of insertsOf(table, width, bound)) await this.query(sql, some);
  }

  async transaction<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    if (this.inTransaction || this.#isClosed) return transact(this, work);
    const { isRemote } = await requireTransactions(this);
    let hasBegun = false;
    const inTransaction = async (driver: AsyncDriver): Promise<Result> => {
      const connection = new AsyncConnection(driver);
      hasBegun = true;
      // Kysely begins without the write lock, and a read cannot wait for it later. This pragma takes it at once.
      if (!isRemote) await connection.query('pragma incremental_vacuum(1)');
      return work(connection);
    };
    try {
      return await (this.#driver as Required<AsyncDriver>).transaction(inTransaction);
    } catch (error) {
      const translated = translateError(error, 'the database');
      if (hasBegun || translated !== error) throw translated;
      throw unsupported(
        `${this.#driver.name} could not begin a transaction, so nothing was written: ${messageOf(error)}`,
      );
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
  }
}
