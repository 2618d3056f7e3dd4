/** Decides whether a log can keep a rollup of a table exact, and what its triggers must watch. */

import { KeyfoldError } from '../../../common/errors.js';
import { quote } from '../../../common/wording.js';
import { rowidOf } from '../../../compile/dialects/sqlite.js';
import { foldName, namesOf } from '../../../plan/columns.js';
import { OWN_PREFIX } from '../../engine.js';
import { collationOf, type SqliteColumn, type SqliteTable } from '../catalog/tables.js';
import type { Connection } from '../connection/connection.js';

export type UniqueKey = readonly { readonly name: string; readonly collation: string }[];

export interface TableTraits {
  /** This key identifies one row. It is the row id, if the table has one. */
  readonly identity: UniqueKey;
  /** Through these further keys, `or replace` can remove a row without firing a delete trigger. */
  readonly unique: readonly UniqueKey[];
  /** An update of any column can then bring a row into a unique index. */
  readonly hasPartialKey: boolean;
  /** Whether no column stands for the row id, so that a vacuum or a dump may renumber the rows. */
  readonly hasBareRowid: boolean;
  /** Whether the old and new rows that triggers see may not tell all that a write did. */
  readonly needsLedger: boolean;
  /** Whether a write can change a row and then end, without its trigger running afterwards. */
  readonly canBeInterrupted: boolean;
}

export interface SchemaObject {
  readonly name: string;
  readonly type: string;
  readonly owner: string;
  readonly sql: string;
}

interface IndexColumn {
  index_name: string;
  origin: string;
  partial: number;
  name: string | null;
  coll: string;
}

export function refusal(table: string, reason: string): KeyfoldError {
  return new KeyfoldError('UNSUPPORTED', `A rollup of ${quote(table)} cannot be kept exact: ${reason}.`);
}

/** Lists the objects of the main database, the oldest first. */
export function schemaObjects(connection: Connection): Promise<SchemaObject[]> {
  return connection.query(
    'select name, type, tbl_name as owner, sql from main.sqlite_schema where sql is not null order by rowid',
  );
}

export function isAppTrigger({ name, type }: SchemaObject): boolean {
  return type === 'trigger' && !name.startsWith(OWN_PREFIX);
}

/** `isBefore` says that the trigger runs ahead of an update or a delete, as one does that names no timing. */
export function traitsOf(definition: string): { writes: boolean; fails: boolean; isBefore: boolean } {
  const bare = definition.replace(/'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--.*|\/\*[\s\S]*?\*\//g, ' ');
  const [, head = '', body = ''] = /^(.*?)\bon\b(.*)/is.exec(bare) ?? [];
  return {
    writes: /\b(?:update|delete|into)\b/i.test(body),
    fails: /\bfail\b/i.test(body),
    isBefore: !/\b(?:after\s+(?:update|delete)|insert)\b/i.test(head),
  };
}

export async function checkTable(connection: Connection, table: SqliteTable): Promise<TableTraits> {
  if (table.kind !== 'table' || table.schema !== 'main')
    throw refusal(table.name, 'it is not an ordinary table of the main database');
  const rows = await connection.query<IndexColumn>(
    `select i.name as index_name, i.origin, i.partial, c.name, c.coll
     from pragma_index_list(?) i, pragma_index_xinfo(i.name) c where c.key and i."unique" order by i.name, c.seqno`,
    [table.name],
  );
  const keyOf = (columns: readonly IndexColumn[]): UniqueKey =>
    columns.map(({ index_name, name, coll }) => {
      if (name !== null) return { name, collation: coll };
      throw refusal(
        table.name,
        `a replace could remove rows unseen through its unique index ${quote(index_name)} of an expression. Index a generated column instead`,
      );
    });
  const primary = rows.filter(({ origin }) => origin === 'pk');
  const others = rows.filter((row) => table.hasRowid || !primary.includes(row));
  const unique = [...new Set(others.map((row) => row.index_name))].map((name) =>
    keyOf(others.filter((row) => row.index_name === name)),
  );
  const rowid = rowidOf(namesOf(table.columns)).map((name) => ({ name, collation: 'BINARY' }));
  if (table.hasRowid && rowid.length === 0) throw refusal(table.name, 'its columns hide every name of its row ids');

  const triggers = (await schemaObjects(connection)).filter(isAppTrigger);
  const changesRowsFirst = triggers.some(({ owner, sql }) => {
    const { isBefore, writes } = traitsOf(sql);
    return foldName(owner) === foldName(table.name) && isBefore && writes;
  });
  const needsLedger = table.primaryKey.length > 0 || unique.length > 0 || changesRowsFirst;
  return {
    identity: table.hasRowid ? rowid : keyOf(primary),
    unique,
    hasPartialKey: rows.some(({ partial }) => Number(partial)),
    // Any primary key but the row id itself has an index.
    hasBareRowid: table.hasRowid && (table.primaryKey.length === 0 || primary.length > 0),
    needsLedger,
    canBeInterrupted:
      needsLedger &&
      (triggers.some(({ sql }) => traitsOf(sql).fails) || (await cascadesBack(connection, table, triggers))),
  };
}

/**
 * `update or replace` removes a row without a trigger. If that cascades back to the row that is being updated, the
 * update is dropped, and so no trigger runs after it.
 */
async function cascadesBack(
  connection: Connection,
  { name }: SqliteTable,
  triggers: readonly SchemaObject[],
): Promise<boolean> {
  const actions = await connection.query<{ child: string; parent: string }>(
    `select t.name as child, k."table" as parent from main.sqlite_schema t, pragma_foreign_key_list(t.name) k
     where t.type = 'table' and (k.on_update glob '[CS]*' or k.on_delete glob '[CS]*')`,
  );
  const reached = new Set<string>();
  const follow = (parent: string): void => {
    for (const each of actions) if (foldName(each.parent) === parent) reached.add(foldName(each.child));
  };
  follow(foldName(name));
  for (const child of reached) follow(child);
  return (
    reached.has(foldName(name)) ||
    triggers.some(({ owner, sql }) => reached.has(foldName(owner)) && traitsOf(sql).writes)
  );
}

/** Under a collation, which of 'a' and 'A' stands for both depends on the order that rows are read in. */
export async function checkCollations(
  connection: Connection,
  table: SqliteTable,
  columns: readonly SqliteColumn[],
): Promise<void> {
  for (const column of columns) {
    if (await collationOf(connection, table, column))
      throw refusal(table.name, `column ${quote(column.name)} has a collation, under which different texts are equal`);
  }
}
