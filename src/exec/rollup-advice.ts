/** Works out the rollup that would serve an aggregate, from the same analysis that decides whether one does. */

import { PAST_SCALES } from '../aggregates/sum.js';
import { Declined, decline } from '../common/reason.js';
import { quote } from '../common/wording.js';
import type { PlannedRollup, RollupRequest } from '../engines/engine.js';
import { requireTable } from '../engines/sqlite/catalog/tables.js';
import type { SqliteMetadata } from '../engines/sqlite/metadata.js';
import { declarationOf, define, describe, isFixed } from '../engines/sqlite/rollups/define.js';
import { columnOf, isRefusal, resolve } from '../engines/sqlite/rollups/rollup.js';
import { conjunctsOf, isCall } from '../functions/call.js';
import { type ColumnUse, isMadeOf, periodUseOf } from '../optimizer/granularity.js';
import { matchJoinChains } from '../optimizer/join-chain.js';
import {
  type AggregateMatch,
  analyze,
  matchAggregates,
  type PartialAggregate,
  type StateCapabilities,
} from '../optimizer/partial-aggregate.js';
import { splitAtJoins } from '../optimizer/rules/aggregate-below-joins.js';
import { namesOf } from '../plan/columns.js';
import { SECONDS } from '../plan/durations.js';
import { type Bucket, type ColumnReference, columnsIn, type Expression, leavesOf } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { isScalar } from '../plan/types.js';
import { printExpression, printName } from '../syntax/print.js';
import { described, type InlinedSteps, inlineSteps, matchRollup } from './sources/rollup-match.js';

const EVERY_STATE: StateCapabilities = {
  evaluatesSteps: true,
  statesOf: (_column, { merge }) => [...merge.states, ...(merge.refinedBy ?? [])],
};

export async function wantedRollups(
  plan: Plan,
  metadata: SqliteMetadata,
  isWanted: (match: AggregateMatch) => boolean,
): Promise<(PlannedRollup | Declined)[]> {
  if (metadata.compileOptions.dialect.capabilities?.isRestricted)
    return [decline('unsupported', 'D1 has no transactions, so keyfold cannot write a rollup to it all or nothing')];
  const belowJoins = matchJoinChains(plan).map((chain) => {
    const split = chain instanceof Declined ? chain : splitAtJoins(chain);
    return split instanceof Declined ? split : split.match;
  });
  // The rule for joins has the better reason where both decline.
  const direct = matchAggregates(plan).filter(({ obstacle }) => !obstacle || belowJoins.length === 0);
  const wanted: (PlannedRollup | Declined)[] = [];
  for (const match of [...direct, ...belowJoins]) {
    if (match instanceof Declined) wanted.push(match);
    else if (isWanted(match))
      wanted.push(
        await wantedRollup(match, metadata).catch((error) =>
          isRefusal(error) ? decline('unsupported', error.message) : Promise.reject(error),
        ),
      );
  }
  return wanted;
}

/** Defines the rollup without building it, and tests that it would serve. */
async function wantedRollup(match: AggregateMatch, { connection }: SqliteMetadata): Promise<PlannedRollup | Declined> {
  const partial = analyze(match, EVERY_STATE);
  if (partial instanceof Declined) return partial;
  const table = await requireTable(connection, match.table.name);
  const steps = inlineSteps(match, table);
  if (steps instanceof Declined) return steps;
  const request = requestFor(partial, steps);
  if (request instanceof Declined) return request;
  const definition = await define(connection, table, request);
  const rollup = await resolve(connection, { ...definition, id: 0, name: '', table: table.name }, table);
  const found = matchRollup(match, steps, rollup);
  if (found instanceof Declined) return found;
  // A sum with a declared scale needs no counts of decimals, unless they check that declaration.
  const isCounted = rollup.values.some((value) =>
    value.expression.kind === 'column'
      ? value.expression.type === 'real'
      : value.expression.type === 'real' && columnOf(rollup, found.level, value).scale === undefined,
  );
  const states = definition.states.filter((name) => isCounted || !namesOf(PAST_SCALES).includes(name));
  return { rollup: { table: table.name, ...describe(definition) }, request: { ...request, table: table.name, states } };
}

