/**
 * Finds the keys and the states of an aggregate in a rollup. Derived columns are first written out in terms of the table's own,
 * so an expression matches whatever it is called and however many steps computed it. What is left runs on the groups.
 *
 * Before:  sum(revenue) by month  <-  revenue = units * price, month = month(at)  <-  deleted_at is null  <-  orders
 * After:   sum(units_price_sum) by month  <-  month = month(at_day)  <-  deleted_at_is_null  <-  the rollup's groups
 */

import { type AggregateState, BASIC_STATES, count } from '../../aggregates/states.js';
import { PAST_SCALES } from '../../aggregates/sum.js';
import { hasCode } from '../../common/errors.js';
import { Declined, decline } from '../../common/reason.js';
import { millisecondsOf } from '../../common/time.js';
import { escapeControls, quote } from '../../common/wording.js';
import type { SqliteTable } from '../../engines/sqlite/catalog/tables.js';
import { enumTest, realColumn, scaleTest, violationTest } from '../../engines/sqlite/catalog/verify.js';
import { quoteName } from '../../engines/sqlite/connection/connection.js';
import { declarationOf } from '../../engines/sqlite/rollups/define.js';
import type { NeededStates } from '../../engines/sqlite/rollups/groups.js';
import { type GroupGuard, HAS_VIOLATIONS, violationGuard } from '../../engines/sqlite/rollups/inspect.js';
import {
  accumulatorOf,
  columnOf,
  type Field,
  type Input,
  type Level,
  type Rollup,
  type RollupKey,
  type RollupValue,
} from '../../engines/sqlite/rollups/rollup.js';
import { call, isCall, withOperands } from '../../functions/call.js';
import { bucketStartingAt, type ColumnUse, isMadeOf, periodUseOf, regularSince } from '../../optimizer/granularity.js';
import {
  type AggregateMatch,
  analyze,
  type MergingCombiner,
  type PartialAggregate,
  type StateCapabilities,
} from '../../optimizer/partial-aggregate.js';
import { type Column, nameClaimer, namesOf } from '../../plan/columns.js';
import { SECONDS } from '../../plan/durations.js';
import { columnsIn, type Expression, leavesOf, literal, mapLeaves, reference } from '../../plan/expressions.js';
import type { Plan } from '../../plan/nodes.js';
import { SCALES } from '../../plan/scales.js';
import { barrier, derive, filter } from '../../plan/shaping.js';
import { isNumeric, isWhole, storedTimeOf } from '../../plan/types.js';
import { printExpression } from '../../syntax/print.js';

/** An aggregate's steps, as expressions of the table's own columns under their stored names. */
export interface InlinedSteps {
  readonly filters: readonly { readonly condition: Expression; readonly isBarrier: boolean | undefined }[];
  /** Gives the expression of a column of the aggregate's input. */
  expressionOf(name: string): Expression;
}

export function inlineSteps({ table, steps, obstacle }: AggregateMatch, real: SqliteTable): InlinedSteps | Declined {
  if (obstacle) return obstacle;
  const known = new Map<string, Expression>(
    table.columns.map((column) => [column.name, reference({ ...column, name: realColumn(real, column.name).name })]),
  );
  const expressionOf = (name: string): Expression => known.get(name) as Expression;
  const inline = (each: Expression): Expression =>
    each.kind === 'call' ? withOperands(each, inline) : each.kind === 'column' ? expressionOf(each.name) : each;
  const filters: InlinedSteps['filters'][number][] = [];
  try {
    for (const step of steps) {
      if (step.kind === 'filter') filters.push({ condition: inline(step.condition), isBarrier: step.isBarrier });
      else
        for (const [name, made] of step.derived.map((each) => [each.name, inline(each.expression)] as const))
          known.set(name, made);
    }
  } catch (error) {
    if (hasCode(error, 'LIMIT_EXCEEDED'))
      return decline('out_of_range', 'its derived columns make too large an expression');
    throw error;
  }
  return { filters, expressionOf };
}

