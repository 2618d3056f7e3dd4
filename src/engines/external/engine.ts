/** PostgreSQL, DuckDB and ClickHouse share this engine. Each brings a dialect and a driver. */

import type { Kysely } from 'kysely';
import { KeyfoldError } from '../../common/errors.js';
import { escapeControls } from '../../common/wording.js';
import type { ColumnAdapter } from '../../compile/relation.js';
import type { CompileOptions } from '../../compile/scope.js';
import type { Statement } from '../../compile/statement.js';
import type { Metadata } from '../../optimizer/rule.js';
import { type Column, namesOf } from '../../plan/columns.js';
import type { Plan, SubqueryPlan, TablePlan } from '../../plan/nodes.js';
import type { ScalarType } from '../../plan/types.js';
import { fits64Bits } from '../../plan/values.js';
import { nodesOf } from '../../plan/walk.js';
import type { DialectName } from '../../sql/dialect.js';
import { sql } from '../../sql/tree.js';
import {
  type CurrentSchema,
  type Engine,
  OWN_PREFIX,
  type QueryOptions,
  type RollupStore,
  type Sharding,
  type TableInfo,
  type WriteMode,
} from '../engine.js';
import { closed, unknownTable, unsupported } from '../errors.js';
import { textOrderWarnings } from '../text-order.js';
import { decodeRows } from './decode.js';
import { type Driver, executeAll, quoted } from './driver.js';
import { ExternalLoad } from './load.js';
import { adapterFor, type ExternalColumn, type ExternalTable, locate, ROW_COLUMN, violationsOf } from './tables.js';
import { checkTarget, dropStatements, STAGE_PREFIX } from './targets.js';

const ROWS_SAMPLED = 1000;

const refuse = (): Promise<never> => Promise.reject(unsupported('Rollups need SQLite.'));

export class ExternalEngine implements Engine {
  readonly dialect: DialectName;
  readonly files: readonly string[];
  readonly rollups: RollupStore = { add: refuse, refresh: refuse, drop: refuse, list: async () => [] };
  readonly #openDriver: Driver;
  readonly #isReadOnly: boolean;
  readonly #onWarning: (message: string) => void;
  #isClosed = false;

  constructor(driver: Driver, onWarning: (message: string) => void, isReadOnly = false) {
    this.#onWarning = onWarning;
    this.#openDriver = driver;
    this.#isReadOnly = isReadOnly;
    this.dialect = driver.dialect.name;
    this.files = driver.files ?? [];
  }

