import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { KeyfoldError, messageOf } from '../../common/errors.js';
import { badInput } from '../format.js';
import { CHUNK_BYTES, type Input } from './input.js';

/** Text is only read sequentially, so it is decompressed on each pass and never stored. */
export function gunzipped(input: Input): Input {
  async function* chunks(): AsyncIterable<Buffer> {
    try {
      yield* pipeline(Readable.from(input.chunks()), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
    } catch (error) {
      if (error instanceof KeyfoldError || !String((error as NodeJS.ErrnoException).code).startsWith('Z_')) throw error;
      throw badInput(
        input.name,
        `the gzip data is damaged or cut short (${messageOf(error)}). Get a new copy of the file.`,
      );
    }
  }
  const refuse = (): Promise<never> =>
    Promise.reject(badInput(input.name, 'only text formats can be gzipped. Unpack it first.'));
  return {
    name: input.name,
    knownSize: undefined,
    position: 0,
    chunks,
    size: refuse,
    read: refuse,
    close: () => input.close(),
  };
}