export const described = (expression: Expression): string =>
  expression.kind === 'column' ? quote(expression.name) : escapeControls(printExpression(expression));

export function capabilitiesOf(rollup: Rollup, steps: InlinedSteps): StateCapabilities {
  return {
    evaluatesSteps: true,
    statesOf: ({ name }, combiner) => storedStates(rollup, steps.expressionOf(name), combiner),
  };
}

function valueFor({ values }: Rollup, expression: Expression): RollupValue | undefined {
  const text = printExpression(expression);
  return values.find((value) => value.text === text);
}

function storedStates(
  rollup: Rollup,
  expression: Expression,
  combiner: MergingCombiner,
): readonly AggregateState[] | Declined {
  const { merge, label, compares } = combiner;
  const value = valueFor(rollup, expression);
  if (!value) return decline('not_covered', `It does not keep ${described(expression)}. ${ADD}`);
  if (compares && expression.type === 'text' && rollup.isUtf16)
    return decline('unsupported', `in a UTF-16 database, it orders text differently from ${label}`);
  const applies = (state: AggregateState): boolean => state.appliesTo(value.expression.type as never);
  const needed = merge.states.filter(applies);
  if (needed.some((state) => !value.states.has(state)))
    return decline('not_covered', `It was made without what ${label} needs. ${ADD}`);
  const refining = (merge.refinedBy ?? []).filter(applies);
  // Without the counts of decimals, only a declared scale makes a sum exact.
  const isExact = refining.every((state) => value.states.has(state)) || isBasic(rollup);
  if (!isExact && columnOf(rollup, rollup.levels[0], value).scale === undefined)
    return decline('not_covered', `It was made without what ${label} needs. ${ADD}`);
  return checkTypes(rollup, expression) ?? [...needed, ...refining.filter((state) => value.states.has(state))];
}

/** A very wide rollup, or one of the first release, has no room for more than the basic states. */
const isBasic = ({ record }: Rollup): boolean => String(record.states) === String(namesOf(BASIC_STATES));

const ADD = 'To serve this query, call db.rollups.add(pipeline), or add the rollup that explain lists as wanted.';

const inputOf = ({ inputs }: Rollup, name: string): Input => inputs.find((each) => each.name === name) as Input;

/** Declines unless the expression means the same under the query's declarations as under the rollup's. */
function checkTypes(rollup: Rollup, expression: Expression): Declined | undefined {
  for (const declared of leavesOf(expression).filter((leaf) => leaf.kind === 'column')) {
    const input = inputOf(rollup, declared.name);
    const [kept, asked] = [declarationOf(input), declarationOf(declared)];
    // A plain column's states serve any declaration that all its values fit. Arithmetic depends on the very type.
    const isWider =
      declared.type === input.type
        ? storedTimeOf(declared) === storedTimeOf(input)
        : isWhole(input.type) && isNumeric(declared.type);
    if (kept === asked || (isWhole(input.type) && isWhole(declared.type)) || (expression === declared && isWider))
      continue;
    return decline(
      'not_covered',
      `It takes column ${quote(declared.name)} for ${kept}, and the query for ${asked}. Add it with that type, as db.rollups.add(pipeline) does.`,
    );
  }
  return undefined;
}

/** The way in which one level of a rollup serves an aggregate. */
export interface RollupMatch {
  readonly level: Level;
  /** The columns that the select must give, and the stored column of each. */
  readonly columns: readonly Column[];
  readonly selected: ReadonlyMap<string, string>;
  readonly needs: NeededStates;
  /** These test the groups where the declarations promise more than the rollup has checked. */
  readonly guards: readonly GroupGuard[];
  /** Runs the filters on the groups, and derives the aggregate's keys. */
  onGroups(groups: Plan): Plan;
}

