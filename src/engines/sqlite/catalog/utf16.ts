/**
 * SQLite compares text by its stored bytes, which in a UTF-16 database is not the order of the characters. Its RTRIM collation
 * always compares UTF-8, and a character at the end keeps it from ignoring trailing spaces.
 */

import type { Dialect } from '../../../sql/dialect.js';
import { sql } from '../../../sql/tree.js';
import type { Connection } from '../connection/connection.js';

export async function isUtf16(connection: Connection): Promise<boolean> {
  // D1 forbids the pragma. Naming the schema makes SQLite read the file's encoding first.
  const probe = "select hex('a') as bytes, (select 1 from main.sqlite_schema where 0)";
  return (await connection.query(probe))[0]?.bytes !== '61';
}

export const UTF16_ORDER: Pick<Dialect, 'sortable' | 'fromSortable'> = {
  sortable: ({ type, collation, sql: text }) =>
    type === 'text' && !collation ? sql`(${text} || char(1)) collate rtrim` : undefined,
  fromSortable: (text) => sql`substr(${text}, -1, -2147483647) collate binary`,
};
