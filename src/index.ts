export type { Database } from './database/database.js';
export type { IngestOptions, IngestSummary } from './database/ingest.js';
export { type OpenOptions, open } from './database/open.js';
export type { Explanation, TableInfo, WriteMode } from './engines/engine.js';
export * from './portable.js';
export type { Note } from './read/notes.js';
export type { ReadOptions } from './read/options.js';
export type { Progress } from './read/read-table.js';
export type { Source } from './read/sources.js';
