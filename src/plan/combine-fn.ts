import type { ColumnType } from './types.js';

/**
 * An aggregate of your own, as in Beam. Missing values are not passed to it. The output is any plain JSON value, or a
 * single value of `outputType`. When you annotate a CombineFn that has an `outputType`, give the same column type as
 * the fourth type parameter: `CombineFn<number, number[], number, 'real'>`.
 */
export interface CombineFn<
  Input = unknown,
  Accumulator = unknown,
  Output = unknown,
  OutputType extends ColumnType = never,
> {
  createAccumulator(): Accumulator;
  addInput(accumulator: Accumulator, input: Input): Accumulator;
  mergeAccumulators(accumulators: Accumulator[]): Accumulator;
  extractOutput(accumulator: Accumulator): Output;
  /** Makes the result a column that later steps can sort, compare and aggregate. */
  readonly outputType?: OutputType;
}

export type AnyCombineFn = CombineFn<unknown, unknown, unknown, ColumnType>;
