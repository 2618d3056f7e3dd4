/** Adds, refreshes and drops rollups, and maintains them through keyfold's own writes, always in a transaction. */

import { invalid } from '../../../common/arguments.js';
import { hasCode, KeyfoldError } from '../../../common/errors.js';
import { quote, suggest } from '../../../common/wording.js';
import { isMadeOf } from '../../../optimizer/granularity.js';
import { among, foldName, freeName, namesOf } from '../../../plan/columns.js';
import { columnsIn } from '../../../plan/expressions.js';
import { parseExpression } from '../../../syntax/parse.js';
import type { RollupRequest } from '../../engine.js';
import { Catalog } from '../catalog/catalog.js';
import { catalogVersion } from '../catalog/entries.js';
import { findTable, isReserved, requireTable, type SqliteTable } from '../catalog/tables.js';
import { type Connection, transact } from '../connection/connection.js';
import { schemaVersion } from '../schema-cache.js';
import { build, catchUp, dropObjects } from './build.js';
import { declarationOf, define, stateNamesFor } from './define.js';
import { isUndefined } from './legacy.js';
import { logOf, logSql } from './log.js';
import type { Definition, RollupRecord } from './record.js';
import { declaredInputs, environmentOf, fieldName, isRefusal, type Rollup, type RollupKey, resolve } from './rollup.js';
import { MANY_GROUPS, type RollupStatus, sizeOf, statusOf } from './status.js';
import { recordsOf } from './store.js';

