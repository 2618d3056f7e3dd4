import { type Stats, statSync, writeFileSync } from 'node:fs';
import { open, realpath, rename, rm } from 'node:fs/promises';
import { escapeControls, quote } from '../../plan/wording.js';
import { fileError } from '../../read/file-errors.js';
import { type Io, UsageError } from '../io.js';

/** A file, or standard output where there is no path. */
export interface Destination {
  readonly path?: string | undefined;
  readonly io: Io;
}

export type Chunks = Iterable<string> | AsyncIterable<string>;

function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

/** Refuses to write over what the command reads. */
export function checkTargets(targets: readonly (string | undefined)[], inputs: readonly (string | undefined)[]): void {
  for (const target of targets) {
    const own = target === undefined ? undefined : statsOf(target);
    const isOwn = (other: Stats | undefined): boolean => other?.ino === own?.ino && other?.dev === own?.dev;
    if (own?.isFile() && inputs.some((input) => input !== undefined && isOwn(statsOf(input.replace(/^duckdb:/, ''))))) {
      throw new UsageError(`Writing to ${quote(target)} would overwrite what this command reads. Choose another file.`);
    }
  }
}

/** Asks for each chunk only when the one before it has been taken. */
export async function writeText({ path, io }: Destination, chunks: Chunks): Promise<void> {
  try {
    if (path !== undefined && path !== '-') return await writeFile(path, chunks);
    for await (const chunk of chunks) {
      await new Promise<void>((resolve, reject) =>
        io.stdout.write(chunk, (error) => (error ? reject(error) : resolve())),
      );
    }
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    throw syscall && code !== 'EPIPE'
      ? fileError(`Cannot write ${escapeControls(path ?? 'standard output')}`, error)
      : error;
  }
}

/** The file appears only when it is whole, so a failed query leaves the earlier one. A pipe or a device is written to directly. */
async function writeFile(path: string, chunks: Chunks): Promise<void> {
  const existing = statsOf(path);
  const isDirect = existing !== undefined && (!existing.isFile() || /^\/(?:dev|proc)\/(?!shm)/.test(path));
  const target = existing && !isDirect ? await realpath(path) : path;
  const written = isDirect ? path : `${target}.${process.pid}.partial`;
  const handle = await open(written, isDirect ? 'a' : 'wx', existing?.mode);
  try {
    try {
      for await (const chunk of chunks) writeFileSync(handle.fd, chunk);
    } finally {
      await handle.close();
    }
    if (!isDirect) await rename(written, target);
  } finally {
    if (!isDirect) await rm(written, { force: true });
  }
}
