/** Derives flags from the aggregates' definitions. The build inlines the lists, so that `--help` loads no SQL. */
import { COMBINERS } from '../../aggregates/registry.js';

export interface AggregateFlag {
  /** The flag's name, without the leading dashes. */
  readonly flag: string;
  /** The function's name in a formula, which is also the suffix of the results' names. */
  readonly call: string;
  readonly help: string;
  readonly takesColumns: boolean;
}

/** Scripts rely on this order of the result columns. Any other aggregates follow. */
const FIRST = ['count', 'count_distinct', 'sum', 'mean', 'min', 'max'];
const placeOf = ({ call }: AggregateFlag): number => (FIRST.includes(call) ? FIRST.indexOf(call) : FIRST.length);

export const AGGREGATE_FLAGS: readonly AggregateFlag[] = COMBINERS.flatMap(
  ({ flag: help, calls: [call], canTakeRows }) =>
    help && call ? { flag: call.replaceAll('_', '-'), call, help, takesColumns: !canTakeRows } : [],
).sort((a, b) => placeOf(a) - placeOf(b));

export const NUMBER_CALLS: readonly string[] = COMBINERS.flatMap(({ calls, takes }) =>
  takes.types.includes('text') ? [] : calls,
);
