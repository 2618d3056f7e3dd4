import { type Collection, Combine, Count, type Field, Max, Mean, Min, Sum } from '../../index.js';
import { among, foldName, freeName, namesOf } from '../../plan/columns.js';
import { withDatabase } from '../databases.js';
import { accessFor, deliver } from '../deliver.js';
import type { ResultFlags, SourceFlags } from '../flags.js';
import type { Io } from '../io.js';
import { columnList, mentionedIn } from '../names.js';
import { isUnknownColumn, type Shaped, type ShapingFlags, shape } from '../shaping.js';
import { collectionOf, expectingNumbers, filesAmong, sourceTable } from '../source.js';

const AGGREGATES = {
  countDistinct: { suffix: 'count_distinct', of: Count.distinct },
  sum: { suffix: 'sum', of: Sum.of },
  mean: { suffix: 'mean', of: Mean.of },
  min: { suffix: 'min', of: Min.of },
  max: { suffix: 'max', of: Max.of },
} as const;

type AggregateFlag = keyof typeof AGGREGATES;
type QueryFlags = SourceFlags &
  ResultFlags &
  ShapingFlags & { readonly count?: boolean } & { readonly [Flag in AggregateFlag]?: readonly string[] };

const AGGREGATE_FLAGS = Object.keys(AGGREGATES) as AggregateFlag[];

export async function query(sources: readonly string[], flags: QueryFlags, io: Io): Promise<void> {
  const aggregated = AGGREGATE_FLAGS.flatMap((flag) => flags[flag] ?? []);
  const isGrouped = Boolean(flags.count || flags.by) || aggregated.length > 0;
  const isUsed =
    isGrouped || flags.select
      ? mentionedIn([aggregated, flags.by, flags.where, flags.derive, flags.select, flags.sort, flags.type])
      : undefined;

  await withDatabase(flags, accessFor(flags, filesAmong(sources, flags), io), io, async (db) => {
    const { table: name, skipped } = await sourceTable(db, sources, flags, io, isUsed);
    const build = (source: Collection): Shaped =>
      shape(source, flags, aggregated, (rows, by) => (isGrouped ? aggregate(rows, by, flags) : rows));
    const { result, input, keys } = withAllNames(
      expectingNumbers(await collectionOf(db, name), [flags.sum, flags.mean]),
      skipped,
      build,
    );
    await deliver(
      db,
      { result, keys: isGrouped ? keys : undefined, aggregated: isGrouped && !flags.by ? input : undefined },
      flags,
      io,
    );
  });
}

/** The name that a misspelt one was meant for has not been loaded, so the error is sought again with every name in view. */
function withAllNames(source: Collection, skipped: readonly string[], build: (source: Collection) => Shaped): Shaped {
  try {
    return build(source);
  } catch (error) {
    if (!isUnknownColumn(error) || skipped.length === 0) throw error;
    build(
      source.derive(() =>
        Object.fromEntries(
          skipped.filter((name) => !among(namesOf(source.columns))(foldName(name))).map((name) => [name, '']),
        ),
      ),
    );
    throw error;
  }
}

function aggregate(input: Collection, keys: readonly string[], flags: QueryFlags): Collection {
  const fields: [string, Field][] = flags.count ? [['count', Count.of()]] : [];
  for (const flag of AGGREGATE_FLAGS) {
    const { suffix, of } = AGGREGATES[flag];
    for (const column of columnList(input, flags[flag])) fields.push([`${column}_${suffix}`, of(column)]);
  }
  // The command line has no `as`, so a result that a key's name is in the way of gets the next free name.
  const named = Object.fromEntries(fields.map(([name, field]) => [freeName(name, among(keys)), field]));
  return keys.length > 0 ? input.apply(Combine.perKey(keys, named)) : input.apply(Combine.globally(named));
}
