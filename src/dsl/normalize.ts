import { checkOptions, invalid, isRecord, nameList, splitOptions } from '../common/arguments.js';
import { namesOf } from '../plan/columns.js';
import type { NormalizeMethod, Plan } from '../plan/nodes.js';
import type {
  BadKey,
  Collision,
  Exactly,
  IfKnown,
  IsNullable,
  NameOf,
  Names,
  NullableIf,
  Plain,
  TypeOfColumn,
  WrongType,
} from '../plan/schema.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import type { NumericType } from '../plan/types.js';
import { type AnyCollection, planOf } from './collection.js';
import { applyBounds, fitBounds, type NormalizeRequest, normalize, readBounds } from './normalize-plans.js';

/** The result's name if there is one column, or names by column. */
type Renames = string | Readonly<Record<string, string>>;

export interface NormalizeOptions<As extends Renames = Renames> {
  /** The interval to map onto, as scikit-learn's `feature_range`. The default is `[0, 1]`. */
  readonly range?: readonly [low: number, high: number] | undefined;
  /** The result column's name. For several columns, an object of names by column. */
  readonly as?: As;
}

type ResultName<Column extends string, As, Prefix extends string> = [As] extends [never]
  ? `${Prefix}_${Column}`
  : As extends string
    ? As
    : Column extends keyof As
      ? As[Column] & string
      : `${Prefix}_${Column}`;

type NotNumbers<S, Column> = WrongType<S, Column, NumericType, 'Normalize needs numbers'>;

type Problem<S, Key, Column, Result> = IfKnown<
  NameOf<S> | Key | Column,
  BadKey<S, Key> | NotNumbers<S, Column> | Collision<keyof S, Result>,
  never
>;

/** Only integers that are never missing are sure to have a result, because infinite bounds give null. */
type Normalized<S, Column extends string, As> = Plain<
  S & {
    [Name in Column as ResultName<Name, As, 'norm'>]: TypeOfColumn<S, Name> extends 'integer' | 'bigint'
      ? 'real'
      : 'real?';
  }
>;

export interface Normalization<Key extends string, Column extends string, As> extends Transform {
  readonly '~output': IfKnown<NameOf<this['~input']> | Column, Normalized<this['~input'], Column, As>>;
  readonly '~problem': Problem<this['~input'], Key, Column, ResultName<Column, As, 'norm'>>;
}

/** The suffixes of each method's two columns of bounds. */
export interface Endings {
  minmax: ['min', 'max'];
  zscore: ['mean', 'stddev'];
  robust: ['median', 'iqr'];
}

export interface MethodOption<Method extends NormalizeMethod = NormalizeMethod> {
  /**
   * `minmax`, the default, maps onto 0 to 1. `zscore` goes by the mean and deviation, and `robust` by the median and
   * quartiles.
   */
  readonly method?: Method | undefined;
}

type OwnOptions<As extends Renames> = NormalizeOptions<As> & MethodOption;

/** For empty input a mean is 0, and the other bounds are null. */
type Bound<Type, Ending, MayBeEmpty> = NullableIf<
  IsNullable<Type> | (Ending extends 'mean' ? false : MayBeEmpty),
  Ending extends 'min' | 'max' ? Type : 'real'
>;

type Bounds<S, Key extends string, Column extends string, Ending extends string> = Plain<
  { [Name in Key]: TypeOfColumn<S, Name> } & {
    [Pair in Pairs<Column, Ending> as `${Pair[0]}_${Pair[1]}`]: Bound<
      TypeOfColumn<S, Pair[0]>,
      Pair[1],
      [Key] extends [never] ? true : false
    >;
  }
>;

type Pairs<A extends string, B extends string> = A extends unknown ? (B extends unknown ? [A, B] : never) : never;

export interface Fit<Key extends string, Column extends string, Method extends NormalizeMethod = 'minmax'>
  extends Transform {
  readonly '~output': IfKnown<
    Key | Column | Exactly<Method>,
    Bounds<this['~input'], Key, Column, Endings[Method][number]>
  >;
  readonly '~problem': Problem<this['~input'], Key, Column, never>;
}

type BoundedBy<B, Method extends NormalizeMethod, Name = keyof B> = Name extends `${infer Column}_${Endings[Method][0]}`
  ? `${Column}_${Endings[Method][1]}` extends keyof B
    ? Column
    : never
  : never;

type MethodOf<B> = [BoundedBy<B, 'minmax'>] extends [never]
  ? [BoundedBy<B, 'zscore'>] extends [never]
    ? 'robust'
    : 'zscore'
  : 'minmax';
type Bounded<B> = BoundedBy<B, MethodOf<B>>;
type KeyOfBounds<B> = Exclude<NameOf<B>, `${Bounded<B>}_${Endings[MethodOf<B>][number]}`>;

export interface WithBounds<B, Read, Result extends string> extends Transform {
  readonly '~output': IfKnown<
    NameOf<this['~input']> | NameOf<B>,
    Plain<this['~input'] & { [Name in Result]: 'real?' }>
  >;
  readonly '~problem': Problem<this['~input'], KeyOfBounds<B>, Read, Result>;
}

