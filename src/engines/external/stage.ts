/** A stage is a table beside its target. For an append by a user who may create none, the driver holds the rows. */

import { type Definition, type Driver, quoted, type Session, type Stage, type TableRef, typeNameOf } from './driver.js';
import { ROW_COLUMN } from './tables.js';

/** Lists each column's name and engine type, with the row number column last. */
function typedNames({ definitions }: Driver, columns: readonly Definition[]): [string, string][] {
  const own = columns.map((column): [string, string] => [column.name, typeNameOf(definitions, column)]);
  return [...own, [ROW_COLUMN, definitions.rowType]];
}

/** Returns the column definitions in brackets, as `create table` takes them. */
export function columnList(driver: Driver, columns: readonly Definition[]): string {
  return `(${typedNames(driver, columns)
    .map(([name, type]) => `${quoted(driver, name)} ${type}`)
    .join(', ')})`;
}

export async function createStage(
  driver: Driver,
  session: Session,
  place: TableRef,
  columns: readonly Definition[],
  isAppend: boolean,
): Promise<Stage> {
  const table = quoted(driver, place);
  const types = [...columns.map(({ type }) => type), 'integer' as const];
  const options = driver.definitions.tableOptions?.(quoted(driver, ROW_COLUMN)) ?? '';
  const drop = (): Promise<void> => session.execute({ sql: `drop table if exists ${table}` });
  try {
    await session.execute({ sql: `create table ${table} ${columnList(driver, columns)}${options}` });
  } catch (error) {
    if (isAppend && session.clientStaging?.isDenial(error))
      return session.clientStaging.create(typedNames(driver, columns), types);
    // The table may exist if only the reply was lost. A failure to drop it must not hide the first error.
    await drop().catch(() => {});
    throw error;
  }
  return {
    isTable: true,
    insert: (values) => session.insert(place, types, values),
    all: (select) => session.all({ sql: select(table), readsOwnWrites: true }),
    execute: (statement) => session.execute({ sql: statement(table), readsOwnWrites: true }),
    drop,
  };
}
