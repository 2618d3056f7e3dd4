import { existsSync } from 'node:fs';
import { escapeControls, quote } from '../../common/wording.js';
import { printName } from '../../syntax/print.js';
import { withDatabase } from '../databases.js';
import { type Io, note, UsageError } from '../io.js';
import type { JoinFlags, ResultFlags, SourceFlags } from '../options/flags.js';
import { accessFor } from '../output/deliver.js';
import { type AggregateFlags, aggregating, givenAggregates, wantedAsNumbers } from '../pipeline/aggregating.js';
import { checkJoinFlags, joinKeys, withJoins } from '../pipeline/joining.js';
import { mentionedIn, numbersThatAreNames } from '../pipeline/names.js';
import { pivoting, unpivoting } from '../pipeline/pivoting.js';
import { type CommandStep, type ShapingFlags, scopeOf, shape } from '../pipeline/shaping.js';
import { type Build, collectionOf, filesAmong, runPipeline } from '../pipeline/source.js';
import { withDerivedKeys } from '../pipeline/steps.js';

interface QueryFlags extends SourceFlags, ResultFlags, ShapingFlags, JoinFlags, AggregateFlags {
  readonly unpivot?: readonly string[];
}

const NO_AGGREGATE: CommandStep = { reads: [], apply: (rows) => rows };

export async function query(sources: readonly string[], flags: QueryFlags, io: Io): Promise<void> {
  checkUsage(sources, flags);
  const { by, agg = [], pivot, unpivot, where = [], derive = [], having = [] } = flags;
  const lists = givenAggregates(flags).map((each) => each.lists);
  const isGrouped = by !== undefined || pivot !== undefined || agg.length > 0 || lists.length > 0;
  const expressions = [...agg, ...where, ...derive, ...(flags.explode ?? [])];
  const naming = [by, flags.within, flags.along, joinKeys(flags), flags.select, flags.sort, flags.type, [pivot ?? '']];
  const isUsed = (isGrouped || flags.select) && !unpivot ? mentionedIn([...lists, expressions, ...naming]) : undefined;
  // A file may be joined to itself.
  const files = filesAmong([...sources, ...(flags.join ?? []).filter((file) => !sources.includes(file))], flags);

  const build: Build = async (db, { table, skipped, types }, io) => {
    const [keyed, later] = withDerivedKeys(await collectionOf(db, { table, types }, wantedAsNumbers(flags)), flags);
    const source = await withJoins(db, keyed, skipped, flags, io);
    const names = scopeOf(source, skipped, flags);
    for (const name of numbersThatAreNames([...expressions, ...having], names))
      note(io, `${name} is read as a number. For the column of that name, write [${name}].`);

    const before = unpivot && unpivoting(unpivot, names, io);
    const own = isGrouped ? aggregating(flags, [...names, ...(before?.adds ?? [])]) : NO_AGGREGATE;
    const after = pivot === undefined ? undefined : pivoting(db, pivot, flags, io);
    const { result, keys } = await shape(source, skipped, { ...flags, derive: later }, { ...own, before, after }, io);
    return { result, keys: isGrouped ? keys : undefined };
  };
  await withDatabase(flags, accessFor(flags, files, io), io, (db) =>
    runPipeline(db, sources, flags, io, build, isUsed),
  );
}

function checkUsage([, ...others]: readonly string[], flags: QueryFlags): void {
  checkJoinFlags(flags);
  if (flags.fill && !flags.by && flags.pivot === undefined)
    throw new UsageError("--fill goes with a key such as --by 'month(day)'.");
  if (flags.totals && !flags.by && flags.pivot === undefined)
    throw new UsageError('--totals goes with keys, such as --by region. Without keys, the result is the total.');
  if (flags.other && (flags.top === undefined || !flags.by || flags.pivot !== undefined))
    throw new UsageError(
      '--other goes with --by and --top, and not with --pivot: --by product --sum units --sort units_sum:desc --top 5 --other.',
    );
  if (flags.totals && flags.top !== undefined && !flags.other)
    throw new UsageError('--top would hide rows that --totals counts. Add --other, which keeps them in one row.');
  const stray = others.find((each) => flags.db !== undefined || (!existsSync(each) && !/^-$|\/|\.\w+$/.test(each)));
  if (!flags.count || stray === undefined) return;
  const problem = `--count counts rows, and takes no column such as ${quote(stray)}.`;
  const forEach = `To count for each of its values, pass --by ${stray} --count.`;
  const values = `To count its values, pass --agg 'n = count(${printName(stray)})', or --count-distinct ${stray}.`;
  throw new UsageError(escapeControls(`${problem} ${forEach} ${values}`));
}
