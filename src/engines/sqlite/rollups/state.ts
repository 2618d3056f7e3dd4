/** Whether a stored rollup can be believed, and what its accumulators say about the table's values. */
import { KeyfoldError } from '../../../plan/errors.js';
import { isWhole } from '../../../plan/types.js';
import { quote } from '../../../plan/wording.js';
import { OWN_PREFIX } from '../../engine.js';
import { type Connection, chain, quoteName } from '../connection.js';
import { findTable, type SqliteTable } from '../tables.js';
import { groupsOf, hasKeys } from './fields.js';
import { storageSql, triggerSql } from './objects.js';
import { qualified, type Rollup, resolve } from './rollup.js';
import type { RollupRecord } from './store.js';

export type State =
  /** `unchecked`: its objects are in place, but the schema has changed since, so they may not always have been. */
  | { readonly status: 'live' | 'unchecked'; readonly rollup: Rollup; readonly problem?: undefined }
  /** With a `rollup`, a refresh can build it again. */
  | { readonly status: 'idle'; readonly rollup?: Rollup; readonly problem: string };

interface SchemaObject {
  name: string;
  type: string;
  sql: string;
}

export const REFRESH = 'Run keyfold rollup refresh.';
export const MISFITS = `The table has had a value that is not of its column's type. Once it is mended: ${REFRESH}`;

export async function stateOf(
  connection: Connection,
  record: RollupRecord,
  version: number,
  known?: SqliteTable,
): Promise<State> {
  const table = known ?? (await findTable(connection, record.table));
  if (!table) return { status: 'idle', problem: `There is no table ${quote(record.table)} any more.` };
  const rollup = await resolve(connection, record, table).catch((error) => {
    if (
      error instanceof KeyfoldError &&
      ['UNSUPPORTED', 'UNKNOWN_COLUMN', 'TYPE_MISMATCH', 'LIMIT_EXCEEDED'].includes(error.code)
    )
      return error;
    throw error;
  });
  if (rollup instanceof KeyfoldError) return { status: 'idle', problem: rollup.message };

  const objects = await connection.query<SchemaObject>(
    'select name, type, sql from main.sqlite_schema where tbl_name collate nocase in (?, ?) order by rowid',
    [table.name, rollup.storage],
  );
  const positions = [...storageSql(rollup), ...triggerSql(rollup)].map((sql) =>
    objects.findIndex((object) => object.sql === sql),
  );
  if (positions.includes(-1))
    return { status: 'idle', rollup, problem: `The table was altered or made again. ${REFRESH}` };
  // The newest trigger fires first, and could end a write, or change its row, before the rollup has seen it.
  const newer = objects.slice(positions.at(-1)).find(isAppTrigger);
  if (newer)
    return { status: 'idle', rollup, problem: `The trigger ${quote(newer.name)} is newer than the rollup. ${REFRESH}` };
  // One change to the schema, such as a vacuum, cannot both take a trigger away and put it back.
  const isSure = connection.isPrivate || [0, 1].includes(version - record.schemaVersion);
  return { status: isSure ? 'live' : 'unchecked', rollup };
}

export function isAppTrigger({ name, type }: Omit<SchemaObject, 'sql'>): boolean {
  return type === 'trigger' && !name.startsWith(OWN_PREFIX);
}

/** Whether the accumulators agree with the table. It costs as much as building them. */
export async function agreesWithTable(connection: Connection, rollup: Rollup): Promise<boolean> {
  const [own, fresh] = [qualified(rollup.storage), qualified('fresh')];
  const same = (name: string): string => `${own(name)} is ${fresh(name)}`;
  const tests = rollup.values.flatMap(({ source, parts }) => {
    const [sum, count, min, max] = (['sum', 'count', 'min', 'max'] as const).map((part) => parts.get(part) ?? '') as [
      string,
      string,
      string,
      string,
    ];
    const exact = [count, min, max, ...(isWhole(source.type) ? [sum] : [])].map(same);
    if (source.type !== 'real') return exact;
    const rounding = `1e-14 * ${own(count)} * max(-${own(min)}, ${own(max)})`;
    return [
      ...exact,
      `coalesce(abs(${own(sum)} + ${own(parts.get('error') ?? '')} - ${fresh(sum)}) <= ${rounding}, 1)`,
    ];
  });
  const isClean = `not ${own(rollup.dirty)}`;
  const [row] = await connection.query(
    `with compared as materialized (
       select ${isClean} as is_clean,
         ${own(rollup.misfits)} >= ${fresh(rollup.misfits)} and (${own(rollup.dirty)} or (${chain([same(rollup.rows), ...tests], 'and')})) as is_same
       from (${groupsOf(rollup)}) as fresh left join ${quoteName(rollup.storage)} on ${hasKeys(rollup, ({ name }) => fresh(name))})
     select count(*) = total(is_same) and total(is_clean) = (select count(*) from ${quoteName(rollup.storage)} where ${isClean}) as agrees
     from compared`,
  );
  return Boolean(row?.agrees);
}

/** Bounds from above: a value that was changed or deleted still counts until its key is refreshed. */
export interface Summary {
  readonly groups: number;
  readonly dirty: number;
  readonly hasMisfits: boolean;
  readonly mayBeMissing: ReadonlySet<string>;
  /** Columns whose sum might overflow, or meet an infinity, in some order of adding. */
  readonly tooLargeToSum: ReadonlySet<string>;
}

export async function summarize(connection: Connection, rollup: Rollup): Promise<Summary> {
  const rows = quoteName(rollup.rows);
  const missing = [
    ...rollup.keys.map(({ column, name }) => [column, `count(${quoteName(name)}) < count(*)`] as const),
    ...rollup.values.map(
      ({ source, parts }) => [source.name, `total(${quoteName(parts.get('count') ?? '')}) < total(${rows})`] as const,
    ),
  ];
  const large = rollup.values.flatMap(({ source, parts }) => {
    const [count, min, max] = (['count', 'min', 'max'] as const).map((part) => quoteName(parts.get(part) ?? ''));
    // Just under 2^63, and well under the largest real.
    const limit = isWhole(source.type) ? '9e18' : '1e300';
    return parts.has('sum')
      ? [[source.name, `total(${count}) * max(-min(${min}), max(${max})) >= ${limit}`] as const]
      : [];
  });
  const selected = [
    'count(*)',
    `total(${quoteName(rollup.dirty)})`,
    `total(${quoteName(rollup.misfits)})`,
    ...[...missing, ...large].map(([, test]) => test),
  ];
  const [row = {}] = await connection.query(
    `select ${selected.map((value, index) => `${value} as c${index}`)} from ${quoteName(rollup.storage)}`,
  );
  const [groups = 0, dirty = 0, misfits, ...flags] = Object.values(row).map(Number);
  const flagged = (tests: readonly (readonly [string, string])[], offset: number): Set<string> =>
    new Set(tests.filter((_, index) => flags[offset + index]).map(([name]) => name));
  return {
    groups,
    dirty,
    hasMisfits: Boolean(misfits),
    mayBeMissing: flagged(missing, 0),
    tooLargeToSum: flagged(large, missing.length),
  };
}
