/** Adding, refreshing and dropping rollups, and carrying them through keyfold's own writes. All inside a transaction. */

import { invalid } from '../../../plan/arguments.js';
import { among, foldName, freeName, namesOf } from '../../../plan/columns.js';
import { KeyfoldError } from '../../../plan/errors.js';
import { isNumeric } from '../../../plan/types.js';
import { quote, suggest } from '../../../plan/wording.js';
import { distinctKeys, formatKey, keyName, readKeys, readNames } from '../../../syntax/name-lists.js';
import type { RollupRequest } from '../../engine.js';
import { OWN_PREFIX } from '../../engine.js';
import { Catalog } from '../catalog.js';
import { type Connection, quoteName } from '../connection.js';
import { isReserved, requireTable, type SqliteTable } from '../tables.js';
import { allRows, dirtyRows, groupsOf, hasKeys, mayNeedMeans, ofSubquery, plus, storedNames } from './fields.js';
import { storageSql, triggerSql } from './objects.js';
import { partsFor, type Rollup, resolve, storageOf } from './rollup.js';
import { isAppTrigger, type State, stateOf } from './state.js';
import { carryForward, deleteRecord, type RollupRecord, recordsOf, saveRecord, schemaVersion } from './store.js';

const FRESH = `${OWN_PREFIX}fresh`;

export class RollupKeeper {
  readonly #connection: Connection;
  /** The schema version when the transaction began. */
  readonly #version: number;

