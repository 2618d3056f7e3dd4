import { checkOptions, isRecord, splitOptions } from '../common/arguments.js';
import { Expr } from '../expr/expr.js';
import type { Typed } from '../expr/expr-types.js';
import { namesOf } from '../plan/columns.js';
import type { Collision, IfKnown, NameOf, Names, Plain } from '../plan/schema.js';
import { type Finding, makeTransform, type Reported, type Transform } from '../plan/transform.js';
import { overGroup } from '../sql/aggregator.js';
import { keyOf } from '../sql/instants.js';
import { sql } from '../sql/tree.js';
import { ANY_COLUMN, combiner, definedBy, type RulesOf, SCALARS } from './combiner.js';
import { aggregateOf, type Field, ROW_OPTIONS, type RowOptions } from './of.js';
import { aggregate, type NamedRequest, request } from './plan.js';
import * as state from './states.js';
import {
  type Aggregate,
  type As,
  type ColumnAggregate,
  type GlobalAggregate,
  globalTransform,
  perKeyTransform,
  resultName,
  transformsOf,
} from './transforms.js';

export const count = combiner({
  name: 'count',
  label: 'Count',
  calls: ['count'],
  flag: 'count rows',
  takes: ANY_COLUMN,
  canTakeRows: true,
  result: 'integer',
  gives: 'neverNull',
  addsUp: true,
  window: 'native',
  sql: ([value], { over = overGroup }) => over('count', value.sql),
  // ClickHouse's `count` is unsigned.
  clickhouse: ([value], { over = overGroup }) => sql`toInt64(${over('count', value.sql)})`,
  merge: { states: [state.count], sql: (states) => sql`coalesce(sum(${states.count?.sql}), 0)` },
});

const countDistinct = combiner({
  name: 'countDistinct',
  label: 'Count.distinct',
  calls: ['count_distinct'],
  flag: 'count distinct values',
  takes: SCALARS,
  result: 'integer',
  gives: 'neverNull',
  addsUp: true,
  ignoresRepeats: true,
  window: 'distinct',
  sql: ([value], { dialect }) => sql`count(distinct ${keyOf(value, dialect)})`,
  clickhouse: ([value]) => sql`toInt64(count(distinct ${value.sql}))`,
});

type RowCount<Name extends string> = { [N in Name]: Field<RulesOf<typeof count>, never> };

export interface PerElement<Name extends string> extends Transform {
  readonly '~output': IfKnown<NameOf<this['~input']>, Plain<this['~input'] & { [N in Name]: 'integer' }>>;
  readonly '~problem': IfKnown<NameOf<this['~input']>, Collision<keyof this['~input'], Name>, never>;
}

type CountRules = RulesOf<typeof count>;

export interface CountOf {
  (): Expr<'integer', never> & Field<CountRules, never>;
  (options: RowOptions & { readonly '~type'?: never; readonly length?: never }): Expr<'integer', never>;
  (value: Typed<unknown>, options?: RowOptions): Expr<'integer', never>;
  <Column extends string = never>(column?: Column): Field<CountRules, NoInfer<Column>>;
}

function rowCount(options: Record<string, unknown>): NamedRequest[] {
  return [{ ...request(count, []), name: resultName(options, 'count') }];
}

/**
 * Counts rows, whatever their values.
 *
 * @example
 * sales.apply(Count.perKey('region')); // { region: string; count: number }
 */
export const Count = definedBy([count, countDistinct], {
  /**
   * Counts all rows. The result is one row, with the column `count`.
   *
   * @example
   * sales.apply(Count.globally()); // { count: number }
   */
  globally<
    Name extends string = 'count',
    Input = unknown,
    Found extends Finding<GlobalAggregate<RowCount<Name>>, Input> = unknown,
  >(...args: [options?: As<Name>]): Reported<GlobalAggregate<RowCount<Name>>, Input, Found> {
    return globalTransform(rowCount(splitOptions(args, 0, ['as']).options), aggregate);
  },

  /**
   * Counts the rows for each key. `keys` defaults to `'key'`.
   *
   * @example
   * sales.apply(Count.perKey('region', { as: 'orders' })); // { region: string; orders: number }
   */
  perKey<
    const Keys extends Names = 'key',
    Name extends string = 'count',
    Input = unknown,
    Found extends Finding<Aggregate<Keys, RowCount<Name>>, Input> = unknown,
  >(
    ...args: [options?: As<Name>] | [keys: Keys | undefined, options?: As<Name>]
  ): Reported<Aggregate<Keys, RowCount<Name>>, Input, Found> {
    const { names, options } = splitOptions(args, 1, ['as']);
    return perKeyTransform(names[0], rowCount(options), aggregate);
  },

  /**
   * Returns each distinct row, with the number of times that it occurs.
   *
   * @example
   * sales.select('region', 'product').apply(Count.perElement());
   */
  perElement<Name extends string = 'count'>(...args: [options?: As<Name>]): PerElement<Name> {
    const measures = rowCount(splitOptions(args, 0, ['as']).options);
    return makeTransform((input) => aggregate(input, namesOf(input.columns), measures));
  },

  /**
   * Counts rows, in `combine` or `Combine`. Given an expression or a column's name, it counts the values that are not
   * missing.
   *
   * @example
   * sales.combine('region', (c) => ({ rows: Count.of(), priced: Count.of(c.price) }));
   */
  of: ((...args: unknown[]) => {
    const values = args[0] === undefined || (isRecord(args[0]) && !(args[0] instanceof Expr)) ? [] : args.slice(0, 1);
    const options = args[values.length];
    return aggregateOf(count, values, isRecord(options) ? checkOptions(options, ROW_OPTIONS) : {});
  }) as CountOf,
  /**
   * Counts the distinct values of an expression or a named column, in `combine` or `Combine`. Missing values are
   * skipped.
   *
   * @example
   * sales.combine('region', (c) => ({ products: Count.distinct(c.product) }));
   */
  distinct: transformsOf<ColumnAggregate<RulesOf<typeof countDistinct>, 'count'>>(countDistinct).of,
});
