/**
 * The types of `withParameters`. A collection's type remembers the parameters of its filters and derived columns. It
 * cannot know them all: text, a join or an annotation hides some. So an unknown name is refused only if it is one
 * typing error away from a known name that is not given. Any other is checked at run time.
 */

import type { ParameterRead, ReadsOf } from '../expr/expr-types.js';
import type { IfKnown, ValueOf } from '../plan/schema.js';
import type { Scalar } from '../plan/types.js';

export type ParameterValues = Readonly<Record<string, Exclude<Scalar, null> | Date | undefined>>;

/** The `string` makes collections with different parameters assignable to each other. */
export interface HasParameters<Reads = never> {
  readonly '~parameters'?: string | Reads;
}

type ParametersIn<Earlier, Operands> = Extract<Earlier | ReadsOf<Operands>, ParameterRead>;

/** What stands beside the type of a step's result, for the parameters of its input and of its own operands. */
export type Carried<Earlier, Operands = never> = [ParametersIn<Earlier, Operands>] extends [never]
  ? unknown
  : HasParameters<ParametersIn<Earlier, Operands>>;

type Known<Read> = Read extends ParameterRead
  ? Extract<Read['~parameter'], { readonly name: unknown }> extends {
      name: infer Name extends string;
      type: infer Type;
    }
    ? IfKnown<Name, [Name, Type], never>
    : never
  : never;

/** Whether the texts differ by at most one added, dropped, changed or swapped letter. Digits tell names apart. */
type IsNear<A, B> = A extends B
  ? true
  : [A, B] extends [`${infer X}${infer RestA}`, `${infer Y}${infer RestB}`]
    ? X extends Y
      ? IsNear<RestA, RestB>
      : X | Y extends `${number}`
        ? false
        : RestA extends B | RestB
          ? true
          : A extends RestB
            ? true
            : RestA extends `${Y}${infer Tail}`
              ? RestB extends `${X}${Tail}`
                ? true
                : false
              : false
    : `${A & string}${B & string}` extends `${infer Last}${infer Rest}`
      ? [Rest, Extract<Last, `${number}`>] extends ['', never]
        ? true
        : false
      : false;

/** Text is always accepted, because it is read by the parameter's type. */
type Accepted<Type> =
  string | undefined | ValueOf<Type> | (Type extends 'bigint' ? number : Type extends 'timestamp' ? Date : never);

type Misspelling<Name extends string, Meant> = Meant extends string
  ? IsNear<Lowercase<Name>, Lowercase<Meant>> extends true
    ? `There is no parameter '${Name}'. Did you mean '${Meant}'?`
    : never
  : never;

type ValueProblem<Name, Value, Parameter> = Parameter extends [Name, infer Type extends string]
  ? [Extract<Value, Accepted<Type>>] extends [never]
    ? `Parameter '${Name & string}' has the type ${Type}`
    : never
  : never;

type NamesOf<Parameter> = Parameter extends [infer Name, unknown] ? Name : never;

type Problem<Values, Name extends keyof Values, Parameter> = [Parameter] extends [never]
  ? never
  : Name extends NamesOf<Parameter>
    ? ValueProblem<Name, Values[Name], Parameter>
    : Misspelling<Name & string, Exclude<NamesOf<Parameter>, keyof Values>>;

export type ParameterProblems<Reads, Values> = { [Name in keyof Values]: Problem<Values, Name, Known<Reads>> };
