/** Finds the keys and the states of a partial aggregate among a rollup's columns, and writes the select that reads them. */

import { type AggregateState, count } from '../../aggregates/states.js';
import { PAST_SCALES } from '../../aggregates/sum.js';
import { Declined, decline } from '../../common/reason.js';
import { escapeControls, quote } from '../../common/wording.js';
import { nameInSubquery } from '../../compile/relation.js';
import type { CompileOptions } from '../../compile/scope.js';
import { conditionsOn } from '../../compile/statement.js';
import type { SqlText } from '../../compile/text.js';
import { enumTest, scaleTest, violationTest } from '../../engines/sqlite/catalog/verify.js';
import { quoteName } from '../../engines/sqlite/connection/connection.js';
import { ofOneRow } from '../../engines/sqlite/rollups/fields.js';
import type { GroupGuard } from '../../engines/sqlite/rollups/inspect.js';
import {
  accumulatorOf,
  type Input,
  qualified,
  type Rollup,
  type RollupKey,
  type RollupValue,
} from '../../engines/sqlite/rollups/rollup.js';
import { isStale, type NeededStates, staleRows } from '../../engines/sqlite/rollups/stale.js';
import { HAS_VIOLATIONS, REFRESH } from '../../engines/sqlite/rollups/status.js';
import { conjunctsOf } from '../../functions/call.js';
import { bucketStartingAt, type ColumnUse, isMadeOf } from '../../optimizer/granularity.js';
import { derivedNames, type MergingCombiner, type PartialAggregate } from '../../optimizer/partial-aggregate.js';
import type { StateOffer } from '../../optimizer/state-source.js';
import { type Column, findColumn, foldName, nameClaimer, namesOf } from '../../plan/columns.js';
import { type Expression, literal, mapLeaves, reference } from '../../plan/expressions.js';
import { SCALES } from '../../plan/scales.js';
import { filter } from '../../plan/shaping.js';
import { isNumeric, isWhole, storedTimeOf } from '../../plan/types.js';
import { printExpression } from '../../syntax/print.js';

export interface RollupSelect extends Pick<StateOffer, 'fragments' | 'parameters' | 'columns' | 'replacements'> {
  /** The states that it reads. */
  readonly needs: NeededStates;
  /** These test the groups where the declarations promise more than the rollup has checked. */
  readonly guards: readonly GroupGuard[];
}

export function storedStates(
  rollup: Rollup,
  column: Column,
  combiner: MergingCombiner,
): readonly AggregateState[] | Declined {
  const { merge, label, compares } = combiner;
  const value = storedValue(rollup, column);
  if (!value) return decline('not_covered', `it does not keep column ${quote(column.name)}`);
  if (compares && column.type === 'text' && rollup.isUtf16)
    return decline('unsupported', `in a UTF-16 database, its triggers order text differently from ${label}`);
  const needed = merge.states.filter((state) => state.appliesTo(value.source.type));
  if (needed.some((state) => !value.states.has(state)))
    return decline('not_covered', `It was made without what ${label} needs. ${REFRESH}`);
  return (
    checkType(column, value.source) ?? [...needed, ...(merge.refinedBy ?? []).filter((each) => value.states.has(each))]
  );
}

