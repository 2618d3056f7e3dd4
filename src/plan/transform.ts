import type { Plan } from '../plan/nodes.js';
import type { Schema } from './schema.js';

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

export type OutputOf<T extends Transform, S> = (T & { '~input': S })['~output'] extends infer Output extends Schema
  ? Output
  : never;

/** The compiler falls back to `Transform` itself for an argument that is not a transform. */
export type ProblemOf<T extends Transform, S> = Transform extends T
  ? "apply needs a transform, such as Sum.perKey('region', 'units')"
  : (T & { '~input': S })['~problem'];

/** This is the border between a transform's types and its plan. */
export function makeTransform<Made extends Transform>(expand: (input: Plan) => Plan, methods?: object): Made {
  return Object.freeze({ ...methods, expand }) as unknown as Made;
}
