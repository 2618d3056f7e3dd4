import type { ColumnType } from './types.js';

/**
 * An aggregate of your own, as in Beam. Missing values are not passed to it. The output is any plain JSON value, or a
 * single value of `outputType`. When you annotate a CombineFn that has an `outputType`, give the same column type as
 * the fourth type parameter: `CombineFn<number, number[], number, 'real'>`.
 *
 * @example
 * const product: CombineFn<number, number, number> = {
 *   createAccumulator: () => 1,
 *   addInput: (soFar, value) => soFar * value,
 *   mergeAccumulators: (parts) => parts.reduce((a, b) => a * b, 1),
 *   extractOutput: (soFar) => soFar,
 * };
 */
export interface CombineFn<
  Input = unknown,
  Accumulator = unknown,
  Output = unknown,
  OutputType extends ColumnType = never,
> {
  /** Returns the state of a group that has no values yet. */
  createAccumulator(): Accumulator;
  /** Returns the state after one more value. */
  addInput(accumulator: Accumulator, input: Input): Accumulator;
  /** Returns one state that stands for the values of all the given states. */
  mergeAccumulators(accumulators: Accumulator[]): Accumulator;
  /** Returns the group's result from its final state. */
  extractOutput(accumulator: Accumulator): Output;
  /** Makes the result a column that later steps can sort, compare and aggregate. */
  readonly outputType?: OutputType;
}

export type AnyCombineFn = CombineFn<unknown, unknown, unknown, ColumnType>;
