import { invalid } from '../common/arguments.js';
import { flatten } from '../plan/flatten.js';
import type { Checked, IfKnown, Mixes, NameOf, Plain, TypeOfColumn, Widest } from '../plan/schema.js';
import { type AnyCollection, Collection, planOf } from './collection.js';

type NamesIn<S> = S extends unknown ? NameOf<S> : never;
type TypesIn<S, Name> = S extends unknown ? TypeOfColumn<S, Name> : never;

type ColumnProblem<S, Name> = Name extends keyof S
  ? true extends Mixes<TypesIn<S, Name>>
    ? `Flatten cannot mix the types of column '${Name & string}'`
    : never
  : `Flatten needs column '${Name & string}' in each collection`;

type Flattened<S> = IfKnown<NamesIn<S>, Plain<{ [Name in NamesIn<S>]: Widest<TypesIn<S, Name>> }>>;
type FlattenProblem<S> = IfKnown<NamesIn<S>, ColumnProblem<S, NamesIn<S>>, never>;

/**
 * The rows of several collections, one collection after another. Columns are matched by name.
 *
 * @example
 * Flatten.of([online, inStore]).apply(Sum.perKey('region', 'units'));
 */
export const Flatten = {
  /**
   * Appends collections that have the same columns, as SQL's `union all` does.
   *
   * @example
   * Flatten.of([online, inStore]);
   */
  of<Member extends AnyCollection>(
    collections: readonly Checked<Member, FlattenProblem<Member['~schema']>>[],
  ): Collection<Flattened<Member['~schema']>> {
    if (!Array.isArray(collections)) throw invalid('Flatten needs an array of collections, as Flatten.of([a, b]).');
    return new Collection(flatten(collections.map(planOf)));
  },
};
