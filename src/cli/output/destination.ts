import { fileError } from '../../files/errors.js';
import { WholeFile } from '../../files/whole-file.js';
import type { Io } from '../io.js';

/** A file, or standard output where there is no path. */
export interface Destination {
  readonly path?: string | undefined;
  readonly io: Io;
}

export type Chunks = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

/** Asks for each chunk only when the one before it has been taken. */
export async function writeText({ path, io }: Destination, chunks: Chunks): Promise<void> {
  if (path === undefined || path === '-') {
    for await (const chunk of chunks) await print(io, chunk);
    return;
  }
  const file = await WholeFile.open(path);
  try {
    for await (const chunk of chunks) file.write(chunk);
    await file.publish();
  } finally {
    file.close();
  }
}

function print({ stdout }: Io, text: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) =>
    stdout.write(text, (error?: NodeJS.ErrnoException | null) => {
      if (!error) resolve();
      else reject(error.code === 'EPIPE' ? error : fileError('Cannot write standard output', error));
    }),
  );
}
