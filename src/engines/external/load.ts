/** A load fills a stage, which then takes the table's name or is appended to it. */

import type { Intake } from '../../bulk/packing.js';
import { valuesIntake } from '../../bulk/packing.js';
import { storedType } from '../../compile/dialects/wire.js';
import type { Statement } from '../../compile/statement.js';
import { invalid } from '../../plan/arguments.js';
import { foldName } from '../../plan/columns.js';
import type { Scalar, ScalarType } from '../../plan/types.js';
import { isZoned } from '../../plan/values.js';
import { quote } from '../../plan/wording.js';
import { planAppend, wouldChange } from '../append.js';
import { type Load, type LoadContent, OWN_PREFIX, type StoredColumn, type WriteMode } from '../engine.js';
import { contradiction, tableExists, unsupported } from '../errors.js';
import type { Driver, Reader, Session } from './driver.js';
import { commentFor, type ExternalColumn, type ExternalTable, interpret, ROW_COLUMN } from './tables.js';

type Definition = { readonly name: string; readonly type: ScalarType };

export function quoted({ dialect }: Driver, name: string): string {
  return `"${dialect.escapeName(name)}"`;
}

/** The table that a write would change, if there is one and the mode allows it. */
export async function checkTarget(
  driver: Driver,
  reader: Reader,
  name: string,
  mode: WriteMode,
): Promise<ExternalTable | undefined> {
  if (foldName(name).startsWith(OWN_PREFIX))
    throw invalid(`Table names that start with ${OWN_PREFIX} are reserved. Choose another.`);
  const native = await reader.describe(name);
  if (native && mode === 'create') throw tableExists(native.name);
  if (native?.isView) throw invalid(`${quote(name)} is a view, which keyfold does not change.`);
  return native && interpret(native, driver);
}

export class ExternalLoad implements Load {
  readonly stored: readonly StoredColumn[];
  readonly #driver: Driver;
  readonly #session: Session;
  readonly #table: string;
  readonly #mode: WriteMode;
  readonly #stage = `${OWN_PREFIX}stage_${Math.random().toString(36).slice(2)}`;
  #columns: readonly Definition[] = [];
  #zoned = new Set<string>();
  #rows = 0;
  #isEnded = false;

  static async begin(driver: Driver, table: string, mode: WriteMode): Promise<ExternalLoad> {
    const session = await driver.begin();
    const existing = await checkTarget(driver, session, table, mode).catch((error) =>
      session.end('rollback').then(() => Promise.reject(error)),
    );
    return new ExternalLoad(driver, session, table, mode, mode === 'append' ? (existing?.columns ?? []) : []);
  }

  private constructor(
    driver: Driver,
    session: Session,
    table: string,
    mode: WriteMode,
    stored: readonly StoredColumn[],
  ) {
    this.#driver = driver;
    this.#session = session;
    this.#table = table;
    this.#mode = mode;
    this.stored = stored;
  }

