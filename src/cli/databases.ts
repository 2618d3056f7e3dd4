import { existsSync } from 'node:fs';
import { escapeControls } from '../common/wording.js';
import type { ShardOptions } from '../engines/engine.js';
import { type Database, KeyfoldError, open, type WriteMode } from '../index.js';
import type { Io } from './io.js';
import type { DatabaseFlags, ModeFlags } from './options/flags.js';

/** Only `create` makes the file. Without `--db`, the database is a temporary one. */
export type Access = 'read' | 'write' | 'create';

/** Returns the database's path, or undefined for a server or an in-memory database. */
export function databaseFile(db: string | undefined): string | undefined {
  const path = db?.replace(/^duckdb:/, '');
  return !path || /^:memory:$|:\/\/|:.*@|password=/.test(path) ? undefined : path;
}

export async function withDatabase<Result>(
  flags: DatabaseFlags,
  access: Access,
  io: Io,
  work: (db: Database) => Promise<Result>,
): Promise<Result> {
  const file = databaseFile(flags.db);
  if (access === 'write' && file !== undefined && !existsSync(file)) {
    throw new KeyfoldError(
      'FILE_ERROR',
      `Cannot open ${escapeControls(file)}: there is no such file. Check the path, or create the database with keyfold ingest.`,
    );
  }
  const said = new Set<string>();
  const onWarning = (message: string): void => {
    if (!said.has(message)) io.stderr.write(`warning: ${message}\n`);
    said.add(message);
  };
  const timeout = flags.timeout === undefined ? undefined : Math.min(flags.timeout * 1000, 2 ** 31 - 1);
  const own = flags.db === undefined ? { temporary: true } : { readonly: access === 'read', timeout };
  const db = await open(flags.db, { ...own, onWarning, onHint: onWarning, tuning: io.tuning });
  try {
    return await work(db);
  } finally {
    await db.close();
  }
}

export function writeOptionsOf({ append, replace, cluster, shardBy }: ModeFlags): ShardOptions & { mode: WriteMode } {
  return { mode: append ? 'append' : replace ? 'replace' : 'create', cluster, shardBy: shardBy?.split(',') };
}
