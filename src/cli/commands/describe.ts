import { Describe } from '../../index.js';
import { withDatabase } from '../databases.js';
import type { Io } from '../io.js';
import type { ResultFlags, SourceFlags } from '../options/flags.js';
import { accessFor, type Delivery } from '../output/deliver.js';
import { type CommandStep, type ShapingFlags, shape } from '../pipeline/shaping.js';
import { type Build, collectionOf, filesAmong, runPipeline } from '../pipeline/source.js';

export async function describe(
  sources: readonly string[],
  flags: SourceFlags & ResultFlags & ShapingFlags,
  io: Io,
): Promise<void> {
  const build: Build = async (db, source, io) => {
    let profiled: Delivery['profiled'];
    const apply: CommandStep['apply'] = (rows, by) => {
      profiled = { rows, by };
      return rows.apply(Describe.perKey(by));
    };
    const { result } = await shape(await collectionOf(db, source), [], flags, { reads: [], apply }, io);
    return { result, profiled };
  };
  await withDatabase(flags, accessFor(flags, filesAmong(sources, flags), io), io, (db) =>
    runPipeline(db, sources, flags, io, build),
  );
}