  /** Runs any of keyfold's writes as one transaction. */
  static transaction<Result>(
    outer: Connection,
    work: (keeper: RollupKeeper, connection: Connection) => Promise<Result>,
  ): Promise<Result> {
    return outer.transaction(async (connection) => {
      const version = await schemaVersion(connection);
      const result = await work(new RollupKeeper(connection, version), connection);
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
    const names = namesOf(table.columns);
    const isDayOfDate = (column: string, bucket: unknown): boolean =>
      bucket === 'day' && table.columns[names.indexOf(column)]?.type === 'date';
    const keys = distinctKeys(
      readKeys(names, request.by).map(({ column, bucket }) =>
        isDayOfDate(column, bucket) ? { column } : { column, bucket },
      ),
    );
    const numeric = table.columns.filter(
      ({ name, type }) => isNumeric(type) && !keys.some(({ column }) => column === name),
    );
    const columns = request.columns ? readNames(names, request.columns) : namesOf(numeric);

    await new Catalog(this.#connection).migrate();
    const all = await recordsOf(this.#connection);
    const spelt = (record: Pick<RollupRecord, 'keys'>): string => record.keys.map(formatKey).sort().join('\0');
    const same = all.find(
      (record) => foldName(record.table) === foldName(table.name) && spelt(record) === spelt({ keys }),
    );
    const record = {
      id: same?.id ?? Math.max(0, ...all.map(({ id }) => id)) + 1,
      name:
        same?.name ??
        freeName(
          `${table.name}_${keys.length > 0 ? `by_${keys.map(keyName).join('_')}` : 'total'}`,
          among(namesOf(all)),
        ),
      table: table.name,
      keys: same?.keys ?? keys,
      columns: [...new Set([...(same?.columns.filter((column) => names.includes(column)) ?? []), ...columns])],
      schemaVersion: this.#version,
    };
    const isThere = same?.columns.join('\0') === record.columns.join('\0');
    if (isThere) await this.#refresh(same, await this.#stateOf(same), true);
    else await this.#build(record, table);
    return record.name;
  }

  /** `name` is a rollup's, or a table's for all of its own. Returns the names of those it refreshed. */
  async refresh(name: string | undefined): Promise<string[]> {
    const records = await this.#named(name);
    for (const record of records) await this.#refresh(record, await this.#stateOf(record));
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
    const before: { record: RollupRecord; state: State; lastRow: string | undefined }[] = [];
    for (const record of records) {
      const state = await this.#stateOf(record);
      before.push({
        record,
        state,
        lastRow: appendsTo && state.status === 'live' ? await this.#lastRow(state.rollup) : undefined,
      });
      if (!leavesTriggers) await this.#dropObjects(record, 'triggers');
    }

    await write();
    for (const { record, state, lastRow } of before) {
      const after = await this.#stateOf(record);
      const isSame =
        after.rollup && state.rollup && triggerSql(after.rollup).join() === triggerSql(state.rollup).join();
      if (leavesTriggers && after.status !== 'idle') continue;
      if (!leavesTriggers && isSame && lastRow !== undefined) await this.#merge(after.rollup, lastRow);
      else await this.#refresh(record, { ...after, status: 'idle', problem: '' });
    }
  }

  #stateOf(record: RollupRecord): Promise<State> {
    return stateOf(this.#connection, record, this.#version);
  }

  async #named(name: string | undefined): Promise<RollupRecord[]> {
    const all = await recordsOf(this.#connection);
    if (name === undefined) return all;
    const found = (['name', 'table'] as const)
      .map((field) => all.filter((record) => foldName(record[field]) === foldName(name)))
      .find(({ length }) => length > 0);
    if (!found)
      throw new KeyfoldError(
        'UNKNOWN_TABLE',
        `There is no rollup ${quote(name)}. ${suggest(name, namesOf(all), 'rollup')}`,
      );
    return found;
  }

  /** One that cannot be built stays recorded, without its triggers, in case its table comes back. */
  async #refresh(record: RollupRecord, { status, rollup, problem }: State, mustBuild = false): Promise<void> {
    if (!rollup && mustBuild) throw new KeyfoldError('UNSUPPORTED', problem ?? '');
    if (!rollup) return this.#dropObjects(record, 'all');
    const lacksParts = partsFor(record.columns).some((part) => !record.parts.includes(part));
    if (status !== 'live' || lacksParts) return this.#build(record, rollup.table);
    const storage = quoteName(rollup.storage);
    await this.#withFresh(rollup, dirtyRows(rollup).join(' '), [
      `delete from ${storage} where ${quoteName(rollup.dirty)}`,
      `insert into ${storage} (${storedNames(rollup)}) select * from temp.${FRESH}`,
    ]);
    await this.#vouchFor(rollup);
  }

  async #build(record: Omit<RollupRecord, 'parts'>, table: SqliteTable): Promise<void> {
    const rollup = await resolve(this.#connection, { ...record, parts: partsFor(record.columns) }, table);
    await this.#dropObjects(rollup.record, 'all');
    await this.#withFresh(rollup, allRows(rollup), [
      ...storageSql(rollup),
      `insert into ${quoteName(rollup.storage)} (${storedNames(rollup)}) select * from temp.${FRESH}`,
      ...triggerSql(rollup),
    ]);
    await this.#vouchFor(rollup);
  }

  /** The row id after which appended rows will come. At the very top of the range SQLite picks ids at random. */
  async #lastRow({ table, tableKeys }: Rollup): Promise<string | undefined> {
    const id = quoteName(tableKeys.identity[0]?.name ?? '');
    const [row] = await this.#connection.query(
      `select cast(coalesce(max(${id}), 0) as text) as last from ${quoteName(table.name)}`,
    );
    return Number(row?.last) < 2 ** 62 ? String(row?.last) : undefined;
  }

  async #merge(rollup: Rollup, lastRow: string): Promise<void> {
    const storage = quoteName(rollup.storage);
    const appended = `from ${quoteName(rollup.table.name)} where ${quoteName(rollup.tableKeys.identity[0]?.name ?? '')} > ${BigInt(lastRow)}`;
    const isSameKey = hasKeys(rollup, ({ name }) => ofSubquery(FRESH)(name));
    const sums = [...plus(rollup, ofSubquery(FRESH))].map(([name, value]) => `${quoteName(name)} = ${value}`);
    await this.#withFresh(rollup, appended, [
      `update ${storage} set ${sums.join(', ')} from temp.${FRESH} where ${isSameKey}`,
      `insert into ${storage} (${storedNames(rollup)}) select * from temp.${FRESH} where not exists (select 1 from ${storage} where ${isSameKey})`,
    ]);
    await this.#run(triggerSql(rollup));
    await this.#vouchFor(rollup);
  }

  /** The transaction's end carries this version forward. */
  #vouchFor({ record }: Rollup): Promise<void> {
    return saveRecord(this.#connection, { ...record, schemaVersion: this.#version });
  }

  /** Runs statements that read the accumulators of some rows from a temporary table. */
  async #withFresh(rollup: Rollup, rows: string, statements: readonly string[]): Promise<void> {
    const create = (withMeans: boolean): string => `create table temp.${FRESH} as ${groupsOf(rollup, rows, withMeans)}`;
    const drop = `drop table temp.${FRESH}`;
    await this.#run([create(false)]);
    const isUnsure =
      mayNeedMeans(rollup)
        .map(({ name }) => `${quoteName(name)} is null`)
        .join(' or ') || '0';
    const unsure = await this.#connection.query(`select 1 from temp.${FRESH} where ${isUnsure} limit 1`);
    await this.#run([...(unsure.length > 0 ? [drop, create(true)] : []), ...statements, drop]);
  }

  async #remove(records: readonly RollupRecord[]): Promise<void> {
    for (const record of records) {
      await this.#dropObjects(record, 'all');
      await deleteRecord(this.#connection, record);
    }
  }

  /** By name, since the triggers follow a table that is renamed. */
  async #dropObjects(record: RollupRecord, which: 'triggers' | 'all'): Promise<void> {
    const storage = storageOf(record);
    const triggers = await this.#connection.query<{ name: string }>(
      "select name from main.sqlite_schema where type = 'trigger' and name glob ?",
      [`${storage}_*`],
    );
    await this.#run(triggers.map(({ name }) => `drop trigger main.${quoteName(name)}`));
    if (which === 'all') await this.#connection.query(`drop table if exists main.${quoteName(storage)}`);
  }

  async #run(statements: readonly string[]): Promise<void> {
    for (const statement of statements) await this.#connection.query(statement);
  }
}
