/**
 * A schema does not say which aggregate made a column, but the type of a fill's result depends on it: a count is 0 in a
 * gap, and a maximum is missing. So an aggregate's collection also lists the first kind, in its type alone.
 */

import type { Among, BaseOf, IfKnown, NameOf, TypeOfColumn } from './schema.js';
import type { NumericType } from './types.js';

/**
 * Beside a collection's type, this names the columns to which `Fill.gaps` gives a value: counts, sums and their formulas.
 *
 * @example
 * const daily: Collection<{ day: 'date'; count: 'integer' }> & Fillable<'count'> = sales.apply(Count.perKey('day'));
 */
export interface Fillable<Name extends string> {
  // All is optional and shares the empty name, so that collections of one schema can be assigned to each other.
  readonly '~fillable'?: { readonly [Each in Name | '']?: true };
}

export type FillableIn<Marker> = Exclude<NameOf<NonNullable<Marker>>, ''>;

/** Where there is nothing to list, the collection's type stays as it is. */
export type MarkedFillable<Name> = [Name] extends [never] ? unknown : IfKnown<Name, Fillable<Name & string>, unknown>;

/** Gives the names only if one of the keys could have gaps. */
export type IfStepped<S, Keys, Name> = IfKnown<
  NameOf<S> | Among<Keys>,
  [Extract<BaseOf<TypeOfColumn<S, Among<Keys>>>, NumericType | 'date' | 'timestamp'>] extends [never] ? never : Name,
  never
>;
