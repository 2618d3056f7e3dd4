import { Describe } from '../../index.js';
import { withDatabase } from '../databases.js';
import type { Io } from '../io.js';
import type { ResultFlags, SourceFlags } from '../options/flags.js';
import type { Delivery } from '../output/deliver.js';
import { accessFor } from '../output/deliver.js';
import type { OwnStep } from '../pipeline/shaping.js';
import { type ShapingFlags, shape } from '../pipeline/shaping.js';
import type { Build } from '../pipeline/source.js';
import { answer, collectionOf, filesAmong } from '../pipeline/source.js';

export async function describe(
  sources: readonly string[],
  flags: SourceFlags & ResultFlags & ShapingFlags,
  io: Io,
): Promise<void> {
  const build: Build = async (db, source, io) => {
    let profiled: Delivery['profiled'];
    const apply: OwnStep['apply'] = (rows, by) => {
      profiled = { rows, by };
      return rows.apply(Describe.perKey(by));
    };
    const { result } = await shape(await collectionOf(db, source), [], flags, { reads: [], apply }, io);
    return { result, profiled };
  };
  await withDatabase(flags, accessFor(flags, filesAmong(sources, flags), io), io, (db) =>
    answer(db, sources, flags, io, build),
  );
}
