/** From a combiner to its `globally`, `perKey` and `of`, and their types. */

import { checkName, nameList, splitOptions } from '../plan/arguments.js';
import type { Plan } from '../plan/nodes.js';
import type {
  Among,
  BadKey,
  BaseOf,
  Collision,
  Composite,
  FieldType,
  IfKnown,
  IsNullable,
  Named,
  NameOf,
  Names,
  NullableIf,
  Plain,
  TypeOfColumn,
  ValueOf,
  WrongType,
} from '../plan/schema.js';
import { makeTransform, type Transform } from '../plan/transform.js';
import type { Combiner, Ruled, Rules } from './combiner.js';
import { definedBy } from './combiner.js';
import { aggregate, type Request, request } from './plan.js';

/** One aggregate for `Combine`, such as `Sum.of('units')`. */
export interface Field<R extends Rules = Rules, Column extends string = string> {
  readonly '~rules': R;
  readonly '~column': Column;
  /** @internal */
  readonly request: Request;
}

export type Fields = Record<string, Field>;

export interface As<Name extends string> {
  /** The result column's name. */
  readonly as?: Name;
}

type FieldResult<R extends Rules, Input, Defaults> = NullableIf<
  R['gives'] extends 'neverNull' ? false : IsNullable<Input> | (R['gives'] extends 'alsoEmpty' ? Defaults : false),
  R['result'] extends 'own' ? BaseOf<Input> : R['result'] extends 'list' ? Composite<ValueOf<Input>[]> : R['result']
>;

type Aggregated<S, Keys, F extends Fields, Defaults> = IfKnown<
  Among<Keys> | NameOf<F>,
  Plain<
    Named<S, Keys> & {
      [Name in keyof F]: FieldResult<
        F[Name]['~rules'],
        IfKnown<F[Name]['~column'], TypeOfColumn<S, F[Name]['~column']>, FieldType>,
        Defaults
      >;
    }
  >
>;

type FieldProblem<S, F> =
  F extends Field<infer R, infer Column>
    ? IfKnown<Column, WrongType<S, Column, R['accepts'], R['rule']>, never>
    : never;

/** An aggregate for each key: one row a key, in key order. */
export interface Aggregate<Keys extends Names, F extends Fields, Defaults = false> extends Transform {
  readonly '~output': Aggregated<this['~input'], Keys, F, Defaults>;
  readonly '~problem':
    | IfKnown<Among<Keys> | NameOf<F>, BadKey<this['~input'], Among<Keys>> | Collision<Among<Keys>, keyof F>, never>
    | FieldProblem<this['~input'], F[keyof F]>;
}

/** An aggregate of all rows. Empty input gives one row: count, sum and mean 0, min and max null. */
export interface GlobalAggregate<F extends Fields> extends Aggregate<[], F, true> {
  /** Gives no row for empty input. */
  withoutDefaults(): Aggregate<[], F>;
}

export type Globally<R extends Rules, Default extends string> = <
  Column extends string = 'value',
  Name extends string = Default,
>(
  ...args: [options?: As<Name>] | [column: Column | undefined, options?: As<Name>]
) => GlobalAggregate<{ [N in Name]: Field<R, Column> }>;

export type PerKey<R extends Rules, Default extends string> = <
  const Keys extends Names = 'key',
  Column extends string = 'value',
  Name extends string = Default,
>(
  ...args:
    | [options?: As<Name>]
    | [keys: Keys, options?: As<Name>]
    | [keys: Keys | undefined, column: Column, options?: As<Name>]
) => Aggregate<Keys, { [N in Name]: Field<R, Column> }>;

export interface ColumnAggregate<R extends Rules, Default extends string> {
  /** One result for all rows. `column` defaults to `'value'`. */
  readonly globally: Globally<R, Default>;
  /** One result for each key. `keys` defaults to `'key'` and `column` to `'value'`. */
  readonly perKey: PerKey<R, Default>;
  /** The aggregate as a field of `Combine`. */
  of<Column extends string>(column: Column): Field<R, Column>;
}

export function makeField<Made extends Field>(asked: Request): Made {
  return Object.freeze({ request: asked }) as Made;
}

type Build<Asked> = (input: Plan, keys: readonly string[], asked: Asked, withDefaults: boolean) => Plan;

export function perKeyTransform<Made extends Transform, Asked>(keys: unknown, asked: Asked, build: Build<Asked>): Made {
  const names = nameList(keys ?? 'key');
  // With `[]` for keys there is still no row for empty input, as the types of a per-key result say.
  return makeTransform((input) => build(input, names, asked, false));
}

export function globalTransform<Made extends Transform, Asked>(asked: Asked, build: Build<Asked>): Made {
  const withoutDefaults = (): Transform => perKeyTransform([], asked, build);
  return makeTransform((input) => build(input, [], asked, true), { withoutDefaults });
}

export function resultName(options: Record<string, unknown>, usual: string): string {
  return checkName(options.as ?? usual, 'column');
}

/** `preset` has the options that the spelling fixes, and `name` is the result's usual one. */
export function transformsOf<Made>(
  combiner: Combiner,
  preset: Record<string, unknown> = {},
  name = combiner.name,
): Made {
  const ask = ([column]: readonly unknown[]): Request => request(combiner, [column ?? 'value'], preset);
  return {
    globally: (...args: unknown[]) => {
      const { names, options } = splitOptions(args, 1, ['as']);
      return globalTransform([{ ...ask(names), name: resultName(options, name) }], aggregate);
    },
    perKey: (...args: unknown[]) => {
      const { names, options } = splitOptions(args, 2, ['as']);
      return perKeyTransform(names[0], [{ ...ask(names.slice(1)), name: resultName(options, name) }], aggregate);
    },
    of: (column: unknown) => makeField(ask([column])),
  } as Made;
}

export function columnAggregate<R extends Rules, Name extends string>(
  combiner: Ruled<R, Name>,
): ColumnAggregate<R, Name> {
  return definedBy([combiner], transformsOf<ColumnAggregate<R, Name>>(combiner));
}