/** Each condition among the keys can double the groups. */
const MAX_CONDITIONS = 6;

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
      const maintainer = new RollupMaintainer(connection, await schemaVersion(connection));
      const result = await work(maintainer, connection);
      await maintainer.#finish();
      return result;
    });
  }

  private constructor(connection: Connection, version: number) {
    this.#connection = connection;
    this.#version = version;
  }

  /** A rollup with the same keys gains the rest of the request. For a pipeline, so does one with finer keys. Returns its name. */
  async add(tableName: string, request: RollupRequest): Promise<string> {
    if (isReserved(tableName)) throw invalid(`${quote(tableName)} is keyfold's or SQLite's own table.`);
    const table = await requireTable(this.#connection, tableName);
    const all = await recordsOf(this.#connection);
    const definition = await define(this.#connection, table, request);
    const id = Math.max(0, ...all.map((record) => record.id)) + 1;
    const asked = await resolve(this.#connection, { ...definition, id, name: '', table: table.name }, table);
    const own = all.filter((record) => foldName(record.table) === foldName(table.name) && !isUndefined(record));
    const spelt = ({ by }: Definition): string => by.toSorted().join('\0');
    const same = own.find((record) => spelt(record) === spelt(definition));
    const found = same ? { record: same, by: same.by } : request.states && (await this.#covering(own, asked));
    if (!found) {
      const keys = asked.levels[0].keys.map((_, place) =>
        fieldName(parseExpression(definition.by[place] ?? '', asked.inputs)),
      );
      const name = freeName(`${table.name}_${keys.length > 0 ? `by_${keys.join('_')}` : 'total'}`, among(namesOf(all)));
      await this.#build({ ...asked.record, name }, table);
      return name;
    }
    const { record, by } = found;
    const union = <Item>(a: readonly Item[], b: readonly Item[]): Item[] => [...new Set([...a, ...b])];
    const columns = union(record.columns, definition.columns);
    const isTimed = asked.levels.length > 1;
    const gained = {
      by,
      columns,
      types: { ...record.types, ...definition.types },
      timeZones: isTimed ? union(record.timeZones, definition.timeZones) : record.timeZones,
      states: stateNamesFor(columns, union(record.states, definition.states)),
    };
    // An app may ask for its rollups at every start.
    const isThere = JSON.stringify({ ...record, ...gained }) === JSON.stringify(record);
    if (!isThere || (await this.#statusOf(record)).status !== 'live')
      await this.#build({ ...record, ...gained }, table);
    return record.name;
  }

  /** Finds a rollup whose keys tell all that the asked ones do, once it has gained their conditions. */
  async #covering(
    records: readonly RollupRecord[],
    asked: Rollup,
  ): Promise<{ record: RollupRecord; by: string[] } | undefined> {
    const isCondition = ({ expression }: RollupKey): boolean =>
      expression.kind === 'call' && expression.type === 'boolean';
    for (const record of records.toSorted((a, b) => a.by.length - b.by.length)) {
      const { rollup, status } = await this.#statusOf(record);
      if (!rollup) continue;
      const { keys } = rollup.levels[0];
      const tells = ({ text, expression, period }: RollupKey): boolean =>
        keys.some((key) => key.text === text) ||
        columnsIn(expression).every((name) =>
          keys.some((key) => key.expression.kind === 'column' && key.expression.name === name),
        ) ||
        keys.some(({ period: own }) => {
          if (
            !own ||
            !period ||
            own.column !== period.column ||
            own.bucket === 'quarterHour' ||
            period.bucket === 'quarterHour'
          )
            return false;
          return (
            own.bucket === period.bucket ||
            isMadeOf(period.bucket, own.bucket) ||
            (period.bucket === 'hour' && own.bucket === 'day')
          );
        });
      const further = asked.levels[0].keys.filter((key) => !tells(key));
      const readsAlike = asked.inputs.every((input) =>
        rollup.inputs.every((own) => own.name !== input.name || declarationOf(own) === declarationOf(input)),
      );
      if (
        !readsAlike ||
        !further.every(isCondition) ||
        [...keys, ...further].filter(isCondition).length > MAX_CONDITIONS
      )
        continue;
      // Further keys are worth a rollup of its own once they make many groups.
      const dimensions = (all: readonly RollupKey[]): number => all.filter((key) => !isCondition(key)).length;
      const isFiner = dimensions(keys) > dimensions(asked.levels[0].keys) && status !== 'idle';
      if (isFiner && (await sizeOf(this.#connection, rollup, 0)) >= MANY_GROUPS) continue;
      return { record, by: [...record.by, ...further.map(({ text }) => text)] };
    }
    return undefined;
  }

  /** Refreshes the named rollup, or all rollups of the named table, and returns their names. */
  async refresh(name: string | undefined): Promise<string[]> {
    const records = await this.#named(name);
    for (const record of records) await this.#refresh(record);
    return namesOf(records);
  }

  async drop(name: string): Promise<string[]> {
    const records = await this.#named(name);
    for (const record of records) await this.#remove(record);
    return namesOf(records);
  }

  async dropAllOf(table: string): Promise<void> {
    for (const record of await recordsOf(this.#connection, table)) await this.#remove(record);
  }

  /** Runs a write to the table, and builds its rollups again if the write has altered or replaced it. */
  async around(name: string, write: () => Promise<void>): Promise<void> {
    const records = await recordsOf(this.#connection, name);
    const readingOf = ({ rollup }: RollupStatus): string =>
      JSON.stringify([rollup?.inputs.map(declarationOf), rollup?.values.map(({ stored }) => stored)]);
    const before: string[] = [];
    for (const record of records) before.push(readingOf(await this.#statusOf(record)));
    // Old triggers are slow, and the rollup is about to be built again anyway.
    for (const record of records) if (record.legacy) await dropObjects(this.#connection, record);
    await write();
    for (const [place, record] of records.entries()) {
      const after = await this.#statusOf(record);
      if (after.status === 'idle' || readingOf(after) !== before[place]) await this.#refresh(record);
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
      all.filter((record) => isUndefined(record) && foldName(name).startsWith(`${foldName(record.table)}_`)),
    ].find(({ length }) => length > 0);
    if (!found)
      throw new KeyfoldError(
        'UNKNOWN_TABLE',
        `There is no rollup ${quote(name)}. ${suggest(name, namesOf(all), 'rollup')}`,
      );
    return found;
  }

  /** Builds the rollups of earlier releases again, and merges every log. */
  async #finish(): Promise<void> {
    const connection = this.#connection;
    for (const record of await recordsOf(connection)) if (record.legacy) await this.#refresh(record);
    const now = await schemaVersion(connection);
    for (const record of await recordsOf(connection)) {
      const state = await this.#statusOf(record);
      if (state.status === 'idle') continue;
      await this.#unlessRefused(() => catchUp(connection, state.rollup, this.#version));
      // keyfold's own changes to the schema break no rollup, so one that was intact before them stays so.
      const intactAt = [this.#version, ...(state.status === 'live' ? [this.#version - 1] : [])];
      await connection.query(`update ${logOf(record)} set sign = ${now} where entry = 0 and sign in (${intactAt})`);
    }
  }

  /** Returns false, having undone the work, if the table or one of its rows does not allow the rollup. */
  #unlessRefused(work: () => Promise<void>): Promise<boolean> {
    return transact(this.#connection, work).then(
      () => true,
      (error) => (isRefusal(error) ? false : Promise.reject(error)),
    );
  }

  /** A rollup that cannot be built keeps only its definition, in case its table comes back. */
  async #refresh(record: RollupRecord): Promise<void> {
    const table = await findTable(this.#connection, record.table);
    if (isUndefined(record)) return this.#remove(record);
    if (table && (await this.#unlessRefused(() => this.#build(record, table)))) return;
    await this.#remove(record);
    await this.#connection.query(logSql(record));
  }

  /** Builds the rollup without the values whose columns the table has lost. */
  async #build(given: RollupRecord, table: SqliteTable): Promise<void> {
    const { legacy, ...kept } = given;
    const columns = given.columns.filter((value) => {
      try {
        return parseExpression(value, declaredInputs(table, given.types));
      } catch (error) {
        if (hasCode(error, 'UNKNOWN_COLUMN')) return false;
        throw error;
      }
    });
    const record = {
      ...kept,
      table: table.name,
      columns,
      states: stateNamesFor(columns, legacy ? undefined : given.states),
    };
    const rollup = await resolve(this.#connection, record, table);
    const environment = await environmentOf(this.#connection, rollup);
    await this.#remove(given);
    // The transaction's end carries this version forward.
    await build(this.#connection, { ...rollup, record: { ...record, environment } }, this.#version);
  }

  async #remove(record: RollupRecord): Promise<void> {
    await dropObjects(this.#connection, record);
    if (!record.legacy || (await catalogVersion(this.#connection)) === 0) return;
    const catalog = new Catalog(this.#connection);
    await catalog.migrate();
    await this.#connection.query('delete from _keyfold_rollups where id = ?', [record.id]);
    await catalog.removeIfEmpty();
  }
}
