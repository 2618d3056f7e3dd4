import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileError } from './errors.js';

/** Opens a temporary file to append to and read. It is unlinked at once, so not even a killed process leaves it. */
export async function openScratch(): Promise<FileHandle> {
  const path = join(tmpdir(), `keyfold-${crypto.randomUUID()}`);
  try {
    const handle = await open(path, 'ax+', 0o600);
    await unlink(path);
    return handle;
  } catch (error) {
    throw fileError(`Cannot write to the temporary folder ${tmpdir()}`, error);
  }
}
