import { Describe } from '../../index.js';
import { withDatabase } from '../databases.js';
import { accessFor, deliver } from '../deliver.js';
import type { ResultFlags, SourceFlags } from '../flags.js';
import type { Io } from '../io.js';
import { type ShapingFlags, shape } from '../shaping.js';
import { collectionOf, filesAmong, sourceTable } from '../source.js';

export async function describe(
  sources: readonly string[],
  flags: SourceFlags & ResultFlags & ShapingFlags,
  io: Io,
): Promise<void> {
  await withDatabase(flags, accessFor(flags, filesAmong(sources, flags), io), io, async (db) => {
    const source = await collectionOf(db, await sourceTable(db, sources, flags, io));
    const { result } = await shape(
      source,
      [],
      flags,
      {
        reads: [],
        apply: (rows, keys) => rows.apply(Describe.perKey(keys)),
      },
      io,
    );
    await deliver(db, { result }, flags, io);
  });
}