  async start(columns: readonly Definition[]): Promise<Intake> {
    const { rowType, tableOptions } = this.#driver.definitions;
    [this.#columns, this.#zoned, this.#rows] = [columns, new Set(), 0];
    const [stage, row] = [this.#quote(this.#stage), this.#quote(ROW_COLUMN)];
    const definitions = [...columns.map((column) => this.#define(column)), `${row} ${rowType}`];
    await this.#run(
      `drop table if exists ${stage}`,
      `create table ${stage} (${definitions.join(', ')})${tableOptions?.(row) ?? ''}`,
    );
    return valuesIntake(columns, (values) => this.#write(values));
  }

  async #write(values: Scalar[]): Promise<void> {
    const numbered: Scalar[] = [];
    for (let index = 0; index < values.length; ) {
      for (const { name, type } of this.#columns) {
        const value = values[index++] ?? null;
        if (isZoned(value, type)) this.#zoned.add(name);
        numbered.push(value);
      }
      numbered.push(++this.#rows);
    }
    if (values.length > 0)
      await this.#session.insert(this.#stage, [...this.#columns.map(({ type }) => type), 'integer'], numbered);
  }

  /** Stages a pipeline's result, whose statement numbers its rows. */
  async fill({ sql, parameters, columns: results }: Statement): Promise<LoadContent> {
    const columns = results.map((column) => ({ ...column, type: storedType(column) }));
    await this.start(columns);
    await this.#session.execute({ sql: `insert into ${this.#quote(this.#stage)}\n${sql}`, parameters });
    const counts = ['*', ...columns.map(({ name }) => this.#quote(name))].map(
      (value, index) => `count(${value}) as ${OWN_PREFIX}${index}`,
    );
    const [rows = 0, ...present] = (
      (await this.#session.all({ sql: `select ${counts} from ${this.#quote(this.#stage)}` }))[0] ?? []
    ).map(Number);
    return {
      rows,
      sources: [],
      columns: columns.map((column, index) => ({ ...column, nullable: present[index] !== rows })),
    };
  }

  async commit(content: LoadContent): Promise<void> {
    if (content.rollup) throw unsupported('Rollups need SQLite.');
    const { lock, publish, comment } = this.#driver.definitions;
    const table = this.#quote(this.#table);
    // The lock comes first, so that the columns that are then read are those that another writer has left.
    if (lock && this.#mode === 'append' && this.stored.length > 0) await this.#run(lock(table));
    const existing = await checkTarget(this.#driver, this.#session, this.#table, this.#mode);
    const columns = content.columns.map((column) => ({
      ...column,
      zoned: column.zoned || this.#zoned.has(column.name),
    }));
    if (existing && this.#mode === 'append') await this.#append(existing, { ...content, columns });
    else
      await this.#run(
        comment(this.#quote(this.#stage), commentFor(columns, content.sources)),
        ...publish(this.#quote(this.#stage), table, existing !== undefined),
      );
    await this.#run(`drop table if exists ${this.#quote(this.#stage)}`);
    this.#isEnded = true;
    await this.#session.end('commit');
  }

  /** What went wrong before, if anything did, is the error worth reporting. */
  async close(): Promise<void> {
    if (this.#isEnded) return;
    await this.#run(`drop table if exists ${this.#quote(this.#stage)}`).catch(() => {});
    await this.#session.end('rollback').catch(() => {});
  }

  async #append(existing: ExternalTable, content: LoadContent): Promise<void> {
    const { types, retype, comment } = this.#driver.definitions;
    const table = this.#quote(existing.name);
    const { kept, added } = planAppend(existing, content, types);
    for (const column of existing.ingested ? [] : content.columns) await this.#checkFits(existing, column);
    const retyped = kept.filter(({ before, after }) => types[before.type] !== types[after.type]);
    for (const { before, after } of retyped) await this.#checkUnchanged(existing, before, after);
    await this.#run(
      ...retyped.map(({ after }) => retype(table, this.#quote(after.name), types[after.type])),
      ...added.map((column) => `alter table ${table} add column ${this.#define(column)}`),
    );

    const pairs = content.columns.map(({ name }) => {
      const stored = existing.columns.find((column) => foldName(column.name) === foldName(name));
      return [this.#quote(stored?.name ?? name), stored?.write?.(this.#quote(name)) ?? this.#quote(name)];
    });
    const row = this.#quote(ROW_COLUMN);
    if (existing.ingested) pairs.push([row, `${row} + (select coalesce(max(${row}), 0) from ${table})`]);
    await this.#run(
      `insert into ${table} (${pairs.map(([name]) => name)}) select ${pairs.map(([, value]) => value)} from ${this.#quote(this.#stage)}`,
    );
    if (existing.ingested)
      await this.#run(
        comment(
          table,
          commentFor([...kept.map(({ after }) => after), ...added], [...existing.sources, ...content.sources]),
        ),
      );
  }

  /** The engines round to a narrower type in silence, and ClickHouse also wraps, clamps, and fills in defaults. */
  async #checkFits(table: ExternalTable, incoming: StoredColumn): Promise<void> {
    const stored = table.columns.find(({ name }) => foldName(name) === foldName(incoming.name));
    if (stored && incoming.nullable && !stored.nullable)
      throw contradiction(table.name, stored.name, 'allows no missing values, and the new rows have some.');
    if (!stored?.alters) return;
    const value = this.#quote(incoming.name);
    const [found] = await this.#session.all({
      sql: `select ${value} from ${this.#quote(this.#stage)} where ${value} is not null and (${stored.alters(value)}) limit 1`,
    });
    if (found) throw contradiction(table.name, stored.name, `cannot hold ${quote(String(found[0]))} as it is.`);
  }

  async #checkUnchanged(table: ExternalTable, before: ExternalColumn, after: StoredColumn): Promise<void> {
    const value = this.#quote(before.name);
    const changes = before.untyped
      ? `${value} is not null`
      : `${value} not between -9007199254740992 and 9007199254740992`;
    const [found] = await this.#session.all({
      sql: `select ${value} from ${this.#quote(table.name)} where ${changes} limit 1`,
    });
    if (found) throw wouldChange(table.name, after, String(found[0]));
  }

  #define({ name, type }: Definition): string {
    return `${this.#quote(name)} ${this.#driver.definitions.types[type]}`;
  }

  #quote(name: string): string {
    return quoted(this.#driver, name);
  }

  async #run(...statements: string[]): Promise<void> {
    for (const sql of statements) await this.#session.execute({ sql });
  }
}
