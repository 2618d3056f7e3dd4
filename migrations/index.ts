import type { Kysely } from 'kysely';
import * as catalog from './0001-catalog.js';
import * as rollups from './0002-rollups.js';

interface Migration {
  up(db: Kysely<unknown>): Promise<void>;
  down(db: Kysely<unknown>): Promise<void>;
}

/** In order. A database's format version is how many it has had, so a released one never changes. */
export const MIGRATIONS: readonly Migration[] = [catalog, rollups];
