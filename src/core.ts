/** `keyfold/core`: the DSL, and `open` for an app's own connection. It needs no module of Node.js and no native code. */

export type { ReaderOptions } from './database/open-reader.js';
export { open } from './database/open-reader.js';
export type { Reader, TableOptions } from './database/reader.js';
export type { ScopeOptions } from './database/scoped.js';
export type { SnapshotOptions } from './database/snapshot.js';
export type { WatchOptions } from './database/watch.js';
export type { Explanation, RunOptions, TableInfo } from './engines/engine.js';
export type { SqliteHandle } from './engines/sqlite/drivers/index.js';
export * from './pipelines.js';
