/** One stage of `query`: the flags up to a `--then`, as calls of the library on the result so far. */

import type { Collection, Database } from '../../index.js';
import { assignmentOf } from '../../syntax/grammar.js';
import { hasSpan } from '../../syntax/names.js';
import { type Io, note, UsageError } from '../io.js';
import type { JoinFlags, ResultFlags, SourceFlags } from '../options/flags.js';
import { type AggregateFlags, aggregating, givenAggregates, isFilled } from './aggregating.js';
import { checkJoinFlags, withJoins } from './joining.js';
import { mentionedIn, numbersThatAreNames } from './names.js';
import { pivoting, unpivoting } from './pivoting.js';
import { selectedAs } from './selecting.js';
import { type CommandStep, type ShapingFlags, scopeOf, shape } from './shaping.js';
import { stepsOf, withDerivedKeys } from './steps.js';

export interface StageFlags extends ShapingFlags, JoinFlags, AggregateFlags {
  readonly unpivot?: readonly string[];
}

export interface Shaped {
  readonly result: Collection;
  /** The columns of the source file that were not loaded. Their names count as taken until a stage drops the others. */
  readonly skipped: readonly string[];
  /** The keys of the latest aggregate, where the result still has them. */
  readonly keys?: readonly string[] | undefined;
}

const NO_AGGREGATE: CommandStep = { reads: [], apply: (rows) => rows };

export async function applyStage(
  db: Database,
  { result: input, skipped, keys: earlier }: Shaped,
  flags: StageFlags & SourceFlags & ResultFlags,
  io: Io,
): Promise<Shaped> {
  const { pivot, unpivot, having = [] } = flags;
  const [keyed, later] = withDerivedKeys(input, flags);
  const source = await withJoins(db, keyed, skipped, flags, io);
  const names = scopeOf(source, skipped, flags);
  for (const name of numbersThatAreNames([...expressionsIn(flags), ...having], names))
    note(io, `${name} is read as a number. For the column of that name, write [${name}].`);
  const before = unpivot && unpivoting(unpivot, names, io);
  const own = isGrouped(flags) ? aggregating(flags, [...names, ...(before?.adds ?? [])]) : NO_AGGREGATE;
  const after = pivot === undefined ? undefined : pivoting(db, pivot, flags);
  const { result, keys } = await shape(source, skipped, { ...flags, derive: later }, { ...own, before, after }, io);
  const renamed = (isGrouped(flags) ? keys : earlier)?.map((key) => selectedAs(key, flags.select));
  return { result, skipped: dropsColumns(flags) ? [] : skipped, keys: renamed };
}

function isGrouped(flags: StageFlags): boolean {
  return Boolean(flags.by ?? flags.agg) || flags.pivot !== undefined || givenAggregates(flags).length > 0;
}

function dropsColumns(flags: StageFlags): boolean {
  return isGrouped(flags) || flags.select !== undefined;
}

function expressionsIn({ agg = [], where = [], derive = [], explode = [] }: StageFlags): string[] {
  return [...agg, ...where, ...derive, ...explode];
}

/** Returns a test of whether the stages may read a column of the source, or undefined if they pass every column on. */
export function columnsUsedBy(
  stages: readonly StageFlags[],
  { type }: SourceFlags,
): ((column: string) => boolean) | undefined {
  const reading = stages.slice(0, stages.findIndex(dropsColumns) + 1);
  if (reading.length === 0 || reading.some((stage) => stage.unpivot || readsUnnamedTime(stage))) return undefined;
  const texts = reading.flatMap(({ join: _, joinType, joinRead, expect, ...stage }) => Object.values(stage)).flat();
  return mentionedIn([texts.filter((text) => typeof text === 'string'), type]);
}

/** Tests whether a span of time may go along a column of the stage's input that no flag names. */
function readsUnnamedTime(flags: StageFlags): boolean {
  const steps = flags.along ? [] : stepsOf('derive', flags.derive);
  const aggregated = givenAggregates(flags).map(({ lists }) => lists);
  const isRead = mentionedIn([...aggregated, flags.agg, flags.by, flags.where, ...steps.map(({ reads }) => reads)]);
  // Unless something reads its result, a function across rows runs after the aggregate.
  return steps.some(
    ({ text, assigns = '' }) => hasSpan(assignmentOf(text).tree) && (!isGrouped(flags) || isRead(assigns)),
  );
}

export function checkStage(flags: StageFlags, later: readonly StageFlags[]): void {
  checkJoinFlags(flags);
  const hasKeys = flags.by !== undefined || flags.pivot !== undefined;
  if (isFilled(flags) && !hasKeys) throw new UsageError("--fill goes with a key such as --by 'month(day)'.");
  if (flags.totals && !hasKeys)
    throw new UsageError('--totals goes with keys, such as --by region. Without keys, the result is the total.');
  if (flags.totals && later.some(isGrouped))
    throw new UsageError(
      'A later stage would aggregate the totals with their rows. Pass --totals in the last stage that groups.',
    );
  if (flags.other && (flags.top === undefined || !flags.by || flags.pivot !== undefined))
    throw new UsageError(
      '--other goes with --by and --top, and not with --pivot: --by product --sum units --sort units_sum:desc --top 5 --other.',
    );
  if (flags.totals && flags.top !== undefined && !flags.other)
    throw new UsageError('--top would hide rows that --totals counts. Add --other, which keeps them in one row.');
}
