/** Stages rows in a temporary file that each statement sends as external data, which needs no CREATE privilege. */

import { clickhouse } from '../../compile/dialects/clickhouse/dialect.js';
import { fileError } from '../../files/errors.js';
import { openScratch } from '../../files/scratch.js';
import type { ScalarType } from '../../plan/types.js';
import { OWN_PREFIX } from '../engine.js';
import { quoted, type Stage } from '../external/driver.js';
import { rowBinary } from './row-binary.js';

const BYTES_PER_READ = 1 << 20;
const TABLE = `${OWN_PREFIX}rows`;

interface Chunk {
  readonly start: number;
  end: number;
}

export interface Upload {
  readonly sql: string;
  /** These go in the URL's query string. */
  readonly fields: Record<string, string>;
  readonly headers: Record<string, string>;
  readonly body: AsyncIterable<Buffer>;
}

export async function clientStage(
  columns: readonly (readonly [name: string, type: string])[],
  types: readonly ScalarType[],
  bytesPerChunk: number,
  send: (upload: Upload) => Promise<unknown[][]>,
): Promise<Stage> {
  const file = await openScratch();
  let last: Chunk = { start: 0, end: 0 };
  const chunks = [last];
  const boundary = crypto.randomUUID();
  // The structure has no way to quote a name on every version.
  const fields = {
    [`${TABLE}_format`]: 'RowBinary',
    [`${TABLE}_structure`]: columns.map(([, type], index) => `${OWN_PREFIX}c${index} ${type}`).join(', '),
  };
  const named = columns.map(([name], index) => `${OWN_PREFIX}c${index} as ${quoted({ dialect: clickhouse }, name)}`);

  const disposition = `Content-Disposition: form-data; name="${TABLE}"; filename="${TABLE}"`;
  const [opening, closing] = [`--${boundary}\r\n${disposition}\r\n\r\n`, `\r\n--${boundary}--\r\n`];

  async function* bodyOf({ start, end }: Chunk): AsyncIterable<Buffer> {
    yield Buffer.from(opening);
    for (let position = start; position < end; position += BYTES_PER_READ)
      yield (await file.read({ position, buffer: Buffer.alloc(Math.min(BYTES_PER_READ, end - position)) })).buffer;
    yield Buffer.from(closing);
  }
  const headersOf = ({ start, end }: Chunk): Upload['headers'] => ({
    'Content-Type': `multipart/form-data; boundary=${boundary}`,
    // The server reads nothing past the last boundary, so the end of a chunked body would spoil the next request.
    'Content-Length': String(opening.length + end - start + closing.length),
  });
  const all: Stage['all'] = async (statement) => {
    const sql = statement(`(select ${named.join(', ')} from ${TABLE})`);
    const rows: unknown[][] = [];
    for (const chunk of chunks)
      rows.push(...(await send({ sql, fields, headers: headersOf(chunk), body: bodyOf(chunk) })));
    return rows;
  };

  return {
    isTable: false,
    all,
    execute: async (statement) => void (await all(statement)),
    drop: () => file.close(),
    async insert(values) {
      const bytes = rowBinary(types, values);
      await file.appendFile(bytes).catch((error) => {
        throw fileError('Cannot keep the new rows in the temporary folder', error);
      });
      if (last.end - last.start >= bytesPerChunk) {
        last = { start: last.end, end: last.end };
        chunks.push(last);
      }
      last.end += bytes.length;
    },
  };
}
