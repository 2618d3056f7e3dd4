/** Adds, refreshes and drops rollups, and maintains them through keyfold's own writes, always in a transaction. */

import { invalid } from '../../../common/arguments.js';
import { KeyfoldError } from '../../../common/errors.js';
import { quote, suggest } from '../../../common/wording.js';
import { among, foldName, freeName, namesOf } from '../../../plan/columns.js';
import { formatKey, type Key, keyName } from '../../../syntax/name-lists.js';
import type { RollupRequest } from '../../engine.js';
import { Catalog } from '../catalog/catalog.js';
import { findTable, isReserved, requireTable, type SqliteTable } from '../catalog/tables.js';
import { type Connection, quoteName } from '../connection/connection.js';
import { schemaVersion } from '../schema-cache.js';
import { build, dropObjects, merge } from './build.js';
import { define } from './define.js';
import { isAppTrigger } from './nested-writes.js';
import { triggerSql } from './objects.js';
import { isRefusal, qualified, type Rollup, resolve, stateNamesFor } from './rollup.js';
import { type RollupStatus, statusOf } from './status.js';
import { carryForward, deleteRecord, type RollupRecord, recordsOf, saveRecord } from './store.js';

export class RollupMaintainer {
  readonly #connection: Connection;
  /** The schema version when the transaction began. */
  readonly #version: number;

  /** Runs any of keyfold's writes as one transaction. */
  static transaction<Result>(
    outer: Connection,
    work: (maintainer: RollupMaintainer, connection: Connection) => Promise<Result>,
  ): Promise<Result> {
    return outer.transaction(async (connection) => {
      const version = await schemaVersion(connection);
      const maintainer = new RollupMaintainer(connection, version);
      const result = await work(maintainer, connection);
      await maintainer.#upgrade();
      await carryForward(connection, version);
      return result;
    });
  }

  private constructor(connection: Connection, version: number) {
    this.#connection = connection;
    this.#version = version;
  }

