/** Reads a table's leaf pages straight from the database's file, while that holds just what the connection sees. */

import { readSync } from 'node:fs';
import { Page, PageKind } from '../../../columnar/layouts.js';
import { Declined, decline } from '../../../common/reason.js';
import { descriptorsOf } from '../../../files/descriptors.js';
import { identityOf, statsOf } from '../../../files/identity.js';
import { definitionOf, type SqliteTable } from '../catalog/tables.js';
import type { Connection } from '../connection/connection.js';
import { isSqliteError } from '../connection/errors.js';

export interface StoredLeaves {
  readonly pageBytes: number;
  /** Fills the buffer with successive runs of leaves, in rowid order, and yields each run's length in bytes. */
  runs(buffer: Buffer): Iterable<number | Declined>;
}

interface Listed {
  readonly rootpage: number;
  readonly page_size: number;
  readonly page_count: number;
  readonly journal_mode: string;
  readonly file: string;
  readonly sql: string;
}

const LISTED = `select rootpage, page_size, page_count, journal_mode, file, sql
  from main.sqlite_schema s, pragma_page_size, pragma_page_count, pragma_journal_mode, pragma_database_list d
  where s.type = 'table' and s.name = ? and d.name = 'main'`;

/** The offset in the file's header of the count of bytes that an extension keeps in each page. */
const RESERVED_BYTES = 20;

/** SQLite itself will report what is wrong with the file. */
const DAMAGED = decline('unsupported', 'a page is damaged');

/**
 * Runs `work` under a read lock, which keeps writers out of the file. In WAL mode that holds only if the log is empty, since a
 * reader that began on an empty log blocks every checkpoint.
 */
export function withLeaves<Result>(
  connection: Connection,
  table: SqliteTable,
  work: (leaves: StoredLeaves) => Result | Declined,
): Result | Declined {
  const path = connection.sharedPath?.();
  if (!path) return decline('unsupported', 'the connection may see rows that no file holds');
  const underLock = (listed: Listed): Result | Declined => {
    if (listed.journal_mode === 'wal' && statsOf(`${listed.file}-wal`)?.size !== 0n)
      return decline('stale', 'newer pages may stand in the write-ahead log');
    // With this definition there is no key, default, collation or generated column, so each column is its record's field.
    if (!listed.sql.endsWith(`(${table.columns.map(definitionOf).join(', ')}) strict`))
      return decline('unsupported', 'the table has been altered');
    // The file must not be opened anew, as descriptors.ts explains.
    const [identity, [descriptor]] = [identityOf(path), descriptorsOf(path)];
    if (descriptor === undefined) return decline('unsupported', 'this system does not list open files');
    const leaves = leavesIn(descriptor, listed);
    const result = leaves instanceof Declined ? leaves : work(leaves);
    return identityOf(descriptor) === identity ? result : decline('stale', 'the file was closed meanwhile');
  };
  try {
    return (
      connection.virtualTables?.whileReading(LISTED, [table.name], underLock) ?? decline('stale', 'the table is gone')
    );
  } catch (error) {
    // The descriptor may be that of a connection which another thread has just closed.
    if (isSqliteError(error) || Object(error).syscall === 'read') return decline('stale', 'the file could not be read');
    throw error;
  }
}

function leavesIn(descriptor: number, { rootpage, page_size: pageBytes, page_count }: Listed): StoredLeaves | Declined {
  const read = (buffer: Buffer, first: number): boolean =>
    first >= 1 && readSync(descriptor, buffer, 0, buffer.length, (first - 1) * pageBytes) === buffer.length;
  const page = Buffer.alloc(pageBytes);
  if (read(page, 1) && page[RESERVED_BYTES] !== 0)
    return decline('unsupported', 'an extension keeps bytes in each page');
  const numbers = leavesUnder(rootpage, page_count, (number) => (read(page, number) ? page : undefined));
  if (!numbers) return DAMAGED;
  return {
    pageBytes,
    *runs(buffer) {
      for (let next = 0; next < numbers.length; ) {
        let length = 0;
        while (next < numbers.length && length < buffer.length) {
          const first = numbers[next] as number;
          let count = 1;
          while (numbers[next + count] === first + count && length + count * pageBytes < buffer.length) count++;
          if (!read(buffer.subarray(length, length + count * pageBytes), first)) return yield DAMAGED;
          length += count * pageBytes;
          next += count;
        }
        yield length;
      }
    },
  };
}

/** All leaves are equally deep, so a level's first page tells the kind of the rest. A damaged tree gives undefined. */
function leavesUnder(root: number, pages: number, read: (number: number) => Buffer | undefined): number[] | undefined {
  let [level, seen] = [[root], 0];
  while (read(level[0] as number)?.[0] !== PageKind.Leaf) {
    const children: number[] = [];
    for (const number of level) {
      const page = read(number);
      const cells = page?.readUint16BE(Page.CellCount) ?? 0;
      seen += cells + 1;
      if (page?.[0] !== PageKind.Interior || seen > pages || Page.InteriorCells + 2 * cells > page.length)
        return undefined;
      for (let cell = 0; cell < cells; cell++) {
        const offset = page.readUint16BE(Page.InteriorCells + 2 * cell);
        if (offset + 4 > page.length) return undefined;
        children.push(page.readUint32BE(offset));
      }
      children.push(page.readUint32BE(Page.LastChild));
    }
    level = children;
  }
  return level;
}
