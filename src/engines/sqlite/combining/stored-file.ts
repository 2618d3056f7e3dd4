/** A table's leaf pages, straight from the database's file, while that holds just what the connection sees. */

import { readSync } from 'node:fs';
import { Page, PageKind } from '../../../bulk/layouts.js';
import { descriptorsOf } from '../../../files/descriptors.js';
import { identityOf, statsOf } from '../../../files/identity.js';
import type { Connection } from '../connection.js';
import { definitionOf, type SqliteTable } from '../tables.js';

export interface StoredLeaves {
  readonly pageBytes: number;
  /** Fills `room` with one run of leaves after another, in the order of their rows, and yields how many bytes each has. */
  runs(room: Buffer): Iterable<number>;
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
/** A place in the file's header. */
const RESERVED_BYTES = 20;

/**
 * It throws where the leaves cannot be read. `work` runs under a read lock, which keeps writers out of the file. In WAL mode it
 * does so only if the log is empty, since a reader that began on an empty log blocks every checkpoint.
 */
export function withLeaves<Result>(
  connection: Connection,
  table: SqliteTable,
  work: (leaves: StoredLeaves) => Result,
): Result {
  const path = connection.sharedPath?.();
  if (!path || !connection.exchange) throw new Error('The connection may see what no file holds.');
  return connection.exchange.whileReading(LISTED, [table.name], (listed: Listed) => {
    if (listed.journal_mode === 'wal' && statsOf(`${listed.file}-wal`)?.size !== 0n)
      throw new Error('Newer pages may stand in the log.');
    // So there is no key, default, collation or generated column, and each column is its record's field.
    if (!listed.sql.endsWith(`(${table.columns.map(definitionOf).join(', ')}) strict`))
      throw new Error('The table is not as keyfold makes them.');
    // The file must not be opened anew, as descriptors.ts says.
    const [identity, [descriptor]] = [identityOf(path), descriptorsOf(path)];
    if (descriptor === undefined) throw new Error('No descriptor of the file is listed.');
    const result = work(leavesIn(descriptor, listed));
    if (identityOf(descriptor) !== identity) throw new Error('The descriptor was closed meanwhile.');
    return result;
  });
}

function leavesIn(descriptor: number, { rootpage, page_size: pageBytes, page_count: pages }: Listed): StoredLeaves {
  const read = (room: Buffer, first: number): Buffer => {
    if (readSync(descriptor, room, 0, room.length, (first - 1) * pageBytes) < room.length)
      throw new Error('A page is missing.');
    return room;
  };
  const page = Buffer.alloc(pageBytes);
  if (read(page, 1)[RESERVED_BYTES] !== 0) throw new Error('An extension keeps bytes in each page.');
  return {
    pageBytes,
    *runs(room) {
      const numbers = leavesUnder(rootpage, pages, (number) => read(page, number));
      for (let next = 0; next < numbers.length; ) {
        let length = 0;
        while (next < numbers.length && length < room.length) {
          const first = numbers[next] as number;
          let count = 1;
          while (numbers[next + count] === first + count && length + count * pageBytes < room.length) count++;
          length += read(room.subarray(length, length + count * pageBytes), first).length;
          next += count;
        }
        yield length;
      }
    },
  };
}

/** All leaves are equally deep, so the first page of a level tells what the others are. */
function leavesUnder(root: number, pages: number, read: (number: number) => Buffer): number[] {
  let [level, seen] = [[root], 0];
  while (read(level[0] as number)[0] !== PageKind.Leaf) {
    level = level.flatMap((number) => {
      const page = read(number);
      const children = Array.from({ length: page.readUint16BE(Page.CellCount) }, (_, cell) =>
        page.readUint32BE(page.readUint16BE(Page.InteriorCells + 2 * cell)),
      );
      seen += children.push(page.readUint32BE(Page.LastChild));
      if (page[0] !== PageKind.Interior || seen > pages) throw new Error('The tree is damaged.');
      return children;
    });
  }
  return level;
}
