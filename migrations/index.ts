import type { Kysely } from 'kysely';
import * as catalog from './0001-catalog.js';
import * as rollups from './0002-rollups.js';
import * as conventions from './0003-conventions.js';
import * as rollupParts from './0004-rollup-parts.js';
import * as rollupReading from './0005-rollup-reading.js';

interface Migration {
  up(db: Kysely<unknown>): Promise<void>;
  /** Drops the tables that it made, when the catalog is removed. */
  down?(db: Kysely<unknown>): Promise<void>;
}

/**
 * A database's format version is the number of these that it has had, so a released migration never changes or moves.
 */
export const MIGRATIONS: readonly Migration[] = [catalog, rollups, conventions, rollupParts, rollupReading];