function requestFor(partial: PartialAggregate, { filters, expressionOf }: InlinedSteps): RollupRequest | Declined {
  const values = partial.states.flatMap(({ of }) => (of ? expressionOf(of.name) : []));
  const varying = values.find((value) => !isFixed(value));
  if (varying)
    return decline(
      'needs_rows',
      `${described(varying)} depends on a parameter or on today's date. Apply that after the aggregate`,
    );
  const told = [
    ...partial.keys.map(({ column }) => expressionOf(column)),
    ...filters.flatMap(({ condition }) => conjunctsOf(condition)),
  ];
  // An enum is checked on the keys.
  const enums = [...told, ...values].flatMap(leavesOf).filter((leaf) => leaf.kind === 'column' && leaf.enumValues);
  const wanted = [...enums, ...told].flatMap(keysFor);
  const uses = wanted.flatMap((key) => ('granularity' in key ? key : []));
  const fine = wanted.find((key) => 'kind' in key && key.kind === 'column' && /real|timestamp/.test(key.type));
  if (fine && 'name' in fine) {
    const remedy =
      fine.type === 'real'
        ? 'Round it, or compare it with a fixed number'
        : 'Group by a bucket of it, and compare it only by >= and <';
    return decline('no_gain', `a rollup would need a group for each distinct value of ${quote(fine.name)}. ${remedy}`);
  }
  const keyOf = (key: Expression | ColumnUse): string => {
    if (!('granularity' in key)) return printExpression(key);
    const bucket = finestOf(uses.filter(({ column }) => column === key.column));
    return `${bucket}(${printName(key.column)})`;
  };
  const columns = [...told, ...values]
    .flatMap(leavesOf)
    .filter((leaf): leaf is ColumnReference => leaf.kind === 'column');
  return {
    by: [...new Set(wanted.map(keyOf))],
    columns: [...new Set(values.map(printExpression))],
    types: Object.fromEntries(columns.map((column) => [column.name, declarationOf(column)])),
    timeZone: uses.find((use) => use.timeZone)?.timeZone,
    states: partial.states.map(({ state }) => state.name),
  };
}

/**
 * A fixed expression is a key as it stands. But a time is kept in buckets, so that one rollup serves every zone and range. And
 * a column that is compared with a value, as a scope's is, is a key itself, so that one rollup serves every value.
 */
function keysFor(expression: Expression): (Expression | ColumnUse)[] {
  if (expression.kind !== 'call') return expression.kind === 'column' ? [expression] : [];
  if (columnsIn(expression).length === 0) return [];
  const use = periodUseOf(expression);
  if (use) return [use];
  const read = expression.operands.filter((operand) => columnsIn(operand).length > 0);
  const parts = read.flatMap(keysFor);
  const picksValues =
    isCall(expression, 'eq', 'in') &&
    read.length === 1 &&
    read.every(({ kind, type }) => kind === 'column' && !/real|timestamp/.test(type));
  const isWhole = isFixed(expression) && isScalar(expression.type) && !picksValues;
  return isWhole && !parts.some((part) => 'granularity' in part) ? [expression] : parts;
}

/** Chooses the bucket that serves all these uses of one column. Timestamps are also kept by quarter hours. */
function finestOf(uses: readonly ColumnUse[]): Bucket {
  const buckets = uses.map(({ granularity, expression }): Bucket => {
    if (granularity.kind === 'period' && granularity.seconds < SECONDS.day)
      return granularity.seconds % (15 * SECONDS.minute) === 0 ? 'hour' : 'minute';
    const [bound] = granularity.kind === 'bounds' ? granularity.values : [];
    if (typeof bound === 'string' && !/^[^T]*$|:(?:00|15|30|45):00/.test(bound)) return 'minute';
    const isDate = leavesOf(expression).some((leaf) => leaf.kind === 'column' && leaf.type === 'date');
    return (isDate && granularity.kind === 'period' && granularity.bucket) || 'day';
  });
  return buckets.find((finer) => buckets.every((bucket) => bucket === finer || isMadeOf(bucket, finer))) ?? 'day';
}
