import { checkName, invalid, isRecord } from '../plan/arguments.js';
import type { AnyCombineFn, CombineFn, NamedMeasure } from '../plan/nodes.js';
import type { ColumnType, ScalarType } from '../plan/types.js';
import { quote } from '../plan/wording.js';
import {
  type Aggregate,
  type Field,
  type Fields,
  type GlobalAggregate,
  globalTransform,
  makeField,
  perKeyTransform,
} from './aggregate.js';
import type { Composite, Names, ValueOf } from './schema.js';

type TypesHolding<Input> = { [Type in ScalarType]: ValueOf<Type> extends Input ? Type : never }[ScalarType];

type CustomRules<Input, Output, OutputType> = {
  accepts: TypesHolding<Input>;
  rule: "The CombineFn's addInput takes another type";
  result: [OutputType] extends [never] ? Composite<Output> : OutputType & ColumnType;
  gives: 'neverNull';
};

function measuresOf(fields: unknown): NamedMeasure[] {
  if (!isRecord(fields)) throw invalid("Combine needs named fields, as { units: Sum.of('units') }.");
  return Object.entries(fields).map(([name, field]) => {
    if (isRecord(field) && 'measure' in field) return { ...(field as unknown as Field).measure, name };
    throw invalid(`Field ${quote(name)} must be an aggregate such as Sum.of('units') or Combine.of(fn, 'units').`);
  });
}

/**
 * Several aggregates in one scan.
 *
 * @example
 * sales.apply(Combine.perKey('region', { orders: Count.of(), units: Sum.of('units') }));
 */
export const Combine = {
  /** The named fields, over all rows. */
  globally<F extends Fields>(fields: F): GlobalAggregate<F> {
    return globalTransform(measuresOf(fields));
  },

  /** The keys and the named fields, for each key. */
  perKey<const Keys extends Names, F extends Fields>(keys: Keys, fields: F): Aggregate<Keys, F> {
    return perKeyTransform(keys, measuresOf(fields));
  },

  /**
   * A field that runs your own CombineFn as a SQLite aggregate. `column` defaults to `'value'`.
   *
   * @example
   * sales.apply(Combine.perKey('region', { spread: Combine.of(minMaxFn, 'units') }));
   */
  of<Input, Accumulator, Output, Column extends string = 'value', OutputType extends ColumnType = never>(
    fn: CombineFn<Input, Accumulator, Output, OutputType>,
    column?: Column,
  ): Field<CustomRules<Input, Output, NoInfer<OutputType>>, NoInfer<Column>> {
    if (!isRecord(fn)) throw invalid(`Combine.of needs a CombineFn, not ${quote(fn)}.`);
    return makeField({ combiner: 'custom', fn: fn as AnyCombineFn, column: checkName(column ?? 'value', 'column') });
  },
};
