import { custom } from '../aggregates/custom.js';
import { type NamedRequest, request } from '../aggregates/plan.js';
import {
  type Aggregate,
  type Field,
  type Fields,
  type GlobalAggregate,
  globalTransform,
  makeField,
  perKeyTransform,
} from '../aggregates/transforms.js';
import { invalid, isRecord } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import type { AnyCombineFn, CombineFn } from '../plan/nodes.js';
import type { Composite, Names, ValueOf } from '../plan/schema.js';
import type { ColumnType, ScalarType } from '../plan/types.js';
import { combine } from './formulas.js';

type TypesHolding<Input> = { [Type in ScalarType]: ValueOf<Type> extends Input ? Type : never }[ScalarType];

type CustomRules<Input, Output, OutputType> = {
  accepts: TypesHolding<Input>;
  rule: "The CombineFn's addInput takes another type";
  result: [OutputType] extends [never] ? Composite<Output> : OutputType & ColumnType;
  gives: 'neverNull';
};

/** `name = expression` with aggregates in it, or a list of such texts and of named fields. */
type Formulas = string | readonly (string | Fields)[];

function fieldsIn(given: unknown): (NamedRequest | string)[] {
  if (typeof given === 'string') return [given];
  if (Array.isArray(given)) return given.flatMap(fieldsIn);
  if (!isRecord(given)) throw invalid("Combine needs named fields, as { units: Sum.of('units') }.");
  return Object.entries(given).map(([name, field]) => {
    if (isRecord(field) && 'request' in field) return { ...(field as unknown as Field).request, name };
    if (typeof field === 'string')
      throw invalid(`Field ${quote(name)} is text. Give a formula with its name, as ${quote(`${name} = ${field}`)}.`);
    throw invalid(`Field ${quote(name)} must be an aggregate such as Sum.of('units') or Combine.of(fn, 'units').`);
  });
}

/**
 * Several aggregates in one scan, as named fields or as formulas in text.
 *
 * @example
 * sales.apply(Combine.perKey('region', { orders: Count.of(), units: Sum.of('units') }));
 * sales.apply(Combine.perKey('region', 'spread = max(price) - min(price)'));
 */
export const Combine = {
  /** The named fields, over all rows. */
  globally<F extends Fields = Fields>(fields: F | Formulas): GlobalAggregate<F> {
    return globalTransform(fieldsIn(fields), combine);
  },

  /** The keys and the named fields, for each key. */
  perKey<const Keys extends Names, F extends Fields = Fields>(keys: Keys, fields: F | Formulas): Aggregate<Keys, F> {
    return perKeyTransform(keys, fieldsIn(fields), combine);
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
    return makeField({ ...request(custom, [column ?? 'value']), fn: fn as AnyCombineFn });
  },
};
