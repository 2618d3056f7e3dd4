/** Turns a request into a rollup's keys, columns and types, and checks them against the table. */
import { namesOf } from '../../../plan/columns.js';
import { isNumeric, isTemporal, parseDeclaredType, storedTimeOf } from '../../../plan/types.js';
import { distinctKeys, type Key, nameReader, readKeys, readNames } from '../../../syntax/name-lists.js';
import type { RollupRequest } from '../../engine.js';
import { proposeTime } from '../catalog/propose.js';
import type { SqliteColumn, SqliteTable } from '../catalog/tables.js';
import { realColumn, verifyTypes } from '../catalog/verify.js';
import type { Connection } from '../connection/connection.js';
import type { RollupRecord } from './store.js';

export type Definition = Pick<RollupRecord, 'keys' | 'columns'> & {
  readonly reading: NonNullable<RollupRecord['reading']>;
};

export async function define(connection: Connection, table: SqliteTable, request: RollupRequest): Promise<Definition> {
  const names = namesOf(table.columns);
  const columnOf = (name: string): SqliteColumn => realColumn(table, name);
  const read = nameReader(names);
  const declared = Object.entries(request.types ?? {}).map(([name, type]) => ({
    name: read(name),
    ...parseDeclaredType(type),
  }));
  verifyTypes({ kind: 'table', name: table.name, columns: declared }, table);
  const types = new Map(declared.map((each): [string, string] => [each.name, storedTimeOf(each) ?? each.type]));

  const asked = readKeys(names, request.by);
  for (const { column, bucket } of asked) {
    const proposed = bucket && !types.has(column) && (await proposeTime(connection, table, columnOf(column), true));
    if (proposed) types.set(column, proposed);
  }
  const typeOf = (name: string): SqliteColumn['type'] => parseDeclaredType(types.get(name) ?? columnOf(name).type).type;
  const keys = distinctKeys(
    asked.map((key): Key => (key.bucket === 'day' && typeOf(key.column) === 'date' ? { column: key.column } : key)),
  );
  const isAmount = (name: string): boolean =>
    isNumeric(typeOf(name)) && !table.primaryKey.includes(name) && !keys.some(({ column }) => column === name);
  const columns = request.columns ? readNames(names, request.columns) : names.filter(isAmount);

  // A type that the table does not settle was inferred from its rows, and is kept so that other rows do not change it.
  const isWorthKeeping = (name: string): boolean => {
    const { type, affinity, recorded } = columnOf(name);
    if (recorded)
      return types.has(name) && isTemporal(typeOf(name)) && (!isTemporal(type) || types.get(name) === 'utcTimestamp');
    return (types.get(name) ?? type) !== type || affinity === 'numeric' || affinity === 'none';
  };
  const kept = [...keys.map(({ column }) => column), ...columns].filter(isWorthKeeping);
  const isLocal = keys.some(({ column, bucket }) => bucket && typeOf(column) === 'timestamp');
  return {
    keys,
    columns,
    reading: {
      types: Object.fromEntries(kept.map((name) => [name, types.get(name) ?? columnOf(name).type])),
      timeZone: isLocal ? request.timeZone : undefined,
    },
  };
}
