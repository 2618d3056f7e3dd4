import { quote } from '../../plan/wording.js';
import { withDatabase } from '../databases.js';
import type { DatabaseFlags } from '../flags.js';
import type { Io } from '../io.js';

export async function drop(table: string, flags: DatabaseFlags, io: Io): Promise<void> {
  await withDatabase(flags, 'write', io, (db) => db.drop(table));
  io.stderr.write(`Dropped table ${quote(table)}.\n`);
}
