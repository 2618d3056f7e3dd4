/**
 * A file that appears only when it is whole, so a failure leaves the earlier one.
 *
 * A handler cannot tidy up after Ctrl-C: it would not run until SQLite's query had ended. So the content is
 * gathered in a file without a name, which goes with the process, and is copied to its place at the end.
 * Only SIGKILL or a crash during that copy leaves a partial file, which the next write to the same folder removes.
 */
import { closeSync, openSync, readdirSync, readSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { escapeControls } from '../common/wording.js';
import { fileError } from './errors.js';
import { statsOf, targetOf, tryFileSystem } from './identity.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const BYTES_PER_COPY = 1 << 20;
/** The name holds the id of the process that writes the file. */
const PARTIAL_NAME = /^\.keyfold-(\d+)-\w+\.partial$/;

/** Each folder is listed only once, since an app may write thousands of files to it. */
const cleanedFolders = new Set<string>();

export type Chunks = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

/** A path that cannot be written fails before `make` is called. */
export async function writeWhole(path: string, make: () => Chunks | Promise<Chunks>): Promise<void> {
  const file = await WholeFile.open(path);
  try {
    for await (const chunk of await make()) file.write(chunk);
    await file.publish();
  } finally {
    file.close();
  }
}

export class WholeFile {
  readonly #path: string;
  readonly #descriptor: number;
  /** A pipe or a device has no target, and is written to directly. */
  readonly #target: string | undefined;

  static async open(path: string): Promise<WholeFile> {
    const existing = statsOf(path);
    const isDirect = existing !== undefined && (!existing.isFile() || /^\/(?:dev|proc)\/(?!shm)/.test(path));
    const openDirectly = (): number => openSync(path, 'a');
    if (isDirect) return new WholeFile(path, writing(path, openDirectly), undefined);
    const target = targetOf(path);
    removeAbandoned(dirname(target));
    const openNameless = (): number => withScratch(target, (scratch) => openSync(scratch, 'wx+', 0o600));
    return new WholeFile(path, await uninterrupted(() => writing(path, openNameless)), target);
  }

  private constructor(path: string, descriptor: number, target: string | undefined) {
    this.#path = path;
    this.#descriptor = descriptor;
    this.#target = target;
  }

  write(text: string | Uint8Array): void {
    writing(this.#path, () => writeFileSync(this.#descriptor, text));
  }

  async publish(): Promise<void> {
    const target = this.#target;
    if (target === undefined) return;
    const replaceTarget = (scratch: string): void => {
      copyContent(this.#descriptor, openSync(scratch, 'wx', Number(statsOf(target)?.mode ?? 0o666)));
      renameSync(scratch, target);
    };
    await uninterrupted(() => writing(this.#path, () => withScratch(target, replaceTarget)));
  }

  /** Discards the content, unless it was published. */
  close(): void {
    closeSync(this.#descriptor);
  }
}

/** Closes `copy` afterwards, and leaves the position of `original` as it is. */
export function copyContent(original: number, copy: number): void {
  const buffer = Buffer.allocUnsafe(BYTES_PER_COPY);
  try {
    for (let position = 0, length = 1; length > 0; position += length) {
      length = readSync(original, buffer, 0, buffer.length, position);
      writeFileSync(copy, buffer.subarray(0, length));
    }
  } finally {
    closeSync(copy);
  }
}

function writing<Result>(path: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw Object(error).code === 'EPIPE' ? error : fileError(`Cannot write ${escapeControls(path)}`, error);
  }
}

/** Calls `work` with a temporary name in the target's folder, and removes any file of that name afterwards. */
function withScratch<Result>(target: string, work: (scratch: string) => Result): Result {
  const scratch = join(dirname(target), `.keyfold-${process.pid}-${Math.random().toString(36).slice(2)}.partial`);
  try {
    return work(scratch);
  } finally {
    if (statsOf(scratch)) rmSync(scratch);
  }
}

/** Removes the partial files of processes that have ended. */
function removeAbandoned(folder: string): void {
  if (cleanedFolders.has(folder)) return;
  cleanedFolders.add(folder);
  for (const name of tryFileSystem(() => readdirSync(folder)) ?? []) {
    const [path, writer] = [join(folder, name), Number(PARTIAL_NAME.exec(name)?.[1])];
    if (writer && isAbandoned(path, writer)) tryFileSystem(() => rmSync(path));
  }
}

function isAbandoned(path: string, writer: number): boolean {
  // In a container, each run has the same id.
  if (writer === process.pid) return Number(statsOf(path)?.mtimeMs) < Date.now() - 1000 * process.uptime();
  try {
    return !process.kill(writer, 0);
  } catch (error) {
    return Object(error).code === 'ESRCH';
  }
}

/** Defers each signal that would end the process until `work` is done. */
async function uninterrupted<Result>(work: () => Result): Promise<Result> {
  const fatal = SIGNALS.filter((signal) => process.listenerCount(signal) === 0);
  const received: NodeJS.Signals[] = [];
  const defer = (signal: NodeJS.Signals): void => void received.push(signal);
  for (const signal of fatal) process.on(signal, defer);
  try {
    return work();
  } finally {
    // A signal is heard between one turn of the event loop and the next.
    await setImmediate();
    await setImmediate();
    for (const signal of fatal) process.off(signal, defer);
    for (const signal of received) process.kill(process.pid, signal);
  }
}
