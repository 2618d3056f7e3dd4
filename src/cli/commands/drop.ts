import { quote } from '../../common/wording.js';
import { withDatabase } from '../databases.js';
import type { Io } from '../io.js';
import type { DatabaseFlags } from '../options/flags.js';

export async function drop(table: string, flags: DatabaseFlags, io: Io): Promise<void> {
  await withDatabase(flags, 'write', io, (db) => db.drop(table));
  io.stderr.write(`Dropped table ${quote(table)}.\n`);
}
