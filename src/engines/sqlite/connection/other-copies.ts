/**
 * Notices that another copy of SQLite in this process, such as libsql or node:sqlite, has a database open.
 *
 * POSIX locks belong to the process, so each copy keeps its own record of them, and cannot see another's. It then rolls back the
 * other's open transaction as if its writer had crashed, or on closing deletes the WAL that the other still writes to. Connections
 * of one copy share the record, also across threads, and are safe. Nothing here opens the database, which would do the harm.
 */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isMainThread } from 'node:worker_threads';
import Sqlite from 'better-sqlite3';
import { KeyfoldError } from '../../../common/errors.js';
import { escapeControls } from '../../../common/wording.js';
import { descriptorsOf } from '../../../files/descriptors.js';
import { identityOf, statsOf, targetOf } from '../../../files/identity.js';

const RETRY_MILLISECONDS = 200;
const MEMORY_MAP = '/proc/self/maps';
const require = createRequire(process.execPath);

/** better-sqlite3's addon makes one of these for each handle. */
interface NativeHandle {
  readonly name: string;
  readonly open: boolean;
}

/** These connections are open in workers that this thread has started. */
export const workerConnections = new Set<{ readonly file: string }>();
/** Each closes its connection if that has become safe. */
const deferredCloses = new Set<() => void>();
const guards = new Set<WeakRef<CopyGuard>>();
const addonHasSqlite = new Map<string, boolean>();
let knownHandles: WeakRef<NativeHandle>[] = [];

/** Call this before the file is opened. */
export function refuseOtherCopy(path: string): void {
  for (const close of deferredCloses) close();
  const identity = identityOf(path);
  for (const each of guards) {
    const guard = each.deref();
    if (!guard) guards.delete(each);
    // A new connection would share the state of one that has been harmed.
    else if (guard.identity === identity) guard.beforeWrite();
  }
  if (hasOtherCopy(path)) throw sharedError(path);
}

/** Protects an open connection from a copy of SQLite that opens the file later, and that copy from the connection. */
export class CopyGuard {
  readonly identity: string | undefined;
  readonly #handle: Sqlite.Database;
  readonly #path: string;
  /** The number of the file's descriptors that are known to belong to keyfold's copy. */
  readonly #trusted: number;
  readonly #entry = new WeakRef(this);
  /** The identity of the `-shm` file that the connection has mapped, in WAL mode. */
  #walIndex: string | undefined;
  #checkedVersion: string | undefined;

