export type { Database, TableOptions } from './database/database.js';
export type { IngestOptions, IngestSummary } from './database/ingest.js';
export { type OpenOptions, open } from './database/open.js';
export type { RollupOptions, Rollups } from './database/rollups.js';
export type { Explanation, RollupInfo, RunOptions, TableInfo, WriteMode } from './engines/engine.js';
export * from './portable.js';
export type { Note } from './read/notes.js';
export type { ReadOptions } from './read/options.js';
export type { Progress, Source } from './read/public-types.js';
