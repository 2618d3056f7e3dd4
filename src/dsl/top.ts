import { checkCount, checkName, nameList } from '../common/arguments.js';
import { findColumn, findKeys, requireScalars } from '../plan/columns.js';
import { freeze, type Plan, type TopPlan } from '../plan/nodes.js';
import type { BadKey, BaseOf, IfKnown, Names, Plain, WrongType } from '../plan/schema.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import type { ScalarType } from '../plan/types.js';

type WithValue<S, Column> = Plain<{
  [Name in keyof S]: Name extends IfKnown<Column, Column, never> ? BaseOf<S[Name]> : S[Name];
}>;

export interface TopRows<Key extends string, Column extends string> extends Transform {
  readonly '~output': WithValue<this['~input'], Column>;
  readonly '~problem': IfKnown<
    Key | Column,
    BadKey<this['~input'], Key> | WrongType<this['~input'], Column, ScalarType, 'Top needs single values'>,
    never
  >;
}

export function top(input: Plan, request: Pick<TopPlan, 'keys' | 'column' | 'count' | 'largest'>): Plan {
  findKeys(input.columns, request.keys);
  const ranked = requireScalars(findColumn(input.columns, request.column), 'Top');
  const columns = input.columns.map((column) => (column === ranked ? { ...column, nullable: false } : column));
  return freeze({ kind: 'top', input, ...request, count: checkCount(request.count, "Top's count"), columns });
}

function topTransform<Made extends Transform>(largest: boolean, count: number, keys: unknown, column: unknown): Made {
  const request = {
    largest,
    count,
    keys: nameList(keys ?? 'key'),
    column: checkName(column ?? 'value', 'column'),
  };
  return makeTransform((input) => top(input, request));
}

type GlobalTop = <Column extends string = 'value'>(count: number, column?: Column) => TopRows<never, Column>;

type PerKeyTop = <const Key extends string = 'key', Column extends string = 'value'>(
  count: number,
  keys?: Names<Key>,
  column?: Column,
) => TopRows<Key, Column>;

/**
 * The whole rows with the largest or smallest values, best first. Missing values are skipped, and of rows
 * that tie the earlier wins.
 *
 * @example
 * sales.apply(Top.largestPerKey(3, 'region', 'units'));
 */
export const Top: {
  readonly largest: GlobalTop;
  readonly smallest: GlobalTop;
  readonly largestPerKey: PerKeyTop;
  readonly smallestPerKey: PerKeyTop;
} = {
  largest: (count, column) => topTransform(true, count, [], column),
  smallest: (count, column) => topTransform(false, count, [], column),
  largestPerKey: (count, keys, column) => topTransform(true, count, keys, column),
  smallestPerKey: (count, keys, column) => topTransform(false, count, keys, column),
};