  get kysely(): Kysely<unknown> {
    if (this.#driver.kysely) return this.#driver.kysely;
    throw unsupported('toKysely works on SQLite and PostgreSQL.');
  }

  async schema(): Promise<CurrentSchema> {
    return { bind: (plan, isSaved) => this.#bind(plan, isSaved) };
  }

  async all<Row>(statement: Statement, options: QueryOptions, make: (values: unknown[]) => Row): Promise<Row[]> {
    const rows = await this.#driver.all({ ...statement, signal: options.signal });
    return decodeRows(statement.columns, rows, options).map(make);
  }

  async *batches(statement: Statement, options: QueryOptions): AsyncIterable<unknown[][]> {
    for await (const rows of this.#driver.batches({ ...statement, signal: options.signal })) {
      yield decodeRows(statement.columns, rows, options);
      if (this.#isClosed) throw closed();
    }
  }

  explain({ sql, parameters }: Statement): Promise<string> {
    return this.#driver.explain({ sql, parameters });
  }

  async startLoad(table: string, mode: WriteMode, sharding?: Sharding): Promise<ExternalLoad> {
    return ExternalLoad.begin(this.#writer, { table, mode, sharding, onWarning: this.#onWarning });
  }

  /** A column that can hold very large whole numbers gets the type that its first rows need. */
  async table(name: string): Promise<ExternalTable> {
    const [driver, table] = [this.#driver, await this.#stored(name)];
    const wide = table.columns.filter(({ isWide }) => isWide);
    const texts = wide.map((column) => `cast(${quoted(driver, column.name)} as ${driver.definitions.types.text})`);
    const rows =
      wide.length > 0
        ? await driver.all({ sql: `select ${texts} from ${quoted(driver, table.place)} limit ${ROWS_SAMPLED}` })
        : [];
    const typeOf = (column: ExternalColumn): ScalarType => {
      const values = rows.flatMap((row) => row[wide.indexOf(column)] ?? []).map(String);
      if (
        !values.every((value) => /^-?\d+$/.test(value)) ||
        values.every((value) => Number.isSafeInteger(Number(value)))
      )
        return column.type;
      return values.every((value) => fits64Bits(BigInt(value))) ? 'bigint' : 'text';
    };
    return { ...table, columns: table.columns.map((column) => ({ ...column, type: typeOf(column) })) };
  }

  async #stored(name: string): Promise<ExternalTable> {
    const { table } = await locate(this.#driver, this.#driver, name);
    if (!table) throw unknownTable(name, await this.#tableNames());
    return table;
  }

  async tables(): Promise<TableInfo[]> {
    const infos: TableInfo[] = [];
    for (const name of await this.#tableNames()) {
      const { columns, sources, isView, place, needsFinal } = await this.table(name);
      const [counted] = isView
        ? []
        : await this.#driver.all({
            sql: `select count(*) from ${quoted(this.#driver, place)}${needsFinal ? ' final' : ''}`,
          });
      infos.push({ name, columns, sources: namesOf(sources), rows: counted && Number(counted[0]) });
    }
    return infos;
  }

  async drop(name: string): Promise<void> {
    const driver = this.#writer;
    const { table } = await (name.startsWith(STAGE_PREFIX)
      ? locate(driver, driver, name)
      : checkTarget(driver, driver, name, 'append'));
    if (!table) throw unknownTable(name, await this.#tableNames());
    const session = await driver.begin();
    try {
      await executeAll(session, ...dropStatements(driver, table));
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
    return (await this.#driver.tableNames())
      .filter((name) => !name.startsWith(OWN_PREFIX) || name.startsWith(STAGE_PREFIX))
      .sort();
  }

  async #bind(plan: Plan, isSaved = false): Promise<Metadata> {
    const driver = this.#driver;
    const tables = new Map<string, ExternalTable>();
    const tableOf = ({ name }: TablePlan): ExternalTable => tables.get(name) as ExternalTable;
    for (const node of nodesOf(plan)) {
      if (node.kind === 'subquery' && !driver.kysely)
        throw unsupported('A Kysely select can be a source on SQLite and PostgreSQL.');
      if (node.kind !== 'table' || tables.has(node.name)) continue;
      const table = await this.#stored(node.name);
      // The reason why a column stayed text quotes a value, which may be outside the scope.
      const columns = table.columns.map((each) => (node.isRestricted ? { ...each, whyText: undefined } : each));
      tables.set(node.name, { ...table, columns });
    }
    const adapter = (node: TablePlan | SubqueryPlan, column: Column): ColumnAdapter =>
      node.kind === 'table' ? adapterFor(column, tableOf(node), driver) : {};
    const foreign = new Map(
      [...tables.values()].flatMap(({ columns }) => columns.map((column) => [column.name, column])),
    );
    for (const warning of textOrderWarnings(plan, ({ name, type }) =>
      type === 'text' ? whyTextOf(foreign.get(name)) : undefined,
    ))
      this.#onWarning(warning);
    const compileOptions: CompileOptions = {
      shardedTables: new Set([...tables].flatMap(([name, { shards }]) => (shards ? name : []))),
      sourceOf({ name, alias }) {
        const table = tables.get(name);
        if (!table || !(name.includes('.') || table.needsFinal)) return undefined;
        return sql`${sql.raw(quoted(driver, table.place))} as ${sql.id(alias)}${sql.raw(table.needsFinal ? ' final' : '')}`;
      },
      dialect: driver.dialect,
      violationsOf: (node, column) => (node.kind === 'table' ? violationsOf(column, tableOf(node), driver) : undefined),
      isIndexed: () => false,
      numberedAs: isSaved && !driver.numberRows ? ROW_COLUMN : undefined,
      adapter,
      rowOrder: (node) => tableOf(node).order,
    };
    return { compileOptions };
  }
}

function whyTextOf(column: ExternalColumn | undefined): string | undefined {
  if (column?.isWide) return 'some of its numbers are too large for any other type.';
  return (
    column?.foreign &&
    `keyfold has no type like ${escapeControls(column.foreign)}. To order it by value, convert it in a view.`
  );
}