export function selectFromRollup(
  partial: PartialAggregate,
  rollup: Rollup,
  options: CompileOptions,
): RollupSelect | Declined {
  const stored = qualified(rollup.storage);
  /** The selected columns, by their stored names. */
  const selected = new Map<string, Column>();
  const replacements = new Map<Expression, Expression>();
  const guards: GroupGuard[] = [];
  const guardMissing = (declared: Column, source: Input, test: string): void => {
    if (source.nullable && !declared.nullable)
      guards.push([test, `Column ${quote(declared.name)} has missing values, but is declared without.`]);
  };
  const taken = [...partial.table.columns, ...partial.states.map(({ as }) => as), partial.groupNumber];
  const claim = nameClaimer([...namesOf(taken), ...derivedNames(partial.steps)]);

  for (const use of partial.keys) {
    const column = findColumn(partial.columns, use.column);
    const key = keyFor(use, column, rollup);
    if (key instanceof Declined) return use.insteadOfState ?? key;
    guardMissing(column, key.source, `${stored(key.name)} is null`);
    if (key.bucket) {
      const type = key.bucket === 'hour' || key.bucket === 'minute' ? 'timestamp' : 'date';
      const bucket: Column = selected.get(key.name) ?? { name: claim(key.name), type, nullable: column.nullable };
      selected.set(key.name, bucket);
      replacements.set(use.expression, overBucket(use, key, reference(bucket)));
      continue;
    }
    // The keys are there to be looked at, so they serve under any declaration.
    const isWrong = checkType(column, key.source) && violationTest(key.source, column, stored(key.name));
    if (isWrong) guards.push([isWrong, HAS_VIOLATIONS]);
    const isUnlisted = enumTest(column, stored(key.name));
    if (isUnlisted) guards.push([isUnlisted, `Column ${quote(column.name)} has a value that its enum lacks.`]);
    const isFiner = scaleTest(column, stored(key.name));
    if (isFiner) guards.push([isFiner, tooFine(column)]);
    selected.set(key.name, column);
  }

  const needs: [RollupValue, AggregateState][] = [];
  for (const { of, state, as, neededBy } of partial.states) {
    const value = of && storedValue(rollup, of);
    selected.set(value?.states.get(state) ?? rollup.rows, as);
    if (!of || !value) continue;
    const states = accumulatorOf(value, stored);
    if (!needs.some(([other]) => other === value)) {
      guardMissing(of, value.source, `${states(count)} < ${stored(rollup.rows)}`);
      const finer = PAST_SCALES[SCALES.findIndex((unit) => unit >= 10 ** (of.scale ?? Infinity))];
      if (finer && value.states.has(finer)) guards.push([`${states(finer)} > 0`, tooFine(of)]);
    }
    needs.push([value, state]);
    const isImprecise = state.isImprecise?.(states, value.stored);
    const tooClose = `The values of ${quote(of.name)} are large and lie so close together that ${neededBy} needs the rows.`;
    if (isImprecise) guards.push([isImprecise, tooClose]);
  }
  if (selected.size === 0) selected.set(rollup.rows, partial.groupNumber);
  const text = selectText(partial, rollup, selected, needs, options);
  return { ...text, columns: [...selected.values()], replacements, needs, guards };
}

const tooFine = ({ name }: Column): string => `Column ${quote(name)} has more decimals than are declared.`;

/** Finds the key that tells all that the use can: the column itself, or a bucket that is fine enough. */
function keyFor(use: ColumnUse, column: Column, { keys }: Rollup): RollupKey | Declined {
  const own = keys.filter((key) => foldName(key.column) === foldName(use.column));
  const exact = own.find(({ bucket }) => !bucket);
  if (exact) return exact;
  const { granularity, expression } = use;
  const what = expression.kind === 'column' ? quote(expression.name) : escapeControls(printExpression(expression));
  let declined = decline(
    'not_covered',
    `its keys do not tell ${granularity.kind === 'bounds' ? 'whether ' : ''}${what}`,
  );
  const asked = granularity.kind === 'period' ? granularity.bucket : undefined;
  const isRange = granularity.kind === 'bounds' && granularity.isRange;
  for (const key of asked || isRange ? own : []) {
    const { bucket = 'minute', timeZone, source } = key;
    const isOnOtherClock = bucket !== 'minute' && timeZone !== use.timeZone && !comparesInstants(use, key);
    const clocks = `its ${bucket}s are those of ${timeZone ?? 'UTC'}, and the query's those of ${use.timeZone ?? 'UTC'}`;
    // Whether text means UTC shows only on another clock, and in the spelling of an hour or a minute.
    const showsZone = timeZone !== undefined || bucket === 'hour' || bucket === 'minute';
    const mismatch =
      checkType(column, source, showsZone) ?? (isOnOtherClock ? decline('not_covered', clocks) : undefined);
    // A parameter that has no value yet is expected to be a date.
    const isAtBorder = boundOf(use) === undefined ? bucket === 'day' : bucketAtBound(use, key) !== undefined;
    if (mismatch) declined = mismatch;
    else if (asked ? asked === bucket || isMadeOf(asked, bucket) : isAtBorder) return key;
  }
  return declined;
}

