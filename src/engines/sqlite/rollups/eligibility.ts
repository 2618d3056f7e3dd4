/** Decides whether triggers can keep a rollup of a table exact, and which keys they must watch. */

import { KeyfoldError } from '../../../common/errors.js';
import { quote } from '../../../common/wording.js';
import { rowidOf } from '../../../compile/dialects/sqlite.js';
import { namesOf } from '../../../plan/columns.js';
import { collationOf, type SqliteColumn, type SqliteTable } from '../catalog/tables.js';
import type { Connection } from '../connection/connection.js';

export type UniqueKey = readonly {
  readonly name: string;
  readonly collation?: string;
  readonly fallback?: string | undefined;
}[];

export interface TableKeys {
  /** This key identifies one row. */
  readonly identity: UniqueKey;
  /** Through these keys, `insert or replace` can remove a row without firing a delete trigger. */
  readonly unique: readonly UniqueKey[];
  /** The unique keys that the table declares, which leaves out a rowid that has no alias column. */
  readonly declared: readonly UniqueKey[];
  /** A name of the rowid, if it has no alias column. */
  readonly bareRowid?: string | undefined;
}

interface IndexColumn {
  index_name: string;
  is_unique: number;
  origin: string;
  partial: number;
  name: string | null;
  coll: string;
}

export function refusal(table: string, reason: string): KeyfoldError {
  return new KeyfoldError('UNSUPPORTED', `A rollup of ${quote(table)} cannot be kept exact: ${reason}.`);
}

export async function checkTable(connection: Connection, table: SqliteTable): Promise<TableKeys> {
  if (table.kind !== 'table' || table.schema !== 'main')
    throw refusal(table.name, 'it is not an ordinary table of the main database');
  const rows = await connection.query<IndexColumn>(
    `select i.name as index_name, i."unique" as is_unique, i.origin, i.partial, c.name, c.coll
     from pragma_index_list(?) i, pragma_index_xinfo(i.name) c where c.key order by i.name, c.seqno`,
    [table.name],
  );
  const indexes = [...new Set(rows.map((row) => row.index_name))].map((name) =>
    rows.filter((row) => row.index_name === name),
  );
  const keyOf = (columns: readonly IndexColumn[]): UniqueKey =>
    columns.map(({ index_name, name, coll, partial }) => {
      const column = table.columns.find((each) => each.name === name);
      if (!column || column.generated || partial) {
        throw refusal(
          table.name,
          `a replace could remove rows unseen through its partial or computed unique index ${quote(index_name)}`,
        );
      }
      // `or replace` stores the default in place of a null that the column forbids.
      return { name: column.name, collation: coll, fallback: column.required ? column.defaultSql : undefined };
    });

  const unique = indexes.filter(([first]) => first?.is_unique).map(keyOf);
  if (!table.hasRowid)
    return { identity: keyOf(rows.filter(({ origin }) => origin === 'pk')), unique, declared: unique };
  const identity = rowidOf(namesOf(table.columns)).map((name) => ({ name }));
  if (identity.length === 0) throw refusal(table.name, 'its columns hide every name of its row ids');
  // Any primary key but the row id itself has an index.
  const alias = rows.some(({ origin }) => origin === 'pk') ? [] : table.primaryKey.map((name) => [{ name }]);
  const bareRowid = alias.length === 0 ? identity[0]?.name : undefined;
  return { identity, unique: [identity, ...unique], declared: [...alias, ...unique], bareRowid };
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
