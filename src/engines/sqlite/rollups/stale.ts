/** Finds the groups that have a stale state, and the table's rows that a query must read in their place. */
import type { AggregateState } from '../../../aggregates/states.js';
import { chain, quoteName } from '../connection/connection.js';
import { hasKeys } from './fields.js';
import { accumulatorOf, qualified, type Rollup, type RollupValue } from './rollup.js';

/** These are the dirty flag's values. The flag has an index, so finding that no group is stale is cheap. */
export const ALL_STALE = 1;
const SOME_STALE = 2;

export type NeededStates = readonly (readonly [RollupValue, AggregateState])[];

function allStates({ values }: Rollup): NeededStates {
  return values.flatMap((value) => [...value.states.keys()].map((state) => [value, state] as const));
}

function staleTests(rollup: Rollup, needs: NeededStates): string[] {
  const tests = needs.flatMap(
    ([value, state]) =>
      (rollup.tracksStaleness && state.isStale?.(accumulatorOf(value, qualified(rollup.storage)), value.stored)) || [],
  );
  return [...new Set(tests)];
}

/** Computes the dirty flag, which also marks the groups that have a type violation. */
export function dirtyFlag(rollup: Rollup): string {
  const own = qualified(rollup.storage);
  const isSuspect = chain([`${own(rollup.violations)} > 0`, ...staleTests(rollup, allStates(rollup))], 'or');
  return `case when ${own(rollup.dirty)} = ${ALL_STALE} then ${ALL_STALE} when ${isSuspect} then ${SOME_STALE} else 0 end`;
}

/** Builds the test that a group cannot supply these states. */
export function isStale(rollup: Rollup, needs: NeededStates): string {
  const dirty = qualified(rollup.storage)(rollup.dirty);
  return `(${dirty} and (${chain([`${dirty} = ${ALL_STALE}`, ...staleTests(rollup, needs)], 'or')}))`;
}

/** Returns the lines of a `from` clause that reads each stale group's rows once, and no row if no group is stale. */
export function staleRows(rollup: Rollup, needs: NeededStates): string[] {
  const [table, storage] = [quoteName(rollup.table.name), quoteName(rollup.storage)];
  const [ofTable, stale] = [qualified(rollup.table.name), isStale(rollup, needs)];
  const indexed = rollup.keys.find(({ bucket, source }) => !bucket && source.startsIndex);
  const key = indexed && ofTable(indexed.column);
  const among = indexed && `${key} in (select ${quoteName(indexed.name)} from ${storage} where ${stale})`;
  return [
    `from (select 1 from ${storage} where ${stale} limit 1) cross join ${table}`,
    `where exists (select 1 from ${storage} where ${hasKeys(rollup, (each) => each.sql(ofTable))} and +${stale})`,
    ...(indexed ? [indexed.source.required ? `and ${among}` : `and (${among} or ${key} is null)`] : []),
  ];
}
