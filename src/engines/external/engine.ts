/** The engine for PostgreSQL, DuckDB and ClickHouse. Each brings a dialect and a driver. */

import type { Kysely } from 'kysely';
import type { ColumnAdapter } from '../../compile/relation.js';
import { compile, type Statement } from '../../compile/statement.js';
import type { Column } from '../../plan/columns.js';
import { KeyfoldError } from '../../plan/errors.js';
import type { Plan, SubqueryPlan, TablePlan } from '../../plan/nodes.js';
import { requireValues } from '../../plan/unbound.js';
import { nodesOf } from '../../plan/walk.js';
import type { DialectName } from '../../sql/words.js';
import {
  type Engine,
  type Explanation,
  type Load,
  OWN_PREFIX,
  type QueryOptions,
  type RollupStore,
  type TableInfo,
  type WriteMode,
} from '../engine.js';
import { closed, unknownTable, unsupported } from '../errors.js';
import { decodeRows } from './decode.js';
import type { Driver } from './driver.js';
import { checkTarget, ExternalLoad, quoted } from './load.js';
import { adapterFor, type ExternalTable, interpret, ROW_COLUMN } from './tables.js';

const refuseRollups = (): Promise<never> => Promise.reject(unsupported('Rollups need SQLite.'));

export class ExternalEngine implements Engine {
  readonly dialect: DialectName;
  readonly files: readonly string[];
  readonly rollups: RollupStore = {
    add: refuseRollups,
    addFor: refuseRollups,
    refresh: refuseRollups,
    drop: refuseRollups,
    list: async () => [],
  };
  readonly #openDriver: Driver;
  readonly #isReadOnly: boolean;
  #isClosed = false;

  constructor(driver: Driver, isReadOnly = false) {
    this.#openDriver = driver;
    this.#isReadOnly = isReadOnly;
    this.dialect = driver.dialect.name;
    this.files = driver.files ?? [];
  }

  get kysely(): Kysely<unknown> {
    if (this.#driver.kysely) return this.#driver.kysely;
    throw unsupported('toKysely works on SQLite and PostgreSQL.');
  }

  async all<Row>(plan: Plan, options: QueryOptions, make: (values: unknown[]) => Row): Promise<Row[]> {
    const statement = await this.#prepare(plan);
    return decodeRows(statement.columns, await this.#driver.all({ ...statement, signal: options.signal }), options).map(
      make,
    );
  }

  async *batches(plan: Plan, options: QueryOptions): AsyncIterable<unknown[][]> {
    const statement = await this.#prepare(plan);
    for await (const rows of this.#driver.batches({ ...statement, signal: options.signal })) {
      yield decodeRows(statement.columns, rows, options);
      if (this.#isClosed) throw closed();
    }
  }

  async explain(plan: Plan): Promise<Explanation> {
    const { sql, parameters } = await this.#prepare(plan);
    return {
      sql,
      parameters,
      plan: await this.#driver.explain({ sql, parameters }),
      rollups: { used: [], passedOver: [], wanted: [] },
      combined: [],
    };
  }

  async save(plan: Plan, table: string, mode: WriteMode): Promise<number> {
    const statement = await this.#prepare(plan, ROW_COLUMN);
    const load = await ExternalLoad.begin(this.#writer, table, mode);
    try {
      const content = await load.fill(statement);
      await load.commit(content);
      return content.rows;
    } finally {
      await load.close();
    }
  }

  async startLoad(table: string, mode: WriteMode): Promise<Load> {
    return ExternalLoad.begin(this.#writer, table, mode);
  }

  async table(name: string): Promise<ExternalTable> {
    const native = await this.#driver.describe(name);
    if (!native) throw unknownTable(name, await this.#tableNames());
    return interpret(native, this.#driver);
  }

  async tables(): Promise<TableInfo[]> {
    const infos: TableInfo[] = [];
    for (const name of await this.#tableNames()) {
      const { columns, sources, isView } = await this.table(name);
      const [counted] = isView
        ? []
        : await this.#driver.all({ sql: `select count(*) from ${quoted(this.#driver, name)}` });
      infos.push({ name, columns, sources, rows: counted && Number(counted[0]) });
    }
    return infos;
  }

  async drop(name: string): Promise<void> {
    const driver = this.#writer;
    if (!(await checkTarget(driver, driver, name, 'replace'))) throw unknownTable(name, await this.#tableNames());
    const session = await driver.begin();
    try {
      await session.execute({ sql: `drop table ${quoted(driver, name)}` });
    } catch (error) {
      await session.end('rollback');
      throw error;
    }
    await session.end('commit');
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    await this.#openDriver.close();
  }

  get #driver(): Driver {
    if (this.#isClosed) throw closed();
    return this.#openDriver;
  }

  get #writer(): Driver {
    if (this.#isReadOnly) throw new KeyfoldError('READ_ONLY', 'The database was opened read-only.');
    return this.#driver;
  }

  async #tableNames(): Promise<string[]> {
    return (await this.#driver.tableNames()).filter((name) => !name.startsWith(OWN_PREFIX)).sort();
  }

  async #prepare(plan: Plan, numberedAs?: string): Promise<Statement> {
    const driver = this.#driver;
    const tables = new Map<string, ExternalTable>();
    const tableOf = ({ name }: TablePlan): ExternalTable => tables.get(name) as ExternalTable;
    for (const node of nodesOf(plan)) {
      if (node.kind === 'subquery' && !driver.kysely)
        throw unsupported('A Kysely select can be a source on SQLite and PostgreSQL.');
      if (node.kind === 'table' && !tables.has(node.name)) tables.set(node.name, await this.table(node.name));
    }
    const adapter = (node: TablePlan | SubqueryPlan, column: Column): ColumnAdapter =>
      node.kind === 'table' ? adapterFor(column, tableOf(node), driver) : {};
    const statement = compile(plan, {
      dialect: driver.dialect,
      isRun: true,
      numberedAs,
      adapter,
      rowOrder: (node) => tableOf(node).order,
    });
    requireValues(statement.parameters);
    return statement;
  }
}
