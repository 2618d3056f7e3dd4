import { checkName } from '../common/arguments.js';
import type { BaseOf, Composite, IfKnown, NameOf, NullableIf, Parts, Plain, UnknownColumn } from '../plan/schema.js';
import { explode } from '../plan/shaping.js';
import { makeTransform, type Transform } from '../plan/transform.js';

/** In JavaScript an integer is a number like any other, and a date is a string, so a list's values leave some types open. */
type TypeOfItem<Item> = NullableIf<
  null extends Item ? true : false,
  Item extends null
    ? never
    : Item extends string
      ? 'text' | 'date' | 'timestamp'
      : Item extends number
        ? 'integer' | 'real'
        : Item extends bigint
          ? 'bigint'
          : Item extends boolean
            ? 'boolean'
            : Composite<Item>
>;

type ItemOf<List> =
  List extends Parts<unknown>
    ? 'text'
    : List extends Composite<infer Value>
      ? NonNullable<Value> extends readonly (infer Item)[]
        ? TypeOfItem<Item>
        : never
      : BaseOf<List> extends 'text'
        ? 'text?'
        : never;

export interface Exploding<Column extends string> extends Transform {
  readonly '~output': IfKnown<
    NameOf<this['~input']> | Column,
    Plain<{ [Name in keyof this['~input']]: Name extends Column ? ItemOf<this['~input'][Name]> : this['~input'][Name] }>
  >;
  readonly '~problem': IfKnown<
    NameOf<this['~input']> | Column,
    Column extends keyof this['~input']
      ? [ItemOf<this['~input'][Column]>] extends [never]
        ? `Explode needs a list or JSON text in column '${Column}'`
        : never
      : UnknownColumn<this['~input'], Column>,
    never
  >;
}

/**
 * Gives one row for each item of a list or of a JSON array, in order, as Beam's FlatMap does. The item takes the list's
 * place. A row whose list is empty or missing gives none.
 *
 * @example
 * tickets.derive((c) => ({ tag: c.tags.split(';') })).apply(Explode.of('tag')); // { tags: string; tag: string }
 */
export const Explode = {
  /**
   * Repeats each row once for each item of the column, which holds a list or a JSON array. The item replaces the list.
   *
   * @example
   * tickets.derive((c) => ({ tag: c.tags.split(';') })).apply(Explode.of('tag'));
   */
  of<const Column extends string>(column: Column): Exploding<Column> {
    const name = checkName(column, 'column');
    return makeTransform((input) => explode(input, name));
  },
};
