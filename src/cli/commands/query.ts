import { existsSync } from 'node:fs';
import { KeyfoldError } from '../../common/errors.js';
import { escapeControls, quote } from '../../common/wording.js';
import { printName } from '../../syntax/print.js';
import { withDatabase } from '../databases.js';
import { type Io, UsageError } from '../io.js';
import type { ResultFlags, SourceFlags } from '../options/flags.js';
import type { Staged } from '../options/stages.js';
import { accessFor } from '../output/deliver.js';
import { isForPeople } from '../output/print.js';
import { wantedAsNumbers } from '../pipeline/aggregating.js';
import { checkTypeNames } from '../pipeline/joining.js';
import { type Build, collectionOf, filesAmong, runPipeline } from '../pipeline/source.js';
import { applyStage, checkStage, columnsUsedBy, type Shaped, type StageFlags } from '../pipeline/stage.js';

type QueryFlags = SourceFlags & ResultFlags & StageFlags;

export async function query(
  sources: readonly string[],
  given: Staged<SourceFlags & ResultFlags, StageFlags>,
  io: Io,
): Promise<void> {
  const { shared, stages } = given;
  const flags = { ...shared, ...stages[0] };
  if (stages.slice(1).some((stage) => Object.keys(stage).length === 0))
    throw new UsageError('--then needs flags after it, such as --by or --where.');
  const inStage = <Result>(index: number, work: () => Promise<Result>): Promise<Result> =>
    index === 0 ? work() : work().catch((error) => Promise.reject(afterThen(error, index, stages.length)));
  checkSources(sources, flags);
  for (const [index, stage] of stages.entries())
    await inStage(index, async () => checkStage(stage, stages.slice(index + 1)));
  const joined = stages.flatMap(({ join = [] }) => join);
  // A file may be joined to itself.
  const files = filesAmong([...sources, ...new Set(joined.filter((file) => !sources.includes(file)))], flags);
  const keepsLevel = flags.chart || (flags.into === undefined && isForPeople(flags, io));

  const build: Build = async (db, { table, skipped, types }, io) => {
    let shaped: Shaped = { result: await collectionOf(db, { table, types }, wantedAsNumbers(flags)), skipped };
    for (const [index, stage] of stages.entries())
      shaped = await inStage(index, () => applyStage(db, shaped, { ...shared, ...stage, keepsLevel }, io));
    if (joined.length > 0) await checkTypeNames(db, { table, skipped }, stages, flags);
    return shaped;
  };
  const all = { ...flags, join: joined.length > 0 ? joined : undefined };
  await withDatabase(flags, accessFor(flags, files, io), io, (db) =>
    runPipeline(db, sources, all, io, build, columnsUsedBy(stages, flags)),
  );
}

function afterThen(error: unknown, index: number, count: number): unknown {
  if (error instanceof KeyfoldError || error instanceof UsageError)
    error.message = `${count > 2 ? `After --then number ${index}` : 'After --then'}: ${error.message}`;
  return error;
}

function checkSources([, ...others]: readonly string[], flags: QueryFlags): void {
  const stray = others.find((each) => flags.db !== undefined || (!existsSync(each) && !/^-$|\/|\.\w+$/.test(each)));
  if (!flags.count || stray === undefined) return;
  if (/[<>=]/.test(stray))
    throw new UsageError(
      escapeControls(
        `--count counts rows, and takes no condition. Put ${quote(stray)} after --where, or after --sum to count the rows where it is true.`,
      ),
    );
  const problem = `--count counts rows, and takes no column such as ${quote(stray)}.`;
  const forEach = `To count for each of its values, pass --by ${stray} --count.`;
  const values = `To count its values, pass --agg 'n = count(${printName(stray)})', or --count-distinct ${stray}.`;
  throw new UsageError(escapeControls(`${problem} ${forEach} ${values}`));
}
