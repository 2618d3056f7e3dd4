import { aggregate } from '../combiners/aggregate.js';
import { checkName, splitOptions } from '../plan/arguments.js';
import { namesOf } from '../plan/columns.js';
import type { NamedMeasure } from '../plan/nodes.js';
import type { ScalarType } from '../plan/types.js';
import {
  type Aggregate,
  type As,
  type Field,
  type GlobalAggregate,
  globalTransform,
  makeField,
  perKeyTransform,
  resultName,
} from './aggregate.js';
import type { Collision, FieldType, IfKnown, NameOf, Names, Plain } from './schema.js';
import { makeTransform, type Transform } from './transform.js';

type CountRules<Accepts extends FieldType = FieldType> = {
  accepts: Accepts;
  rule: 'Count.distinct needs single values';
  result: 'integer';
  gives: 'neverNull';
};

type RowCount<Name extends string> = { [N in Name]: Field<CountRules, never> };

export interface PerElement<Name extends string> extends Transform {
  readonly '~output': IfKnown<NameOf<this['~input']>, Plain<this['~input'] & { [N in Name]: 'integer' }>>;
  readonly '~problem': IfKnown<NameOf<this['~input']>, Collision<keyof this['~input'], Name>, never>;
}

function rowCount(options: Record<string, unknown>): NamedMeasure[] {
  return [{ combiner: 'count', name: resultName(options, 'count') }];
}

/**
 * Counts rows, whatever their values.
 *
 * @example
 * sales.apply(Count.perKey('region')); // { region: string; count: number }
 */
export const Count = {
  /** The number of rows. */
  globally<Name extends string = 'count'>(...args: [options?: As<Name>]): GlobalAggregate<RowCount<Name>> {
    return globalTransform(rowCount(splitOptions(args, 0, ['as']).options));
  },

  /** The number of rows for each key. `keys` defaults to `'key'`. */
  perKey<const Keys extends Names = 'key', Name extends string = 'count'>(
    ...args: [options?: As<Name>] | [keys: Keys | undefined, options?: As<Name>]
  ): Aggregate<Keys, RowCount<Name>> {
    const { names, options } = splitOptions(args, 1, ['as']);
    return perKeyTransform(names[0], rowCount(options));
  },

  /** Each distinct row, and how often it occurs. */
  perElement<Name extends string = 'count'>(...args: [options?: As<Name>]): PerElement<Name> {
    const measures = rowCount(splitOptions(args, 0, ['as']).options);
    return makeTransform((input) => aggregate(input, namesOf(input.columns), measures));
  },

  /** A field of `Combine`: the number of rows, or of a column's values that are not missing. */
  of<Column extends string = never>(column?: Column): Field<CountRules, NoInfer<Column>> {
    return makeField({ combiner: 'count', ...(column !== undefined && { column: checkName(column, 'column') }) });
  },

  /** A field of `Combine`: the number of distinct values that are not missing. */
  distinct<Column extends string>(column: Column): Field<CountRules<ScalarType>, Column> {
    return makeField({ combiner: 'countDistinct', column: checkName(column, 'column') });
  },
};
