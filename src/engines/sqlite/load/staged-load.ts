/**
 * A load fills a table in SQLite's temporary database, and moves the rows to their place in one short
 * transaction at the end. So however long a file takes to read, no lock is held, readers see the old table,
 * an app's own writes cannot stray into the load, and a killed process leaves nothing behind.
 * On keyfold's own connections, a large source gets the quicker stage of paged-stage.ts.
 */

import { type Consumer, valuesConsumer } from '../../../columnar/packing.js';
import type { PackedPages } from '../../../columnar/pages.js';
import { KeyfoldError } from '../../../common/errors.js';
import type { Statement } from '../../../compile/statement.js';
import { isScalar, type Scalar, type ScalarType } from '../../../plan/types.js';
import {
  type Load,
  type LoadContent,
  type LoadedFile,
  OWN_PREFIX,
  type StoredColumn,
  type WriteMode,
} from '../../engine.js';
import { recordedSources } from '../catalog/entries.js';
import { createTableSql, pathOf } from '../catalog/tables.js';
import { type Connection, quoteName } from '../connection/connection.js';
import { PagedStage } from '../file-format/paged-stage.js';
import { RollupMaintainer } from '../rollups/maintain.js';
import { append, checkTarget, create, valueChangedByRetyping } from './write.js';

export class StagedLoad implements Load {
  readonly stored: readonly StoredColumn[];
  readonly earlier: readonly LoadedFile[];
  readonly #connection: Connection;
  readonly #table: string;
  readonly #mode: WriteMode;
  readonly #schema: string;
  readonly #name = `${OWN_PREFIX}stage_${Math.random().toString(36).slice(2)}`;
  #paged: PagedStage | undefined;

  /** With `isHidden`, no one else sees the database until the load ends, so the stage simply becomes the table. */
  static async begin(
    connection: Connection,
    table: string,
    mode: WriteMode,
    isHidden = connection.isPrivate,
  ): Promise<StagedLoad> {
    const existing = await checkTarget(connection, table, mode);
    const stored: StoredColumn[] = [];
    for (const column of existing && mode === 'append' ? existing.columns : []) {
      const inexact =
        existing && column.type === 'bigint' ? await valueChangedByRetyping(connection, existing, column) : undefined;
      stored.push({ ...column, inexact });
    }
    const earlier = existing?.ingested && mode === 'append' ? await recordedSources(connection, table) : [];
    return new StagedLoad(connection, table, mode, { stored, earlier, isHidden });
  }

  private constructor(
    connection: Connection,
    table: string,
    mode: WriteMode,
    { stored, earlier, isHidden }: Pick<Load, 'stored' | 'earlier'> & { isHidden: boolean },
  ) {
    this.#schema = isHidden ? 'main' : 'temp';
    this.#connection = connection;
    this.#table = table;
    this.#mode = mode;
    this.stored = stored;
    this.earlier = earlier;
  }

  get #stage(): { schema: string; name: string } {
    return { schema: this.#paged ? this.#name : this.#schema, name: this.#name };
  }

  async start(columns: readonly { name: string; type: ScalarType }[], isLarge: boolean): Promise<Consumer> {
    await this.#dropStage();
    const [connection, name] = [this.#connection, this.#name];
    if (isLarge && connection.isOwn) this.#paged = await PagedStage.attach(connection, name, { name, columns });
    const [paged, types] = [this.#paged, columns.map(({ type }) => type)];
    if (paged) return { spec: { kind: 'pages', types }, take: (pages: PackedPages) => paged.take(pages) };
    await connection.query(createTableSql(pathOf(this.#stage), columns));
    return valuesConsumer(columns, (values) => this.insert(columns, values));
  }

  /** `values` holds whole rows, one after another. */
  insert(columns: readonly { type: ScalarType }[], values: Scalar[]): Promise<void> {
    const types = columns.map(({ type }) => type);
    return this.#connection.insert(pathOf(this.#stage), types.length, asStored(values, types));
  }

  /** Stages a pipeline's result. Lists and a CombineFn's output are stored as JSON text. */
  async fill(statement: Statement): Promise<LoadContent> {
    const columns = statement.columns.map(({ name, type, nullable, whyText, scale }) => ({
      name,
      type: isScalar(type) ? type : 'text',
      nullable,
      whyText,
      scale,
      conventions: type === 'timestamp' && statement.hasMixedTimes ? { mixedTimes: 'yes' } : undefined,
    }));
    await this.start(columns, false);
    await this.#connection.withPrefix(`insert into ${pathOf(this.#stage)}`, statement);
    const nullables = columns.filter(({ nullable }) => nullable);
    const counted = await this.#count(this.#connection, nullables);
    return {
      rows: counted.rows,
      columns: columns.map((column) => ({ ...column, nullable: counted.incomplete.has(column.name) })),
      sources: [],
    };
  }

  async commit(content: LoadContent): Promise<undefined> {
    this.#paged?.finish();
    await RollupMaintainer.transaction(this.#connection, async (rollups, connection) => {
      if (!this.#paged && (await this.#count(connection, [])).rows !== content.rows) {
        throw new KeyfoldError(
          'BUSY',
          'A rollback on the same connection undid a part of the load, so nothing was written. Run it again.',
        );
      }
      const existing = await checkTarget(connection, this.#table, this.#mode);
      const staged = { ...content, stage: this.#stage };
      const appendsTo = this.#mode === 'append' ? existing : undefined;
      await rollups.around(this.#table, () =>
        appendsTo ? append(connection, appendsTo, staged) : create(connection, this.#table, existing, staged),
      );
      if (content.rollup) await rollups.add(this.#table, content.rollup);
    });
  }

  /** Clean-up ignores its own errors, so that they do not hide an earlier one. */
  close(): Promise<void> {
    return this.#dropStage().catch(() => {});
  }

  async #dropStage(): Promise<void> {
    const [paged, stage] = [this.#paged, this.#stage];
    this.#paged = undefined;
    await (paged ? paged.close() : this.#connection.query(`drop table if exists ${pathOf(stage)}`));
  }

  async #count(
    connection: Connection,
    columns: readonly { name: string }[],
  ): Promise<{ rows: number; incomplete: Set<string> }> {
    const counts = ['*', ...columns.map(({ name }) => quoteName(name))].map(
      (value, index) => `count(${value}) as c${index}`,
    );
    const [row = {}] = await connection.query(`select ${counts} from ${pathOf(this.#stage)}`);
    const incomplete = columns.filter((_, index) => row[`c${index + 1}`] !== row.c0).map(({ name }) => name);
    return { rows: Number(row.c0), incomplete: new Set(incomplete) };
  }
}

/** Converts booleans to numbers in place, because SQLite has no booleans. */
function asStored(values: Scalar[], types: readonly ScalarType[]): Scalar[] {
  for (const [position, type] of types.entries()) {
    if (type !== 'boolean') continue;
    for (let index = position; index < values.length; index += types.length)
      values[index] = values[index] === null ? null : Number(values[index]);
  }
  return values;
}
