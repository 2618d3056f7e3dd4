import { CompiledQuery, type Kysely } from 'kysely';
import type { Statement } from '../../../compile/statement.js';
import { isWhole, type Scalar } from '../../../plan/types.js';
import { integerFromText } from '../../decode.js';
import { closed, unsupported } from '../../errors.js';
import { type Connection, type Fields, insertsOf, type RowsReader, transact } from './connection.js';
import { translateError } from './errors.js';

/** Uses an app's Kysely instance or transaction, and bypasses its plugins so that names stay literal. */
export class KyselyConnection implements Connection {
  readonly isPrivate = false;
  readonly appKysely: Kysely<unknown>;
  readonly #kysely: Kysely<unknown>;
  #isClosed = false;

  constructor(kysely: Kysely<unknown>) {
    this.appKysely = kysely;
    this.#kysely = kysely.withoutPlugins();
  }

  get identity(): object {
    return this.#kysely.getExecutor().adapter;
  }

  get inTransaction(): boolean {
    return this.appKysely.isTransaction;
  }

  async query<Row = Fields>(sql: string, parameters: readonly unknown[] = []): Promise<Row[]> {
    if (this.#isClosed) throw closed();
    try {
      return (await this.#kysely.executeQuery<Row>(CompiledQuery.raw(sql, [...parameters]))).rows;
    } catch (error) {
      throw translateError(error, 'the database');
    }
  }

  /** Kysely gives objects and rounds large integers, so columns get plain names, and integers come as text. */
  async all<Row>(statement: Statement, exact: boolean, read: RowsReader<Row>): Promise<Row[]> {
    refuseFunctions(statement);
    const columns = statement.columns.map(({ type }, index) => ({ name: `c${index}`, asText: exact && isWhole(type) }));
    const selected = columns.map(({ name, asText }) => (asText ? `cast(${name} as text) as ${name}` : name));
    const sql = `with _keyfold_result(${columns.map(({ name }) => name)}) as (${statement.sql}) select ${selected} from _keyfold_result`;
    const rows = await this.query(sql, statement.parameters);
    return read(
      rows.map((row) => columns.map(({ name, asText }) => (asText ? integerFromText(row[name]) : row[name]))),
    );
  }

  /** The result is buffered, since a Kysely stream holds the one connection and would block the app's next query. */
  async *batches(statement: Statement, exact: boolean): AsyncIterable<unknown[][]> {
    yield await this.all(statement, exact, (rows) => rows);
  }

  withPrefix<Row = Fields>(prefix: string, statement: Statement): Promise<Row[]> {
    refuseFunctions(statement);
    return this.query(`${prefix}\n${statement.sql}`, statement.parameters);
  }

  async insert(table: string, width: number, values: readonly Scalar[]): Promise<void> {
    for (const [sql, some] of insertsOf(table, width, values)) await this.query(sql, some);
  }

  transaction<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    if (this.inTransaction || this.#isClosed) return transact(this, work);
    return this.#kysely.connection().execute((reserved) => transact(new KyselyConnection(reserved), work));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
  }
}

function refuseFunctions({ functions, usesRegexp }: Statement): void {
  if (usesRegexp)
    throw unsupported(
      'regexp_extract, regexp_matches and regexp_replace cannot be registered through Kysely. Pass open() the better-sqlite3 handle.',
    );
  if (functions.length === 0) return;
  throw unsupported('A CombineFn cannot be registered through Kysely. Pass open() the better-sqlite3 handle.');
}
