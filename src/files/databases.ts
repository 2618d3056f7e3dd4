/** Recognizes the files of databases, which nothing but their engines may open or overwrite. descriptors.ts says why. */
import { readSync } from 'node:fs';
import { KeyfoldError } from '../common/errors.js';
import { escapeControls } from '../common/wording.js';
import { descriptorsOf, holdsLock, withDescriptor, withNewDescriptor } from './descriptors.js';
import { statsOf, targetOf, tryFileSystem } from './identity.js';

/** What SQLite and DuckDB keep beside a database. */
const SIDECARS = ['-wal', '-shm', '-journal', '.wal'];
/** Each file that an engine locks is made of whole pages, whose size is a multiple of this. */
const SMALLEST_PAGE = 512n;

/** A `locked` file is one that this process has locked and that bears no mark, such as an encrypted database. */
type DatabaseKind = 'SQLite' | 'DuckDB' | 'sidecar' | 'locked';

const PROBLEMS: Readonly<Record<DatabaseKind, string>> = {
  SQLite: 'it is a SQLite database. Pass it as --db, and name one of its tables.',
  DuckDB: 'it is a DuckDB database. Pass it as --db duckdb:PATH, and name one of its tables.',
  sidecar: 'it belongs to the database beside it. Pass that as --db, and name one of its tables.',
  locked: 'this process has locked it, as it does an open database. Reading it would drop the lock.',
};

export function withSidecars(database: string): string[] {
  return [database, ...SIDECARS.map((ending) => targetOf(database) + ending)];
}

/** Returns undefined for an ordinary file. A sidecar is known by its name, so it need not exist yet. */
export function databaseKind(path: string): DatabaseKind | undefined {
  const target = targetOf(path);
  const ending = SIDECARS.find((each) => target.endsWith(each));
  return ending && kindByContent(target.slice(0, -ending.length)) ? 'sidecar' : kindByContent(path);
}

/** Call this before a path from a user is opened for reading. */
export function refuseDatabase(path: string): void {
  const kind = databaseKind(path);
  if (kind) throw new KeyfoldError('BAD_INPUT', `${escapeControls(path)}: ${PROBLEMS[kind]}`);
}

function kindByContent(path: string): DatabaseKind | undefined {
  const stats = statsOf(path);
  if (!stats?.isFile()) return undefined;
  // The size spares nearly every other file the search among the process's descriptors.
  const mayBeLocked = stats.size % SMALLEST_PAGE === 0n;
  const start = Buffer.alloc(16);
  // Whoever goes on to use a file that cannot be read reports that.
  const borrow = mayBeLocked ? withDescriptor : withNewDescriptor;
  tryFileSystem(() => borrow(path, (descriptor) => readSync(descriptor, start, 0, start.length, 0)));
  if (start.toString('latin1') === 'SQLite format 3\0') return 'SQLite';
  if (start.toString('latin1', 8, 12) === 'DUCK' && start.includes(0)) return 'DuckDB';
  return mayBeLocked && descriptorsOf(path).some(holdsLock) ? 'locked' : undefined;
}
