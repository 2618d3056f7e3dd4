/**
 * A load fills a table in SQLite's temporary database, and moves the rows to their place in one short
 * transaction at the end. So however long a file takes to read, no lock is held, readers see the old table,
 * an app's own writes cannot stray into the load, and a killed process leaves nothing behind.
 */

import type { Statement } from '../../compile/statement.js';
import { KeyfoldError } from '../../plan/errors.js';
import { isScalar, type Scalar, type ScalarType } from '../../plan/types.js';
import { type Load, type LoadContent, OWN_PREFIX, type StoredColumn, type WriteMode } from '../engine.js';
import { type Connection, quoteName } from './connection.js';
import { RollupKeeper } from './rollups/maintain.js';
import { pathOf } from './tables.js';
import { append, checkTarget, create, createTableSql, valueChangedByRetyping } from './write.js';

export class StagedLoad implements Load {
  readonly stored: readonly StoredColumn[];
  readonly #connection: Connection;
  readonly #table: string;
  readonly #mode: WriteMode;
  readonly #stage: { schema: string; name: string };
  #types: readonly ScalarType[] = [];

  static async begin(connection: Connection, table: string, mode: WriteMode): Promise<StagedLoad> {
    const existing = await checkTarget(connection, table, mode);
    const stored: StoredColumn[] = [];
    for (const column of existing && mode === 'append' ? existing.columns : []) {
      const inexact =
        existing && column.type === 'bigint' ? await valueChangedByRetyping(connection, existing, column) : undefined;
      stored.push({ ...column, inexact });
    }
    return new StagedLoad(connection, table, mode, stored);
  }

  private constructor(connection: Connection, table: string, mode: WriteMode, stored: readonly StoredColumn[]) {
    this.#connection = connection;
    this.#table = table;
    this.#mode = mode;
    this.stored = stored;
    // A private database has no one to keep waiting, so there the stage simply becomes the table.
    this.#stage = {
      schema: connection.isPrivate ? 'main' : 'temp',
      name: `${OWN_PREFIX}stage_${Math.random().toString(36).slice(2)}`,
    };
  }

  async start(columns: readonly { name: string; type: ScalarType }[]): Promise<void> {
    this.#types = columns.map(({ type }) => type);
    await this.#dropStage();
    await this.#connection.query(createTableSql(pathOf(this.#stage), columns));
  }

  write(values: Scalar[]): Promise<void> {
    const width = this.#types.length;
    for (const [position, type] of this.#types.entries()) {
      if (type !== 'boolean') continue;
      for (let index = position; index < values.length; index += width)
        values[index] = values[index] === null ? null : Number(values[index]);
    }
    return this.#connection.insert(pathOf(this.#stage), width, values);
  }

  /** Stages a pipeline's result. Lists and a CombineFn's output are stored as JSON text. */
  async fill(statement: Statement): Promise<LoadContent> {
    const columns = statement.columns.map(({ name, type, nullable, whyText }) => ({
      name,
      type: isScalar(type) ? type : 'text',
      nullable,
      whyText,
      conventions: type === 'timestamp' && statement.hasMixedTimes ? { mixedTimes: 'yes' } : undefined,
    }));
    await this.start(columns);
    await this.#connection.withPrefix(`insert into ${pathOf(this.#stage)}`, statement);
    const counted = await this.#count(
      this.#connection,
      columns.filter(({ nullable }) => nullable),
    );
    return {
      rows: counted.rows,
      columns: columns.map((column) => ({ ...column, nullable: counted.incomplete.has(column.name) })),
      sources: [],
    };
  }

  commit(content: LoadContent): Promise<void> {
    return RollupKeeper.transaction(this.#connection, async (rollups, connection) => {
      if ((await this.#count(connection, [])).rows !== content.rows) {
        throw new KeyfoldError(
          'BUSY',
          'A rollback on the same connection undid a part of the load, so nothing was written. Run it again.',
        );
      }
      const existing = await checkTarget(connection, this.#table, this.#mode);
      const staged = { ...content, stage: this.#stage };
      const appendsTo = this.#mode === 'append' ? existing : undefined;
      await rollups.around(this.#table, appendsTo, () =>
        appendsTo ? append(connection, appendsTo, staged) : create(connection, this.#table, existing, staged),
      );
      if (content.rollup) await rollups.add(this.#table, content.rollup);
    });
  }

  /** What went wrong before, if anything did, is the error worth reporting. */
  close(): Promise<void> {
    return this.#dropStage().catch(() => {});
  }

  async #dropStage(): Promise<void> {
    await this.#connection.query(`drop table if exists ${pathOf(this.#stage)}`);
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