/** Uses the first level that can serve. */
export function matchRollup(match: AggregateMatch, steps: InlinedSteps, rollup: Rollup): RollupMatch | Declined {
  const partial = analyze(match, capabilitiesOf(rollup, steps));
  if (partial instanceof Declined) return partial;
  let found: RollupMatch | Declined | undefined;
  for (const level of rollup.levels) {
    found = new LevelMatcher(partial, rollup, level).match(steps);
    if (!(found instanceof Declined)) break;
  }
  return found as RollupMatch | Declined;
}

const WIDTHS = { minute: SECONDS.minute, quarterHour: 15 * SECONDS.minute, hour: SECONDS.hour };

class LevelMatcher {
  readonly #partial: PartialAggregate;
  readonly #rollup: Rollup;
  readonly #level: Level;
  readonly #keys = new Map<Field, Column>();
  readonly #guards: GroupGuard[];
  readonly #claim: (name: string) => string;

  constructor(partial: PartialAggregate, rollup: Rollup, level: Level) {
    this.#partial = partial;
    this.#rollup = rollup;
    this.#level = level;
    this.#guards = [violationGuard(rollup)];
    const taken = [...partial.table.columns, ...partial.states.map(({ as }) => as), partial.groupNumber];
    this.#claim = nameClaimer([...namesOf(taken), ...namesOf(partial.columns), ...namesOf(rollup.inputs)]);
  }

