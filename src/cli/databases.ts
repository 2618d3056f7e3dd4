import { existsSync } from 'node:fs';
import { type Database, KeyfoldError, open, type WriteMode } from '../index.js';
import { escapeControls } from '../plan/wording.js';
import type { DatabaseFlags, ModeFlags } from './flags.js';
import type { Io } from './io.js';

/** Only `create` makes the file. Without `--db`, the database is a temporary one. */
export type Access = 'read' | 'write' | 'create';

export async function withDatabase<Result>(
  flags: DatabaseFlags,
  access: Access,
  io: Io,
  work: (db: Database) => Promise<Result>,
): Promise<Result> {
  const file = flags.db?.replace(/^duckdb:/, '');
  if (access === 'write' && file && !/:\/\/|@|password=/.test(file) && !existsSync(file)) {
    throw new KeyfoldError('FILE_ERROR', `Cannot open ${escapeControls(file)}: there is no such file.`);
  }
  const said = new Set<string>();
  const onWarning = (message: string): void => {
    if (!said.has(message)) io.stderr.write(`warning: ${message}\n`);
    said.add(message);
  };
  const timeout = flags.timeout === undefined ? undefined : Math.min(flags.timeout * 1000, 2 ** 31 - 1);
  const db = await open(
    flags.db,
    flags.db === undefined ? { temporary: true, onWarning } : { readonly: access === 'read', timeout, onWarning },
  );
  try {
    return await work(db);
  } finally {
    await db.close();
  }
}

export function modeOf({ append, replace }: ModeFlags): WriteMode {
  return append ? 'append' : replace ? 'replace' : 'create';
}
