/**
 * A rollup's triggers fire after a row has changed. Foreign key actions, and the app's own triggers, can run in between. They
 * may write to the table again, so that the rollup hears of changes out of order, or cancel the write after `or replace` has
 * removed a row. Where the schema allows that, further triggers notice it, and make the rollup unchecked.
 */

import { among, foldName, namesOf } from '../../../plan/columns.js';
import { OWN_PREFIX } from '../../engine.js';
import type { Connection } from '../connection/connection.js';

export type WriteEvent = 'insert' | 'update' | 'delete';

/** These tables can be changed by a foreign key action when a row of the given table changes. */
const CASCADED_TO = `with recursive
  actions as (
    select t.name as child, k."table" as parent, 'SET DEFAULT' in (k.on_update, k.on_delete) as sets_default
    from main.sqlite_schema t, pragma_foreign_key_list(t.name, 'main') k
    where t.type = 'table' and (k.on_update glob '[CS]*' or k.on_delete glob '[CS]*')
  ),
  reached(name, sets_default) as (
    select child, sets_default from actions where parent = ? collate nocase
    union
    select child, actions.sets_default from actions join reached on parent = name collate nocase
  )
  select name, sets_default from reached`;

export function isAppTrigger({ name, type }: { readonly name: string; readonly type: string }): boolean {
  return type === 'trigger' && !name.startsWith(OWN_PREFIX);
}

/** Lists the writes to the table that something else can interrupt. For most tables there are none. */
export async function interruptibleWrites(connection: Connection, table: string): Promise<WriteEvent[]> {
  const cascadedTo = await connection.query<{ name: string; sets_default: number }>(CASCADED_TO, [table]);
  const all = await connection.query<{ name: string; type: string; owner: string; sql: string }>(
    "select name, type, tbl_name as owner, sql from main.sqlite_schema where type = 'trigger'",
  );
  const triggers = all.filter(isAppTrigger).map(({ owner, sql }) => ({ owner, ...traitsOf(sql) }));
  const isTable = (name: string): boolean => foldName(name) === foldName(table);
  const isCascadedTo = among(namesOf(cascadedTo));
  const runsTrigger = triggers.some(({ owner, writes, fails, isBefore }) =>
    isCascadedTo(foldName(owner)) ? writes || fails : isTable(owner) && isBefore && writes,
  );
  // Only `raise(fail)` ends an insert and keeps what `or replace` has removed. Other triggers can fire that one.
  if (runsTrigger && triggers.some(({ fails }) => fails)) return ['insert', 'update', 'delete'];
  const toItself = cascadedTo.filter(({ name }) => isTable(name));
  if (runsTrigger || toItself.some(({ sets_default }) => Number(sets_default))) return ['update', 'delete'];
  // A delete that only cascades to other rows of its table leaves the same rows in any order.
  return toItself.length > 0 ? ['update'] : [];
}

/** `isBefore` says that the trigger runs ahead of an update or a delete, as one does that names no timing. */
function traitsOf(definition: string): { writes: boolean; fails: boolean; isBefore: boolean } {
  const bare = definition.replace(/'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[\s\S]*?\*\//g, ' ');
  const [, head = '', body = ''] = /^(.*?)\bon\b(.*)/is.exec(bare) ?? [];
  return {
    writes: /\b(?:update|delete|into)\b/i.test(body),
    fails: /\bfail\b/i.test(body),
    isBefore: !/\b(?:after\s+(?:update|delete)|insert)\b/i.test(head),
  };
}

/** While a write is under way, the rollup's schema version is lower by this much. */
const UNDER_WAY = 2 ** 40;

/**
 * Gives the statements to run before and after a write. A write that starts while another is under way lowers the version for
 * good, and so does one that never ends. Either makes the rollup unchecked.
 */
export function writeTracking(id: number, isInterruptible: boolean): { before: string; after?: string } {
  const [set, isUnderWay] = [
    'update _keyfold_rollups set schema_version = schema_version',
    `schema_version < ${-UNDER_WAY / 2}`,
  ];
  if (!isInterruptible) return { before: `${set} - 2 where id = ${id} and ${isUnderWay}` };
  return {
    before: `${set} - case when ${isUnderWay} then 2 else ${UNDER_WAY} end where id = ${id}`,
    after: `${set} + ${UNDER_WAY} where id = ${id} and ${isUnderWay}`,
  };
}
