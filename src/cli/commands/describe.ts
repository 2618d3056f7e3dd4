import { Describe } from '../../index.js';
import { withDatabase } from '../databases.js';
import { accessFor } from '../deliver.js';
import type { ResultFlags, SourceFlags } from '../flags.js';
import type { Io } from '../io.js';
import type { OwnStep } from '../shaping.js';
import { type ShapingFlags, shape } from '../shaping.js';
import type { Build } from '../source.js';
import { answer, collectionOf, filesAmong } from '../source.js';

export async function describe(
  sources: readonly string[],
  flags: SourceFlags & ResultFlags & ShapingFlags,
  io: Io,
): Promise<void> {
  const own: OwnStep = { reads: [], apply: (rows, keys) => rows.apply(Describe.perKey(keys)) };
  const build: Build = async (db, source, io) => ({
    result: (await shape(await collectionOf(db, source), [], flags, own, io)).result,
  });
  await withDatabase(flags, accessFor(flags, filesAmong(sources, flags), io), io, (db) =>
    answer(db, sources, flags, io, build),
  );
}
