/** The flags that come from the aggregates' definitions. The build puts the list itself in its bundles, so that `--help` loads no SQL. */
import { COMBINERS } from '../../aggregates/registry.js';

export interface AggregateFlag {
  /** Without its dashes. */
  readonly flag: string;
  /** Its function in a formula, and the ending of its results' names. */
  readonly call: string;
  readonly help: string;
  readonly takesColumns: boolean;
}

/** Scripts rely on these results' coming in this order. Any others follow. */
const FIRST = ['count', 'count_distinct', 'sum', 'mean', 'min', 'max'];
const placeOf = ({ call }: AggregateFlag): number => (FIRST.includes(call) ? FIRST.indexOf(call) : FIRST.length);

export const AGGREGATE_FLAGS: readonly AggregateFlag[] = COMBINERS.flatMap(
  ({ flag: help, calls: [call], canTakeRows }) =>
    help && call
      ? {
          flag: call.replaceAll('_', '-'),
          call,
          help,
          takesColumns: !canTakeRows,
        }
      : [],
).sort((a, b) => placeOf(a) - placeOf(b));

export const NUMBER_CALLS: readonly string[] = COMBINERS.flatMap(({ calls, takes }) =>
  takes.types.includes('text') ? [] : calls,
);
