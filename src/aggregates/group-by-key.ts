import { isScalar } from '../plan/types.js';
import type { Fragment } from '../sql/fragment.js';
import { realAsJson } from '../sql/sqlite-fallbacks.js';
import { type Sql, sql } from '../sql/tree.js';
import {
  ANY_COLUMN,
  type Columns,
  type Context,
  combiner,
  definedBy,
  type Implementation,
  type RulesOf,
} from './combiner.js';
import { type ColumnAggregate, type PerKey, transformsOf } from './transforms.js';

/** Collects the values in input order with the engine's own function. */
export function gathered(name: string, value: Sql, { order, filter }: Context): Sql {
  const ordering = order.length > 0 ? sql` order by ${sql.join(order)}` : sql``;
  return sql`${sql.raw(name)}(${value}${ordering})${filter ? sql` filter (where ${filter})` : sql``}`;
}

export const NUMBERED: Implementation<Columns>['precomputed'] = {
  role: 'numbered',
  values: (_inputs, { position }) => ({ row_order: position }),
};

/** ClickHouse sorts (position, value) pairs. groupArray skips a null, but not a pair that holds one. */
export function sortedArray(value: Sql, { precomputed }: Context, filter: Sql): Sql {
  return sql`arrayMap(pair -> pair.2, arraySort(groupArrayIf((${precomputed.row_order?.sql}, ${value}), ${filter})))`;
}

/** JSON.parse would round a large integer, so it travels as text. */
function jsonElement(value: Fragment, { dialect }: Context): Sql {
  if (value.type === 'real') return realAsJson(value.sql, dialect);
  if (value.type === 'bigint') return sql`cast(${value.sql} as text)`;
  return isScalar(value.type) ? value.sql : sql`json(${value.sql})`;
}

/** Builds a JSON array. On every engine but SQLite, the array holds each value's text. */
export const list = combiner({
  name: 'list',
  label: 'GroupByKey',
  calls: [],
  takes: ANY_COLUMN,
  result: 'list',
  gives: 'neverNull',
  sql: ([value], context) => gathered('json_group_array', jsonElement(value, context), context),
  postgres: ([value], context) =>
    sql`cast(coalesce(${gathered('json_agg', sql`cast(${value.sql} as text)`, context)}, '[]') as text)`,
  duckdb: ([value], context) =>
    sql`cast(to_json(coalesce(${gathered('list', sql`cast(${value.sql} as text)`, context)}, [])) as text)`,
  clickhouse: {
    precomputed: NUMBERED,
    sql: ([value], context) =>
      sql`toJSONString(${sortedArray(sql`toString(${value.sql})`, context, context.filter ?? sql`1`)})`,
  },
});

type ListRules = RulesOf<typeof list>;

/**
 * Each key with the list of its values, missing ones too, in the input's order.
 *
 * @example
 * sales.apply(GroupByKey.create('region', 'units')); // { region: string; values: number[] }
 */
export const GroupByKey: {
  /**
   * Collects a column's values into one list for each key. `keys` defaults to `'key'` and `column` to `'value'`.
   *
   * @example
   * sales.apply(GroupByKey.create('region', 'product', { as: 'products' }));
   */
  readonly create: PerKey<ListRules, 'values'>;
} = definedBy([list], {
  create: transformsOf<ColumnAggregate<ListRules, 'values'>>(list, { name: 'values' }).perKey,
});
