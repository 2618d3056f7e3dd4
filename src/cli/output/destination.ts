import { fileError } from '../../files/errors.js';
import { type Chunks, writeWhole } from '../../files/whole-file.js';
import type { Io } from '../io.js';

/** A file, or standard output where there is no path. */
export interface Destination {
  readonly path?: string | undefined;
  readonly io: Io;
}

/** Pulls each chunk only after the previous one has been written. */
export async function writeText({ path, io }: Destination, chunks: Chunks): Promise<void> {
  if (path === undefined || path === '-') {
    for await (const chunk of chunks) await print(io, chunk);
    return;
  }
  await writeWhole(path, () => chunks);
}

function print({ stdout }: Io, text: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) =>
    stdout.write(text, (error?: NodeJS.ErrnoException | null) => {
      if (!error) resolve();
      else reject(error.code === 'EPIPE' ? error : fileError('Cannot write standard output', error));
    }),
  );
}
