/**
 * Writes a result that has a line for each row of a large file, such as Normalize's, without loading the file. A first reading has
 * settled the types and filled the accumulators. In a second, each core takes a piece from its bytes through SQLite to its lines.
 */

import { code } from '#threads/lines';
import type { Finished } from '../bulk/packing.js';
import type { PackedPages } from '../bulk/pages.js';
import type { Lines } from '../present/lines.js';
import type { TableReader } from '../read/read-table.js';
import type { Sink } from '../read/table/pass.js';
import type { Task } from '../threads/helper.js';
import { type LinesWork, openPieceLines, type PieceLines } from './piece-lines.js';

/** Nothing, where the rows have to be loaded after all. */
export async function fileLines(reader: TableReader, work: LinesWork): Promise<AsyncIterable<Lines> | undefined> {
  const own = await openPieceLines(work);
  return own && reread(reader, own, { code, data: work });
}

async function* reread(reader: TableReader, own: PieceLines, task: Task): AsyncIterable<Lines> {
  // A write waits for the loop that takes the lines, and fails once that has been left.
  const { readable, writable } = new TransformStream<Lines, Lines>();
  const writer = writable.getWriter();
  const finishing = { task, here: async (pages: PackedPages) => ({ finished: await own.run(pages) }) };
  const take = async (product: PackedPages | Finished<Lines>): Promise<void> =>
    writer.write('finished' in product ? product.finished : await own.run(product));
  const start: Sink['start'] = async (columns) => ({
    recipe: { kind: 'pages', types: columns.map(({ type }) => type) },
    finishing,
    take,
  });
  const reading = reader
    .reread({ start })
    .then(() => writer.close())
    .catch((error) => writer.abort(error));
  try {
    yield* readable;
  } finally {
    await reading;
    await own.close();
  }
}
