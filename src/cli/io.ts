import type { Readable, Writable } from 'node:stream';
import type { OpenOptions } from '../database/open.js';

export interface Terminal extends Writable {
  readonly isTTY?: boolean;
  readonly columns?: number;
  readonly rows?: number;
  readonly fd?: number;
}

/** The parts of `process` that commands use, so that tests can run them in-process. */
export interface Io {
  readonly stdin: Readable & { readonly isTTY?: boolean; readonly fd?: number };
  readonly stdout: Terminal;
  readonly stderr: Terminal;
  readonly env: Readonly<Record<string, string | undefined>>;
  once?(signal: 'SIGINT' | 'SIGTERM', listener: () => void): unknown;
  /** Tests pass this on to `open`. */
  readonly tuning?: OpenOptions['tuning'];
}

/** The command line itself is wrong. It ends with exit code 2. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

/** A command ran and found something wrong, which it has reported. It ends with exit code 1. */
export class CheckFailure extends Error {
  override readonly name = 'CheckFailure';
}

export function note(io: Io, message: string): void {
  io.stderr.write(`note: ${message}\n`);
}