  match({ filters, expressionOf }: InlinedSteps): RollupMatch | Declined {
    const derived = new Map<string, Expression>();
    for (const { column, insteadOfState } of this.#partial.keys) {
      const expression = this.#overKeys(expressionOf(column));
      if (expression instanceof Declined) return insteadOfState ?? expression;
      if (expression.kind !== 'column' || expression.name !== column) derived.set(column, expression);
    }
    const tests: ((groups: Plan) => Plan)[] = [];
    for (const { condition, isBarrier } of filters) {
      const expression = this.#overKeys(condition);
      if (expression instanceof Declined) return expression;
      tests.push((groups) => (isBarrier ? barrier : filter)(groups, expression));
    }

    const columns = new Map([...this.#keys].map(([key, column]) => [column, key.name]));
    const needs: [RollupValue, AggregateState][] = [];
    for (const { of, state, as, neededBy } of this.#partial.states) {
      const expression = of && expressionOf(of.name);
      const value = expression && valueFor(this.#rollup, expression);
      if (!expression || !value) {
        columns.set(as, this.#rollup.rows);
        continue;
      }
      const own = expression.kind === 'column' ? expression : columnOf(this.#rollup, this.#level, value);
      const { epoch, isUtc, scale = as.scale, zoned, nullable } = own;
      columns.set(
        state.type
          ? as
          : { ...as, epoch, isUtc, scale, zoned, nullable: as.nullable || (nullable && own.type === 'real') },
        value.states.get(state) as string,
      );
      if (!needs.some(([other]) => other === value)) this.#guardValue(value, expression);
      needs.push([value, state]);
      const test = state.isImprecise?.(accumulatorOf(value), value.stored);
      const reason = `The values of ${described(expression)} are large and lie so close together that ${neededBy} needs the rows.`;
      if (test) this.#guards.push({ test, reason, reads: [...value.states.keys()].map((each) => [value, each]) });
    }
    if (columns.size === 0) columns.set(this.#partial.groupNumber, this.#rollup.rows);
    const keys = [...derived].map(([name, expression]) => ({ name, expression }));
    return {
      level: this.#level,
      columns: [...columns.keys()],
      selected: new Map([...columns].map(([{ name }, stored]) => [name, stored])),
      needs: [...needs, ...this.#guards.flatMap(({ reads }) => reads ?? [])],
      guards: [...new Map(this.#guards.map((guard) => [guard.test, guard])).values()],
      onGroups(groups) {
        const filtered = tests.reduce((input, test) => test(input), groups);
        return keys.length > 0 ? derive(filtered, keys) : filtered;
      },
    };
  }

  /** Writes an expression in terms of the keys. */
  #overKeys(expression: Expression): Expression | Declined {
    if (columnsIn(expression).length === 0) return expression;
    const text = printExpression(expression);
    const same = this.#level.keys.find((key) => key.text === text);
    if (same && expression.kind === 'column') return this.#plainKey(same, expression);
    const use = periodUseOf(expression);
    const periods = this.#level.keys.filter(({ period }) => use && period?.column === use.column);
    let declined = decline(
      'not_covered',
      `Its keys do not tell ${expression.type === 'boolean' ? 'whether ' : ''}${described(expression)}. ${ADD}`,
    );
    for (const key of same ? [same] : periods) {
      const mismatch = checkTypes(this.#rollup, expression);
      const stored = (): Expression => this.#computedKey(key, expression);
      const found = mismatch ?? (key === same ? stored() : use && this.#overPeriod(use, key, stored));
      if (found instanceof Declined) declined = found;
      else if (found) return found;
    }
    if (expression.kind !== 'call') return declined;
    const operands = new Map(expression.operands.map((operand) => [operand, this.#overKeys(operand)]));
    const failed = [...operands].find(([, each]) => each instanceof Declined);
    if (!failed) return withOperands(expression, (operand) => operands.get(operand) as Expression);
    return use || same || failed[0].kind === 'column' ? declined : (failed[1] as Declined);
  }

  /** The keys are there to be looked at, so they serve under any declaration. */
  #plainKey(key: RollupKey, declared: Column): Expression {
    const [input, stored] = [inputOf(this.#rollup, declared.name), quoteName(key.name)];
    this.#guardDeclaration(declared);
    const isWrong = checkTypes(this.#rollup, reference(declared)) && violationTest(input.real, declared, stored);
    if (isWrong) this.#guards.push({ test: isWrong, reason: HAS_VIOLATIONS });
    const isFiner = scaleTest(declared, stored);
    if (isFiner) this.#guards.push({ test: isFiner, reason: tooFine(declared) });
    this.#keys.set(key, declared);
    return reference(declared);
  }

  #computedKey(key: RollupKey, expression: Expression): Expression {
    for (const leaf of leavesOf(expression)) if (leaf.kind === 'column') this.#guardDeclaration(leaf);
    const { type, scale, zoned, nullable } = columnOf(this.#rollup, this.#level, key);
    const isNullable = key.period
      ? leavesOf(expression).some((leaf) => leaf.nullable)
      : type === 'real'
        ? nullable
        : expression.nullable;
    const column = this.#keys.get(key) ?? { name: this.#claim(key.name), type, scale, zoned, nullable: isNullable };
    this.#keys.set(key, column);
    return reference(column);
  }

  /** Computes a use of a time from a stored bucket, if all the times in that bucket give the same. */
  #overPeriod(
    use: ColumnUse,
    { period, name }: RollupKey,
    stored: () => Expression,
  ): Expression | Declined | undefined {
    const { expression, granularity, timeZone } = use;
    if (!period || expression.kind !== 'call' || granularity.kind === 'exact') return undefined;
    const { bucket } = period;
    const [, bound] = expression.operands;
    const [value] = granularity.kind === 'bounds' ? granularity.values : [];
    if (bucket === 'minute' || bucket === 'quarterHour' || bucket === 'hour') {
      const width = WIDTHS[bucket];
      const seconds = granularity.kind === 'period' ? granularity.seconds : secondsOfBound(value);
      if (seconds % width !== 0 || (bucket === 'hour' && period.timeZone !== timeZone)) return undefined;
      const since = timeZone && regularSince(timeZone, width, bucket === 'hour');
      const reason = `Before ${since}, the clocks of ${timeZone} did not change at the borders of its buckets. Add the rollup with that zone.`;
      if (since) this.#guards.push({ test: `${quoteName(name)} < '${since}'`, reason });
      const time = stored();
      return mapLeaves(expression, (leaf) => (leaf.kind === 'column' ? time : leaf));
    }
    // Only a declaration makes a column sure to hold no time that is local already, which compares as UTC.
    const comparesInstants =
      value !== undefined && !timeZone && storedTimeOf(inputOf(this.#rollup, use.column)) !== undefined;
    if (period.timeZone !== timeZone && !comparesInstants)
      return decline(
        'not_covered',
        `its ${bucket}s are those of ${period.timeZone ?? 'UTC'}, and the query's those of ${timeZone ?? 'UTC'}`,
      );
    if (granularity.kind === 'bounds') {
      const start =
        value === undefined
          ? undefined
          : bucketStartingAt(String(value), bucket, comparesInstants ? period.timeZone : undefined);
      // A parameter that has no value yet is expected to be a date.
      const limit = start ? literal(start, 'date') : value === undefined && bucket === 'day' && bound;
      return limit ? { ...expression, operands: [stored(), limit] } : undefined;
    }
    if (granularity.bucket === bucket || (bucket === 'day' && isCall(expression, 'cast'))) return stored();
    const isCoarser = granularity.bucket
      ? isMadeOf(granularity.bucket, bucket)
      : bucket === 'day' && granularity.seconds === SECONDS.day;
    if (!isCoarser || isCall(expression, 'timeBin', 'cast')) return undefined;
    const [first, ...rest] = expression.operands.map((operand) => (columnsIn(operand).length > 0 ? stored() : operand));
    return call(expression.operator as 'extract', [first as Expression, ...rest]);
  }

  #guardValue(value: RollupValue, expression: Expression): void {
    for (const leaf of leavesOf(expression)) if (leaf.kind === 'column') this.#guardDeclaration(leaf);
    if (expression.kind !== 'column') return;
    const finer = PAST_SCALES[SCALES.findIndex((unit) => unit >= 10 ** (expression.scale ?? Infinity))];
    if (finer && value.states.has(finer))
      this.#guards.push({
        test: `${accumulatorOf(value)(finer)} > 0`,
        reason: tooFine(expression),
        reads: [[value, finer]],
      });
  }

  /** Only a column that is a key itself shows whether it has a value that its enum lacks. */
  #guardEnum(declared: Column): void {
    const key = this.#level.keys.find(
      ({ expression }) => expression.kind === 'column' && expression.name === declared.name,
    );
    const test = enumTest(declared, quoteName(key?.name ?? ''));
    if (test && key)
      this.#guards.push({ test, reason: `Column ${quote(declared.name)} has a value that its enum lacks.` });
    else if (test)
      this.#guards.push({ test: '1', reason: `It needs ${quote(declared.name)} as a key, to check its enum. ${ADD}` });
  }

  #guardDeclaration(declared: Column): void {
    const { name, nullable } = declared;
    this.#guardEnum(declared);
    const [rollup, input] = [this.#rollup, inputOf(this.#rollup, name)];
    if (nullable || !input.real.nullable) return;
    const isIt = ({ expression }: Field): boolean => expression.kind === 'column' && expression.name === name;
    const [key, value] = [
      this.#level.keys.find((each) => isIt(each) || each.period?.column === name),
      rollup.values.find(isIt),
    ];
    const reason = `Column ${quote(name)} has missing values, but is declared without.`;
    if (key) this.#guards.push({ test: `${quoteName(key.name)} is null`, reason });
    else if (value)
      this.#guards.push({
        test: `${accumulatorOf(value)(count)} < ${quoteName(rollup.rows)}`,
        reason,
        reads: [[value, count]],
      });
    else this.#guards.push({ test: `${quoteName(rollup.missing.get(input) as string)} > 0`, reason });
  }
}

const tooFine = ({ name }: Column): string => `Column ${quote(name)} has more decimals than are declared.`;

/** A bound that is not known yet is a date. */
function secondsOfBound(value: unknown): number {
  return value === undefined ? 0 : millisecondsOf(String(value)) / 1000;
}
