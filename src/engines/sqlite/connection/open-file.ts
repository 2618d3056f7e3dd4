import { existsSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import Sqlite from 'better-sqlite3';
import { KeyfoldError } from '../../../common/errors.js';
import { CASE_FUNCTIONS } from '../../../common/letter-case.js';
import { escapeControls } from '../../../common/wording.js';
import { identityOf } from '../../../files/identity.js';
import { betterSqlite3 } from '../drivers/better-sqlite3.js';
import { REGEXP_LIBRARY } from '../regexp-functions.js';
import { translateError } from './errors.js';
import { CopyGuard } from './other-copies.js';
import { copyDatabase } from './recovery-copy.js';
import { RowCollector } from './row-collector.js';
import { type Owner, SyncConnection } from './sync-connection.js';
import { VirtualTables } from './virtual-tables.js';

export interface FileOptions {
  readonly readonly?: boolean | undefined;
  readonly timeout: number;
  /** Whether it opens and closes within a statement of another connection, which guards the file for both. */
  readonly isAuxiliary?: boolean;
}

const PAGE_BYTES = 16_384;
const CACHE_KILOBYTES = 2000;
const MAX_SORTER_THREADS = 4;

/**
 * SQLite groups by sorting, in runs as large as its page cache. Runs that fit the processor's cache sort about
 * twice as fast as those of better-sqlite3's 16 MB, and worker threads sort them while the scan goes on.
 */
function tune(handle: Sqlite.Database): void {
  // Fewer, larger writes make a load quicker. A database that exists keeps the size that it has.
  for (const schema of ['main', 'temp']) handle.pragma(`${schema}.page_size = ${PAGE_BYTES}`);
  handle.pragma(`cache_size = -${CACHE_KILOBYTES}`);
  handle.pragma(`threads = ${Math.min(availableParallelism(), MAX_SORTER_THREADS)}`);
}

function ownConnection(handle: Sqlite.Database, owner: Omit<Owner, 'collector' | 'virtualTables'>): SyncConnection {
  for (const { name, run } of CASE_FUNCTIONS) handle.function(name, { deterministic: true }, run);
  const [collector, virtualTables] = [new RowCollector(handle), new VirtualTables(handle)];
  return new SyncConnection(betterSqlite3(handle), REGEXP_LIBRARY, { ...owner, collector, virtualTables });
}

/** Opens a database in memory, or in a file that SQLite unlinks at once and writes only when its cache is full. */
export function openPrivate(isOnDisk: boolean): SyncConnection {
  const handle = new Sqlite(isOnDisk ? '' : ':memory:');
  tune(handle);
  return ownConnection(handle, { label: 'the temporary database', isPrivate: true, close: () => handle.close() });
}

/** The thread that asks for the connection must have called `refuseOtherCopy`. */
export function openFile(path: string, { readonly = false, timeout, isAuxiliary }: FileOptions): SyncConnection {
  const label = escapeControls(path);
  checkPath(path, label, readonly);
  let copy: string | undefined;
  let guard: CopyGuard | undefined;
  const removeCopy = (): void => void (copy && rmSync(copy, { recursive: true, force: true }));
  const connect = (file: string): Sqlite.Database => {
    // This avoids SQLite's read-only mode, which cannot recover from a killed writer and leaves -wal files behind.
    const opened = new Sqlite(file, { timeout, fileMustExist: readonly });
    try {
      if (readonly) opened.pragma('query_only = on');
      opened.pragma('schema_version');
      tune(opened);
      if (!copy && !isAuxiliary) guard = new CopyGuard(opened, path);
      return opened;
    } catch (error) {
      opened.close();
      if (!readonly || copy || !/READONLY|CANTOPEN|IOERR_DELETE/.test(String(Object(error).code))) throw error;
      copy = mkdtempSync(join(tmpdir(), 'keyfold-'));
      return connect(copyDatabase(path, copy));
    }
  };

  try {
    const handle = connect(path);
    // Open files outlive their names, so not even a killed process leaves the copy. Windows does not allow that.
    if (process.platform !== 'win32') removeCopy();
    const close = (): void => {
      (guard ?? handle).close();
      removeCopy();
    };
    const journal = walSwitcher(handle, () => guard?.noteJournalMode());
    const [place, opened] = [resolve(path), identityOf(path)];
    const isInPlace = (): boolean => identityOf(place) === opened;
    const beforeWrite = (): void => {
      // SQLite does not always notice that its file has lost its name, and a write to it would then be lost.
      if (!isInPlace())
        throw new KeyfoldError(
          'FILE_ERROR',
          `${label} was deleted or replaced while it was open, so nothing was written.`,
        );
      guard?.beforeWrite();
      journal.beforeWrite();
    };
    const ownPath = (): string | undefined => (!copy && isInPlace() ? place : undefined);
    const beforeRead = (): void => guard?.beforeRead();
    return ownConnection(handle, { label, ...journal, beforeRead, beforeWrite, close, path: ownPath });
  } catch (error) {
    removeCopy();
    throw translateError(error, label);
  }
}

/**
 * A database that keyfold creates uses WAL, so that readers and a load never wait for each other. It is
 * switched after its first load, which would otherwise be written twice. Any other keeps its own journal mode.
 */
function walSwitcher(handle: Sqlite.Database, onSwitch: () => void): { beforeWrite(): void; afterWrite(): void } {
  let isNew = false;
  return {
    beforeWrite() {
      isNew ||= handle.pragma('page_count', { simple: true }) === 0;
    },
    afterWrite() {
      try {
        if (!isNew) return;
        isNew = handle.pragma('journal_mode = wal', { simple: true }) !== 'wal';
        onSwitch();
      } catch (error) {
        // The write is committed. If a reader is in the way, the next write tries again.
        if (!(translateError(error, '') instanceof KeyfoldError)) throw error;
      }
    },
  };
}

function checkPath(path: string, label: string, mustExist: boolean): void {
  const problem = existsSync(path)
    ? statSync(path).isDirectory() && 'it is a folder, not a database file'
    : mustExist
      ? 'there is no such file'
      : !existsSync(dirname(path)) && 'its folder does not exist';
  if (problem) throw new KeyfoldError('FILE_ERROR', `Cannot open ${label}: ${problem}.`);
}
