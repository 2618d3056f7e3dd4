import { openSync, unlinkSync } from 'node:fs';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileError } from './errors.js';

const newPath = (): string => join(tmpdir(), `keyfold-${crypto.randomUUID()}`);

/** Opens a temporary file to append to and read. It is unlinked at once, so not even a killed process leaves it. */
export async function openScratch(): Promise<FileHandle> {
  const path = newPath();
  try {
    const handle = await open(path, 'ax+', 0o600);
    await unlink(path);
    return handle;
  } catch (error) {
    throw fileError(`Cannot write to the temporary folder ${tmpdir()}`, error);
  }
}

/** Does the same for code that SQLite calls, which cannot wait. It returns a descriptor, or throws the system's own error. */
export function openScratchSync(): number {
  const path = newPath();
  const descriptor = openSync(path, 'ax+', 0o600);
  unlinkSync(path);
  return descriptor;
}