  /** A rollup with the same keys gains the columns. Returns the rollup's name. */
  async add(tableName: string, request: RollupRequest): Promise<string> {
    if (isReserved(tableName)) throw invalid(`${quote(tableName)} is keyfold's or SQLite's own table.`);
    const table = await requireTable(this.#connection, tableName);
    const { keys, columns, reading } = await define(this.#connection, table, request);

    await new Catalog(this.#connection).migrate();
    const all = await recordsOf(this.#connection);
    const spelt = (own: readonly Key[], zone?: string): string => [zone, ...own.map(formatKey).sort()].join('\0');
    const same = all.find(
      (record) =>
        foldName(record.table) === foldName(table.name) &&
        spelt(record.keys, record.reading?.timeZone) === spelt(keys, reading.timeZone),
    );
    const name = `${table.name}_${keys.length > 0 ? `by_${keys.map(keyName).join('_')}` : 'total'}`;
    const record = {
      id: same?.id ?? Math.max(0, ...all.map(({ id }) => id)) + 1,
      name: same?.name ?? freeName(name, among(namesOf(all))),
      table: table.name,
      keys: same?.keys ?? keys,
      columns: [...new Set([...(same?.columns ?? []), ...columns])],
      reading: { ...reading, types: { ...same?.reading?.types, ...reading.types } },
    };
    const textOf = (each: Pick<RollupRecord, 'columns' | 'reading'>): string =>
      JSON.stringify([each.columns, each.reading]);
    // An app may ask for its rollups at every start.
    const isThere = same && textOf(same) === textOf(record) && (await this.#statusOf(same)).status === 'live';
    if (!isThere) await this.#build(record, table);
    return record.name;
  }

  /** Refreshes the named rollup, or all rollups of the named table, and returns their names. */
  async refresh(name: string | undefined): Promise<string[]> {
    const records = await this.#named(name);
    for (const record of records) await this.#refresh(record);
    return namesOf(records);
  }

  async drop(name: string): Promise<string[]> {
    const records = await this.#named(name);
    await this.#remove(records);
    await new Catalog(this.#connection).removeIfEmpty();
    return namesOf(records);
  }

  async dropAllOf(table: string): Promise<void> {
    await this.#remove(await recordsOf(this.#connection, table));
  }

  /** Runs a write to the table with its rollups' triggers off, where that is safe, and brings them up to date in bulk. */
  async around(name: string, appendsTo: SqliteTable | undefined, write: () => Promise<void>): Promise<void> {
    const records = await recordsOf(this.#connection, name);
    if (records.length === 0) return write();
    const objects = await this.#connection.query<{ name: string; type: string }>(
      'select name, type from main.sqlite_schema where tbl_name = ? collate nocase',
      [name],
    );
    // An app's table may place new rows anywhere, and its triggers may change others.
    const leavesTriggers = appendsTo !== undefined && (!appendsTo.ingested || objects.some(isAppTrigger));
    const before: { record: RollupRecord; state: RollupStatus; appended: string | undefined }[] = [];
    for (const record of records) {
      const state = await this.#statusOf(record);
      const canMerge = appendsTo && state.status === 'live' && record.reading;
      before.push({ record, state, appended: canMerge ? await this.#rowsToCome(state.rollup) : undefined });
      if (!leavesTriggers) await dropObjects(this.#connection, record, 'triggers');
    }

    await write();
    for (const { record, state, appended } of before) {
      const after = await this.#statusOf(record);
      const isSame =
        after.rollup && state.rollup && triggerSql(after.rollup).join() === triggerSql(state.rollup).join();
      if (leavesTriggers && after.status !== 'idle') continue;
      if (!leavesTriggers && isSame && appended !== undefined) {
        await merge(this.#connection, after.rollup, appended);
        await saveRecord(this.#connection, { ...record, schemaVersion: this.#version });
      } else await this.#refresh(record);
    }
  }

  #statusOf(record: RollupRecord): Promise<RollupStatus> {
    return statusOf(this.#connection, record, this.#version);
  }

  async #named(name: string | undefined): Promise<RollupRecord[]> {
    const all = await recordsOf(this.#connection);
    if (name === undefined) return all;
    const found = [
      all.filter((record) => foldName(record.name) === foldName(name)),
      all.filter((record) => foldName(record.table) === foldName(name)),
      all.filter((record) => isNameless(record) && foldName(name).startsWith(`${foldName(record.table)}_`)),
    ].find(({ length }) => length > 0);
    if (!found)
      throw new KeyfoldError(
        'UNKNOWN_TABLE',
        `There is no rollup ${quote(name)}. ${suggest(name, namesOf(all), 'rollup')}`,
      );
    return found;
  }

  /** Gives today's triggers to the rollups that an earlier release made. */
  async #upgrade(): Promise<void> {
    for (const record of await recordsOf(this.#connection)) {
      const state = await this.#statusOf(record);
      if (record.reading ? 'lacksTracking' in state : state.rollup) await this.#refresh(record);
    }
  }

  /** A rollup that cannot be built stays recorded, without its triggers, in case its table comes back. */
  async #refresh(record: RollupRecord): Promise<void> {
    if (isNameless(record)) return this.#remove([record]);
    const table = await findTable(this.#connection, record.table);
    const isBuilt =
      table &&
      (await this.#build(record, table).then(
        () => true,
        (error) => (isRefusal(error) ? false : Promise.reject(error)),
      ));
    if (!isBuilt) await dropObjects(this.#connection, record, 'all');
  }

  /** Builds the rollup without the columns that the table has lost. */
  async #build(given: Omit<RollupRecord, 'parts' | 'schemaVersion'>, table: SqliteTable): Promise<void> {
    const { id, name, keys, reading = { types: {} } } = given;
    const columns = given.columns.filter((column) => namesOf(table.columns).includes(column));
    const [parts, schemaVersion] = [stateNamesFor(columns), this.#version];
    const record = { id, name, table: table.name, keys, columns, reading, parts, schemaVersion };
    await build(this.#connection, await resolve(this.#connection, record, table));
    // The transaction's end carries this version forward.
    await saveRecord(this.#connection, record);
  }

  /** Returns a condition that appended rows will meet, except near the top of the range, where rowids become random. */
  async #rowsToCome({ table, tableKeys }: Rollup): Promise<string | undefined> {
    const id = qualified(table.name)(tableKeys.identity[0]?.name ?? '');
    const [row] = await this.#connection.query(
      `select cast(coalesce(max(${id}), 0) as text) as last from ${quoteName(table.name)}`,
    );
    return Number(row?.last) < 2 ** 62 ? `${id} > ${BigInt(String(row?.last))}` : undefined;
  }

  async #remove(records: readonly RollupRecord[]): Promise<void> {
    for (const record of records) {
      await dropObjects(this.#connection, record, 'all');
      await deleteRecord(this.#connection, record);
    }
  }
}

/** A rollup of the first release had its definition only in its catalog entry, and loses it with that entry. */
function isNameless({ isLost, reading }: RollupRecord): boolean {
  return Boolean(isLost) && !reading;
}
