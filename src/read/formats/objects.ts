/** Reads objects from the caller's code. They can be iterated only once, so they are spooled as rows. */
import { deserialize, serialize } from 'node:v8';
import type { Batch, Format, Rows } from '../format.js';
import { type Note, Notes } from '../notes.js';
import { Flattener } from './flatten.js';

const ROWS_A_FRAME = 1000;
const LENGTH_BYTES = 4;

export async function* packObjects(items: AsyncIterable<unknown>, name: string): AsyncIterable<Uint8Array> {
  let count = 0;
  const notes = new Notes(name);
  const flattener = new Flattener(name, notes, () => `${name}, record ${count}`);
  let frame: Rows = { rows: [], lines: [] };
  const pack = (): Buffer => {
    const bytes = serialize({ ...flattener.names.batch(frame), notes: notes.list() });
    const length = Buffer.alloc(LENGTH_BYTES);
    length.writeUInt32LE(bytes.length);
    frame = { rows: [], lines: [] };
    return Buffer.concat([length, bytes]);
  };
  for await (const item of items) {
    frame.lines.push(++count);
    frame.rows.push(flattener.row(item));
    if (frame.rows.length === ROWS_A_FRAME) yield pack();
  }
  yield pack();
}

export const objects: Format = async (input) => {
  // Everything is spooled first, because the objects may stream from the connection that will write the rows.
  const size = await input.size();
  return {
    unit: 'record',
    typed: true,
    async *batches({ notes }) {
      for (let position = 0; position < size; ) {
        const length = (await input.read(position, LENGTH_BYTES)).readUInt32LE();
        const frame: Batch & { notes: Note[] } = deserialize(await input.read(position + LENGTH_BYTES, length));
        for (const { kind, message, column } of frame.notes) notes.add(kind, message, column);
        position += LENGTH_BYTES + length;
        yield frame;
      }
    },
  };
};
