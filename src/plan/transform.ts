import type { Plan } from '../plan/nodes.js';
import type { MarkedFillable } from './fillable.js';
import type { ByVerdict, Schema, Verdict } from './schema.js';

/**
 * What `collection.apply` takes. A transform is made before it meets its input, so each kind of transform
 * states its output, and what is wrong with its input, in terms of `this['~input']`. The `~` members are types only.
 */
export interface Transform {
  readonly '~input': unknown;
  readonly '~output': unknown;
  readonly '~problem': unknown;
  /** @internal */
  expand(input: Plan): Plan;
}

/** `Filled` names the input's fillable columns. */
export type OutputOf<T extends Transform, S, Filled = never> = S extends unknown
  ? (T & { '~input': S; '~inputFillable': Filled })['~output'] extends infer Output extends Schema
    ? Output
    : never
  : never;

/** An aggregate lists its result's fillable columns as `~fillable`. */
export type FillableOf<T extends Transform, S> = T extends { readonly '~fillable': unknown }
  ? MarkedFillable<(T & { '~input': S })['~fillable']>
  : unknown;

/** The compiler falls back to `Transform` itself for an argument that is not a transform. */
export type ProblemOf<T extends Transform, S> = Transform extends T
  ? "apply needs a transform, such as Sum.perKey('region', 'units')"
  : (T & { '~input': S })['~problem'];

/** A transform that cannot be applied. It has no other parameter, so that a compile error starts with the sentence. */
export interface Mistake<Sentence> extends Transform {
  readonly '~output': Schema;
  readonly '~problem': Sentence;
}

interface AppliedTo<S> extends Transform {
  readonly '~appliedTo': S;
}

type VerdictOn<T extends Transform, S> = S extends unknown ? Verdict<ProblemOf<T, S>> : never;

/** The argument of `apply`. Until `T` is inferred, it tells the call that makes the transform what its input will be. */
export type Applicable<T extends Transform, S> = [T] extends [never]
  ? AppliedTo<S>
  : [ProblemOf<T, S>] extends [never]
    ? T
    : ByVerdict<VerdictOn<T, S>, T, ProblemOf<T, S>>;

/** As the constraint of a type parameter whose default is `unknown`, this makes it the problem, if there is a sure one. */
export type Finding<T extends Transform, Input> = ByVerdict<
  Verdict<unknown extends Input ? never : ProblemOf<T, Input>>,
  unknown,
  ProblemOf<T, Input>
>;

/**
 * The compiler prints an argument's type before the parameter's, and an aggregate's type is long. So one that is made
 * inside `apply` infers its `Input` from there, and becomes a `Mistake` if it does not fit.
 */
export type Reported<T, Input, Found> = unknown extends Found
  ? T
  : [Found] extends [never]
    ? AppliedTo<Input>
    : Mistake<NoInfer<Found>>;

/** This is the border between a transform's types and its plan. */
export function makeTransform<Made extends Transform>(expand: (input: Plan) => Plan, methods?: object): Made {
  return Object.freeze({ ...methods, expand }) as unknown as Made;
}