  constructor(handle: Sqlite.Database, path: string) {
    this.#handle = handle;
    this.#path = targetOf(path);
    this.identity = identityOf(path);
    // A worker cannot find the handles of the thread that started it, which has checked them.
    this.#trusted = isMainThread ? 1 : descriptorsOf(path).length;
    this.noteJournalMode();
    guards.add(this.#entry);
  }

  noteJournalMode(): void {
    if (this.#walIndex) return;
    // A read finds the mode, and maps the file.
    this.#handle.pragma('schema_version');
    if (this.#handle.pragma('journal_mode', { simple: true }) === 'wal')
      this.#walIndex = identityOf(`${this.#path}-shm`);
  }

  /** Listing the descriptors costs more than a small query, so a read does it only after a sidecar has changed. */
  beforeRead(): void {
    if (this.#handle.inTransaction) return;
    const walIndex = statsOf(`${this.#path}-shm`);
    const stats = walIndex ?? statsOf(`${this.#path}-journal`);
    const version = stats ? `${stats.ino}:${stats.ctimeNs}` : this.#walIndex;
    if (version === this.#checkedVersion) return;
    this.beforeWrite();
    if (walIndex) this.noteJournalMode();
    this.#checkedVersion = version;
  }

  beforeWrite(): void {
    if (this.#isShared() || this.#hasLostWal()) throw sharedError(this.#path);
  }

  /** Closing would drop the other copy's locks, so it is put off until that copy has closed the file. */
  close(): void {
    guards.delete(this.#entry);
    if (!this.#isShared() && !this.#hasLostWal()) return void this.#handle.close();
    const last = this.#walIndex ? this.#replaceByReadOnly() : this.#handle;
    const tryToClose = (): void => {
      if (this.#isShared()) return;
      clearInterval(timer);
      deferredCloses.delete(tryToClose);
      last.close();
    };
    const timer = setInterval(tryToClose, RETRY_MILLISECONDS).unref();
    deferredCloses.add(tryToClose);
    tryToClose();
  }

  /** The last connection to close deletes the WAL, even at the process's exit, unless it is read-only. */
  #replaceByReadOnly(): Sqlite.Database {
    const readOnly = new Sqlite(this.#path, { readonly: true });
    try {
      readOnly.pragma('schema_version');
    } catch (error) {
      // A read that fails keeps the shared lock on the file too, and only that is needed.
      if (!(error instanceof Sqlite.SqliteError)) throw error;
    }
    this.#handle.close();
    return readOnly;
  }

  #isShared(): boolean {
    if (identityOf(this.#path) !== this.identity) return false;
    if (!this.#walIndex) return hasOtherCopy(this.#path, this.#trusted);
    // All connections of one copy share one descriptor of this file.
    return descriptorsOf(`${this.#path}-shm`).length > (this.#hasLostWal() ? 0 : 1);
  }

  /** The other copy has come and gone, and has deleted the WAL as if it were the last to use it. */
  #hasLostWal(): boolean {
    const isInPlace = identityOf(this.#path) === this.identity;
    return isInPlace && this.#walIndex !== undefined && identityOf(`${this.#path}-shm`) !== this.#walIndex;
  }
}

/** Ends this worker thread once its connections are closed. Returns false, and does nothing, if they are closed already. */
export function exitAfterDeferredCloses(): boolean {
  if (deferredCloses.size > 0) setInterval(() => deferredCloses.size === 0 && process.exit(), RETRY_MILLISECONDS);
  return deferredCloses.size > 0;
}

function sharedError(path: string): KeyfoldError {
  return new KeyfoldError(
    'BUSY',
    `Cannot use ${escapeControls(path)}: this process has also opened it through another copy of SQLite, such as libsql, node:sqlite or a second better-sqlite3. Two copies cannot see each other's locks, and would lose data. Pass the app's own handle or Kysely instance to open, or run keyfold in another process.`,
  );
}

/** Whether another copy is loaded and the file has unexplained connections. `own` counts keyfold's known ones. */
function hasOtherCopy(path: string, own = 0): boolean {
  const descriptors = descriptorsOf(path).length;
  if (descriptors <= own || !isOtherCopyLoaded()) return false;
  const [identity, walIndexes] = [identityOf(path), descriptorsOf(`${targetOf(path)}-shm`).length];
  const isAccountedFor = (): boolean => {
    const handles = knownHandles.flatMap((each) => each.deref() ?? []).filter(({ open }) => open);
    const files = [...handles.map(({ name }) => name), ...[...workerConnections].map(({ file }) => file)];
    // In WAL mode SQLite keeps the descriptors of closed connections, so it is the copies that are counted.
    return files.filter((file) => identityOf(file) === identity).length >= (walIndexes === 1 ? own + 1 : descriptors);
  };
  if (walIndexes > 1) return true;
  if (isAccountedFor()) return false;
  knownHandles = handlesOfThisThread().map((handle) => new WeakRef(handle));
  return !isAccountedFor();
}

function isOtherCopyLoaded(): boolean {
  if (Reflect.get(process, 'moduleLoadList')?.includes('NativeModule sqlite')) return true;
  // This loads keyfold's own addon, so that it is sure to be among those counted.
  new Sqlite(':memory:').close();
  const loaded = existsSync(MEMORY_MAP)
    ? (readFileSync(MEMORY_MAP, 'utf8').match(/\/.*\.node\b/g) ?? [])
    : Object.keys(require.cache).filter((path) => path.endsWith('.node'));
  return [...new Set(loaded)].filter(hasSqlite).length > 1;
}

/** Looks for a SQLite function or VFS by name. An addon whose file is gone is assumed to have SQLite. */
function hasSqlite(addon: string): boolean {
  if (!addonHasSqlite.has(addon)) {
    const code = existsSync(addon) ? readFileSync(addon) : undefined;
    addonHasSqlite.set(addon, !code || code.includes('sqlite3_open') || code.includes('unix-excl'));
  }
  return addonHasSqlite.get(addon) === true;
}

/** better-sqlite3 has no list of its handles, so the heap is searched. That collects garbage first, and is the last resort. */
function handlesOfThisThread(): NativeHandle[] {
  if (!process.features.inspector) return [];
  const example = new Sqlite(':memory:').close();
  const [native] = Object.getOwnPropertySymbols(example).map((key) => Reflect.get(example, key));
  const search = { prototype: Object.getPrototypeOf(native), found: [] };
  const inspector: typeof import('node:inspector') = require('node:inspector');
  const session = new inspector.Session();
  // A session with its own thread answers at once.
  Reflect.set(globalThis, 'keyfoldSearch', search);
  session.connect();
  session.post('Runtime.evaluate', { expression: 'keyfoldSearch.prototype' }, (_, evaluated) =>
    session.post('Runtime.queryObjects', { prototypeObjectId: evaluated?.result.objectId ?? '' }, (_, queried) =>
      session.post('Runtime.callFunctionOn', {
        objectId: queried?.objects.objectId,
        functionDeclaration: 'function () { keyfoldSearch.found = this; }',
      }),
    ),
  );
  session.disconnect();
  Reflect.deleteProperty(globalThis, 'keyfoldSearch');
  return search.found;
}
