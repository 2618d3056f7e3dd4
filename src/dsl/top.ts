import { checkCount, checkName, nameList } from '../common/arguments.js';
import { findColumn, findKeys, requireScalars } from '../plan/columns.js';
import { freeze, type Plan, type TopPlan } from '../plan/nodes.js';
import type { Among, BadKey, BaseOf, IfKnown, Names, Plain, WrongType } from '../plan/schema.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import type { ScalarType } from '../plan/types.js';
import { topWithOther, type WithOther } from './other.js';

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
  /**
   * Keeps the `count` rows with the largest values in a column, largest first. `column` defaults to `'value'`.
   *
   * @example
   * sales.apply(Top.largest(3, 'units'));
   */
  readonly largest: GlobalTop;
  /**
   * Keeps the `count` rows with the smallest values in a column, smallest first. `column` defaults to `'value'`.
   *
   * @example
   * sales.apply(Top.smallest(3, 'price'));
   */
  readonly smallest: GlobalTop;
  /**
   * Keeps the `count` rows with the largest values for each key. `keys` defaults to `'key'` and `column` to `'value'`.
   *
   * @example
   * sales.apply(Top.largestPerKey(3, 'region', 'units'));
   */
  readonly largestPerKey: PerKeyTop;
  /**
   * Keeps the `count` rows with the smallest values for each key. `keys` defaults to `'key'` and `column` to `'value'`.
   *
   * @example
   * sales.apply(Top.smallestPerKey(1, 'product', 'price'));
   */
  readonly smallestPerKey: PerKeyTop;
  /**
   * After an aggregate, keeps the first groups in the present order, and makes one last row of the rest, whose `keys` say
   * `Other`. That row is aggregated from the rows, so a median is right in it. The keys become text. If the aggregate has
   * further keys, this is done for each of those.
   *
   * @example
   * sales.apply(Sum.perKey('product', 'units')).orderBy('sum', 'desc').apply(Top.withOther(5, 'product'));
   */
  withOther<const Keys extends Names>(count: number, keys: Keys): WithOther<Among<Keys>>;
} = {
  largest: (count, column) => topTransform(true, count, [], column),
  smallest: (count, column) => topTransform(false, count, [], column),
  largestPerKey: (count, keys, column) => topTransform(true, count, keys, column),
  smallestPerKey: (count, keys, column) => topTransform(false, count, keys, column),
  withOther: (count, keys) =>
    makeTransform((input) => topWithOther(input, { step: 'topWithOther', count, keys: nameList(keys) })),
};
