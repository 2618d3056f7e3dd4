import type { Column } from '../plan/columns.js';
import type { Measure, Part } from '../plan/nodes.js';
import type { DataType } from '../plan/types.js';
import type { Fragment, Sql } from '../sql/fragment.js';

/** The SQL that combiners need and that engines spell differently. */
export interface Aggregates {
  /** A count, as the same type as other integers. */
  count(counted: Sql): Sql;
  asReal(value: Fragment): Sql;
  sum(value: Fragment): Sql;
  mean(value: Fragment): Sql;
  extreme(which: 'min' | 'max', value: Fragment): Sql;
  readonly hasDefaultExtremes?: boolean;
  readonly ordersListsByPosition?: boolean;
  list(value: Fragment, order: readonly Sql[], condition?: Sql): Sql;
}

export interface CombinerContext {
  readonly measure: Measure;
  readonly aggregates: Aggregates;
  /** The input's order, as `order by` terms. */
  inputOrder(): Sql[];
  /** The name under which the engine will find the measure's CombineFn. */
  functionName(): string;
}

/** Whole numbers have no `error`. */
export type Parts = Readonly<Record<Exclude<Part, 'error'>, Fragment>> & { readonly error?: Fragment };

/** All that keyfold knows about one aggregate. */
export interface Combiner {
  /** As messages name it. */
  readonly label: string;
  /** Checks the column, and gives the result's type for a group that has rows. */
  resultType(column: Column, measure: Measure): DataType;
  /** What empty input gives: whatever the SQL does, which is `null` or a value, or a 0 in place of its null. */
  readonly whenEmpty: 'null' | 'value' | 'zero';
  /** Whether infinities in real input can cancel, and give a null that the result's type does not show. */
  readonly adds?: boolean;
  sql(value: Fragment, context: CombinerContext): Sql;
  /** Whether a value counts the same however often it occurs. */
  readonly ignoresRepeats?: boolean;
  /** Where it can be answered from accumulators: the parts that it reads, and how they merge into its result. */
  readonly merge?: { readonly parts: readonly [Part, ...Part[]]; sql(parts: Parts, context: CombinerContext): Sql };
}

/** What a count of rows aggregates. */
export const WHOLE_ROW: Column = { name: '*', type: 'json', nullable: false };