/** Writes the use's expression in terms of a stored bucket. */
function overBucket(use: ColumnUse, key: RollupKey, stored: Expression): Expression {
  const { expression, granularity } = use;
  if (expression.kind !== 'call') return stored;
  const [time, bound] = expression.operands;
  // An hour is stored as an instant, which is not what a local clock shows.
  const isLocalHour = stored.type === 'timestamp' && time.kind === 'call';
  if (granularity.kind === 'period' && granularity.bucket === key.bucket && !isLocalHour) return stored;
  if (stored.type === 'timestamp') return mapLeaves(expression, (leaf) => (leaf.kind === 'column' ? stored : leaf));
  const start = bucketAtBound(use, key);
  return { ...expression, operands: bound ? [stored, start ? literal(start, 'date') : bound] : [stored] };
}

function boundOf({ granularity }: ColumnUse): string | undefined {
  const [value] = granularity.kind === 'bounds' ? granularity.values : [];
  return value === undefined ? undefined : String(value);
}

/** Only a declaration makes a column sure to hold no time that is local already, which compares as UTC. */
function comparesInstants({ granularity, timeZone }: ColumnUse, { source }: RollupKey): boolean {
  return granularity.kind === 'bounds' && !timeZone && storedTimeOf(source) !== undefined;
}

function bucketAtBound(use: ColumnUse, key: RollupKey): string | undefined {
  const bound = boundOf(use);
  return (
    bound && key.bucket && bucketStartingAt(bound, key.bucket, comparesInstants(use, key) ? key.timeZone : undefined)
  );
}

/** The select gives the sound groups, and each row of a stale group as a group of its own. */
function selectText(
  { table, keys, steps }: PartialAggregate,
  rollup: Rollup,
  selected: ReadonlyMap<string, Column>,
  needs: NeededStates,
  options: CompileOptions,
): SqlText {
  const naming = qualified(rollup.table.name);
  const ofRow = new Map([
    ...rollup.keys.map((key) => [key.name, key.sql(naming)] as const),
    ...ofOneRow(rollup, naming),
  ]);
  const stored = [...selected].map(([own, { name }]) =>
    own === nameInSubquery(name) ? quoteName(own) : `${quoteName(own)} as ${quoteName(nameInSubquery(name))}`,
  );
  const lines = [
    `select ${stored.join(', ')}`,
    `from ${quoteName(rollup.storage)}`,
    `where not ${isStale(rollup, needs)}`,
    'union all',
    `select ${[...selected.keys()].map((own) => ofRow.get(own)).join(', ')}`,
    ...staleRows(rollup, needs),
  ];
  // SQLite pushes down a filter on a plain key by itself. One on a bucket would not reach the table's index.
  const isRange = (test: Expression): boolean =>
    keys.some(
      ({ expression, granularity }) => expression === test && granularity.kind === 'bounds' && granularity.isRange,
    );
  const ranges = steps.flatMap((step) => (step.kind === 'filter' ? conjunctsOf(step.condition) : [])).filter(isRange);
  if (ranges.length === 0) return { fragments: [lines.join('\n  ')], parameters: [] };
  const { fragments, parameters } = conditionsOn(ranges.reduce(filter, table), options);
  return { fragments: [[...lines, `and ${fragments[0]}`].join('\n  '), ...fragments.slice(1)], parameters };
}

function storedValue({ values }: Rollup, { name }: Column): RollupValue | undefined {
  return values.find(({ source }) => foldName(source.name) === foldName(name));
}

/** Declines unless every value that the rollup takes for its type also fits the declared one. */
function checkType(declared: Column, source: Input, showsZone = false): Declined | undefined {
  const [kept, asked] = [source, declared].map((each) => storedTimeOf(each) ?? each.type);
  const isStoredAlike = showsZone ? kept === asked : declared.epoch === source.epoch;
  if (declared.type === source.type ? isStoredAlike : isWhole(source.type) && isNumeric(declared.type))
    return undefined;
  return decline(
    'not_covered',
    `It takes column ${quote(declared.name)} for ${kept}, and the query for ${asked}. Add it with that type, as db.rollups.add(pipeline) does.`,
  );
}
