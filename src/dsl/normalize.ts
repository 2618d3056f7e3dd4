import { checkOptions, invalid, isRecord, nameList, splitOptions } from '../plan/arguments.js';
import type { Plan } from '../plan/nodes.js';
import type {
  BadKey,
  Collision,
  Exactly,
  IfKnown,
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
import { applyBounds, boundedColumns, fitBounds, type NormalizeRequest, normalize } from './normalize-plans.js';

/** The result's name where there is one column, or names by column. */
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

/** Only whole numbers that are never missing are sure of a result: infinite bounds give null. */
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

type Bounds<S, Key extends string, Column extends string> = Plain<
  { [Name in Key]: TypeOfColumn<S, Name> } & {
    [Name in Column as `${Name}_${'min' | 'max'}`]: NullableIf<
      [Key] extends [never] ? true : false,
      TypeOfColumn<S, Name>
    >;
  }
>;

export interface Fit<Key extends string, Column extends string> extends Transform {
  readonly '~output': IfKnown<Key | Column, Bounds<this['~input'], Key, Column>>;
  readonly '~problem': Problem<this['~input'], Key, Column, never>;
}

type Bounded<B, Name = keyof B> = Name extends `${infer Column}_min`
  ? `${Column}_max` extends keyof B
    ? Column
    : never
  : never;
type KeyOfBounds<B> = Exclude<NameOf<B>, `${Bounded<B>}_${'min' | 'max'}`>;

export interface WithBounds<B, Read, Result extends string> extends Transform {
  readonly '~output': IfKnown<
    NameOf<this['~input']> | NameOf<B>,
    Plain<this['~input'] & { [Name in Result]: 'real?' }>
  >;
  readonly '~problem': Problem<this['~input'], KeyOfBounds<B>, Read, Result>;
}

function readOptions(options: Record<string, unknown>, columns: readonly string[]): NormalizeRequest {
  const { range, clip, as = {} } = options;
  if (isRecord(as)) return { range, clip: Boolean(clip), names: new Map(Object.entries(as)) };
  if (columns.length > 1) throw invalid("For several columns, `as` is an object of names: { price: 'scaled_price' }.");
  return { range, clip: Boolean(clip), names: new Map(columns.map((column) => [column, as])) };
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
  const columns = boundedColumns(bounds);
  return makeTransform((input) => applyBounds(input, bounds, inverse, readOptions(options, columns)));
}

/**
 * Min/max normalization: keeps every row, and adds `norm_<column>` = (value - min) / (max - min).
 * Missing stays missing, and where max = min the result is 0.
 *
 * @example
 * sales.apply(Normalize.perKey('region', ['units', 'price'])); // adds norm_units and norm_price
 */
export const Normalize = {
  /** By the min and max of all rows. `columns` defaults to `'value'`. */
  globally<const Columns extends Names = 'value', const As extends Renames = never>(
    ...args: [options?: NormalizeOptions<As>] | [columns: Columns, options?: NormalizeOptions<As>]
  ): Normalization<never, Exactly<Columns>, As> {
    const { names, options } = splitOptions(args, 1, ['range', 'as']);
    return normalization([], names[0], options);
  },

  /** By the min and max of each key. `keys` defaults to `'key'` and `columns` to `'value'`. */
  perKey<const Key extends string = 'key', const Columns extends Names = 'value', const As extends Renames = never>(
    ...args:
      | [options?: NormalizeOptions<As>]
      | [keys: Names<Key>, options?: NormalizeOptions<As>]
      | [keys: Names<Key> | undefined, columns: Columns, options?: NormalizeOptions<As>]
  ): Normalization<Key, Exactly<Columns>, As> {
    const { names, options } = splitOptions(args, 2, ['range', 'as']);
    return normalization(names[0] ?? 'key', names[1], options);
  },

  /** The bounds alone, to save or to use on other data: the keys (`[]` for none), `<column>_min` and `<column>_max`. */
  fit<const Keys extends Names, const Columns extends Names>(
    keys: Keys,
    columns: Columns,
  ): Fit<Exactly<Keys>, Exactly<Columns>> {
    const [keyNames, columnNames] = [nameList(keys), nameList(columns)];
    return makeTransform((input) => fitBounds(input, keyNames, columnNames));
  },

  /** By fitted bounds. A key that they lack gives null. `clip` keeps results within the range. */
  using<B, const As extends Renames = never>(
    bounds: AnyCollection<B>,
    options?: NormalizeOptions<As> & { readonly clip?: boolean | undefined },
  ): WithBounds<B, Bounded<B>, ResultName<Bounded<B>, As, 'norm'>> {
    return withBounds(planOf(bounds), false, checkOptions(options, ['range', 'clip', 'as']));
  },

  /** Undoes `using`: reads `norm_<column>` and adds `denorm_<column>`. Give it the same range. */
  inverse<B, const As extends Renames = never>(
    bounds: AnyCollection<B>,
    options?: NormalizeOptions<As>,
  ): WithBounds<B, `norm_${Bounded<B>}`, ResultName<Bounded<B>, As, 'denorm'>> {
    return withBounds(planOf(bounds), true, checkOptions(options, ['range', 'as']));
  },
};
