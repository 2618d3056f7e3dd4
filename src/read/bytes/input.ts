/** A source of bytes. Type inference may read it twice, so a pipe or a stream is spooled to a file. */

import { readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { invalid } from '../../common/arguments.js';
import { escapeControls } from '../../common/wording.js';
import { refuseDatabase } from '../../files/databases.js';
import { fileError } from '../../files/errors.js';
import { identityOf } from '../../files/identity.js';
import { openScratch } from '../../files/scratch.js';
import { ChangeDetector } from './change-detector.js';

export interface Input {
  /** The name to use in messages. */
  readonly name: string;
  /** The size in bytes, if it is known without reading everything. */
  readonly knownSize: number | undefined;
  /** How far the latest read went. */
  position: number;
  /** Only a plain file has a descriptor, through which threads can read in parallel. */
  readonly descriptor?: number;
  /** A plain file has this. `read` and `chunks` check it, as must code that uses the descriptor or ends a pass. */
  readonly changes?: ChangeDetector;
  size(): Promise<number>;
  /** Returns fewer than `length` bytes only at the end. */
  read(position: number, length: number): Promise<Buffer>;
  /** Yields the whole input. Only a plain file can start at another position. */
  chunks(from?: number): AsyncIterable<Buffer>;
  close(): Promise<void>;
}

export const CHUNK_BYTES = 64 * 1024;

abstract class HandleInput implements Input {
  readonly name: string;
  position = 0;
  protected readonly handle: FileHandle;
  abstract readonly knownSize: number | undefined;

  constructor(name: string, handle: FileHandle) {
    this.name = name;
    this.handle = handle;
  }

  /** Returns how many of the first `wanted` bytes exist. */
  protected abstract available(wanted: number): Promise<number>;

  size(): Promise<number> {
    return this.available(Infinity);
  }

  async read(position: number, length: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(Math.max(0, (await this.available(position + length)) - position));
    try {
      // A round trip to the thread pool takes longer than reading a chunk does.
      const bytesRead = readSync(this.handle.fd, buffer, 0, buffer.length, position);
      this.position = position + bytesRead;
      return buffer.subarray(0, bytesRead);
    } catch (error) {
      throw fileError(`Cannot read ${this.name}`, error);
    }
  }

  async *chunks(from = 0): AsyncIterable<Buffer> {
    for (let position = from; ; position += CHUNK_BYTES) {
      const chunk = await this.read(position, CHUNK_BYTES);
      if (chunk.length > 0) yield chunk;
      if (chunk.length < CHUNK_BYTES) return;
      // The app's other work gets its turn between chunks.
      await setImmediate();
    }
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

class FileInput extends HandleInput {
  readonly knownSize: number;
  readonly descriptor: number;
  readonly changes: ChangeDetector;

  constructor(name: string, handle: FileHandle) {
    super(name, handle);
    this.descriptor = handle.fd;
    this.changes = new ChangeDetector(name, handle.fd);
    this.knownSize = this.changes.size;
  }

  override async read(position: number, length: number): Promise<Buffer> {
    const bytes = await super.read(position, length);
    if (bytes.length < Math.min(length, this.knownSize - position)) throw this.changes.error();
    await this.changes.check();
    return bytes;
  }

  protected async available(wanted: number): Promise<number> {
    return Math.min(wanted, this.knownSize);
  }
}

/** Copies a stream to a temporary file, only as far as it is read. */
class SpooledInput extends HandleInput {
  knownSize: number | undefined;
  readonly #source: AsyncIterator<Uint8Array>;
  #written = 0;

  constructor(name: string, handle: FileHandle, source: AsyncIterable<Uint8Array>) {
    super(name, handle);
    this.#source = source[Symbol.asyncIterator]();
  }

  protected async available(wanted: number): Promise<number> {
    while (this.knownSize === undefined && this.#written < wanted) {
      const next = await this.#source.next();
      if (next.done) this.knownSize = this.#written;
      else await this.#append(next.value);
    }
    return Math.min(wanted, this.#written);
  }

  async #append(bytes: Uint8Array): Promise<void> {
    await this.handle.appendFile(bytes).catch((error) => {
      throw fileError(`Cannot copy ${this.name} to the temporary folder`, error);
    });
    this.#written += bytes.length;
  }

  override async close(): Promise<void> {
    await super.close();
    await this.#source.return?.();
  }
}

export async function spool(name: string, source: AsyncIterable<Uint8Array>): Promise<Input> {
  return new SpooledInput(name, await openScratch(), source);
}

/** Passes on the items of a stream that reads `descriptor`, and fails at the end if that file has changed. */
export async function* checkedForChanges<Item>(
  items: AsyncIterable<Item>,
  name: string,
  descriptor: number | undefined,
  path: string | undefined,
): AsyncIterable<Item> {
  const identity = descriptor === undefined ? undefined : identityOf(descriptor);
  // A stream closes its descriptor before it ends. Only standard input stays open.
  const own = identity && path !== undefined && identityOf(path) === identity ? await openFile(path) : undefined;
  try {
    const changes = own?.changes ?? (identity && descriptor === 0 ? new ChangeDetector(name, 0) : undefined);
    yield* items;
    await changes?.check(true);
  } finally {
    await own?.close();
  }
}

export async function openFile(path: string): Promise<Input> {
  // A URL may hold a password, so it is not repeated.
  if (/^\w\w+:\/\//.test(path))
    throw invalid('A source is a file, not a URL. A database goes after --db, and a download can be piped in.');
  const name = escapeControls(path);
  refuseDatabase(path);
  try {
    const handle = await open(path);
    const stats = await handle.stat();
    if (stats.isFile()) return new FileInput(name, handle);
    if (!stats.isDirectory()) return await spool(name, handle.createReadStream());
    await handle.close();
    throw Object.assign(new Error(), { code: 'EISDIR' });
  } catch (error) {
    throw fileError(`Cannot read ${name}`, error);
  }
}