function readOptions(options: Record<string, unknown>, columns: readonly string[]): NormalizeRequest {
  const { method, range, clip, as = {} } = options;
  if (isRecord(as)) return { method, range, clip: Boolean(clip), names: new Map(Object.entries(as)) };
  if (columns.length > 1) throw invalid("For several columns, `as` is an object of names: { price: 'scaled_price' }.");
  return { method, range, clip: Boolean(clip), names: new Map(columns.map((column) => [column, as])) };
}

function normalization<Made extends Transform>(
  keys: unknown,
  columns: unknown,
  options: Record<string, unknown>,
): Made {
  const [keyNames, columnNames] = [nameList(keys), nameList(columns ?? 'value')];
  return makeTransform((input) => normalize(input, keyNames, columnNames, readOptions(options, columnNames)));
}

function withBounds<Made extends Transform>(bounds: Plan, inverse: boolean, options: Record<string, unknown>): Made {
  const columns = readBounds(namesOf(bounds.columns)).columns;
  return makeTransform((input) => applyBounds(input, bounds, inverse, readOptions(options, columns)));
}

/**
 * Keeps every row, and adds `norm_<column>`: by default (value - min) / (max - min).
 * Missing stays missing, and a spread of 0 divides by 1.
 *
 * @example
 * sales.apply(Normalize.perKey('region', ['units', 'price'])); // adds norm_units and norm_price
 * sales.apply(Normalize.globally('units', { method: 'zscore' }));
 */
export const Normalize = {
  /**
   * Scales columns by the minimum and maximum of all rows, or by another `method`. Each result is named
   * `norm_<column>`. `columns` defaults to `'value'`.
   *
   * @example
   * sales.apply(Normalize.globally('price', { range: [-1, 1] }));
   */
  globally<const Columns extends Names = 'value', const As extends Renames = never>(
    ...args: [options?: OwnOptions<As>] | [columns: Columns, options?: OwnOptions<As>]
  ): Normalization<never, Exactly<Columns>, As> {
    const { names, options } = splitOptions(args, 1, ['method', 'range', 'as']);
    return normalization([], names[0], options);
  },

  /**
   * Scales columns by the minimum and maximum of each key, or by another `method`. Each result is named
   * `norm_<column>`. `keys` defaults to `'key'` and `columns` to `'value'`.
   *
   * @example
   * sales.apply(Normalize.perKey('region', ['units', 'price']));
   */
  perKey<const Key extends string = 'key', const Columns extends Names = 'value', const As extends Renames = never>(
    ...args:
      | [options?: OwnOptions<As>]
      | [keys: Names<Key>, options?: OwnOptions<As>]
      | [keys: Names<Key> | undefined, columns: Columns, options?: OwnOptions<As>]
  ): Normalization<Key, Exactly<Columns>, As> {
    const { names, options } = splitOptions(args, 2, ['method', 'range', 'as']);
    return normalization(names[0] ?? 'key', names[1], options);
  },

  /**
   * Computes only the bounds, to save or to use on other data. The result has the keys (`[]` for none), and two columns
   * for each input column, such as `<column>_min`.
   *
   * @example
   * const bounds = sales.apply(Normalize.fit('region', 'price')); // region, price_min and price_max
   */
  fit<const Keys extends Names, const Columns extends Names, Method extends NormalizeMethod = 'minmax'>(
    keys: Keys,
    columns: Columns,
    options?: MethodOption<Method>,
  ): Fit<Exactly<Keys>, Exactly<Columns>, NoInfer<Method>> {
    const { method } = checkOptions(options, ['method']);
    const [keyNames, columnNames] = [nameList(keys), nameList(columns)];
    return makeTransform((input) => fitBounds(input, keyNames, columnNames, method));
  },

  /**
   * Scales by the bounds that `fit` computed, with the same method. The result is null for a key that the bounds lack.
   * `clip` keeps results within the range.
   *
   * @example
   * const bounds = online.apply(Normalize.fit('region', 'units'));
   * inStore.apply(Normalize.using(bounds, { clip: true }));
   */
  using<B, const As extends Renames = never>(
    bounds: AnyCollection<B>,
    options?: NormalizeOptions<As> & { readonly clip?: boolean | undefined },
  ): WithBounds<B, Bounded<B>, ResultName<Bounded<B>, As, 'norm'>> {
    return withBounds(planOf(bounds), false, checkOptions(options, ['range', 'clip', 'as']));
  },

  /**
   * Undoes `using`: it reads `norm_<column>` and adds `denorm_<column>`. Give it the same range.
   *
   * @example
   * const bounds = sales.apply(Normalize.fit('region', 'price'));
   * sales.apply(Normalize.using(bounds)).apply(Normalize.inverse(bounds));
   */
  inverse<B, const As extends Renames = never>(
    bounds: AnyCollection<B>,
    options?: NormalizeOptions<As>,
  ): WithBounds<B, `norm_${Bounded<B>}`, ResultName<Bounded<B>, As, 'denorm'>> {
    return withBounds(planOf(bounds), true, checkOptions(options, ['range', 'as']));
  },
};
