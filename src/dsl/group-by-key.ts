import { columnAggregate, type PerKey } from './aggregate.js';
import type { FieldType } from './schema.js';

type ListRules = {
  accepts: FieldType;
  rule: 'GroupByKey takes any column';
  result: 'list';
  gives: 'neverNull';
};

/**
 * Each key with the list of its values, missing ones too, in the input's order.
 *
 * @example
 * sales.apply(GroupByKey.create('region', 'units')); // { region: string; values: number[] }
 */
export const GroupByKey: { readonly create: PerKey<ListRules, 'values'> } = {
  create: columnAggregate<ListRules, 'values'>({ combiner: 'list' }, 'values').perKey,
};
