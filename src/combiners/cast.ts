/** Beam's `integers`, `longs` and `doubles` spellings, which Sum, Min and Max share. */
import { type Column, requireNumbers, wrongType } from '../plan/columns.js';
import type { Measure } from '../plan/nodes.js';
import type { DataType } from '../plan/types.js';
import type { Fragment } from '../sql/fragment.js';
import type { CombinerContext } from './combiner.js';

export function castType(column: Column, { cast }: Measure, label: string): DataType {
  if (cast) requireNumbers(column, label);
  if (cast && cast !== 'real' && column.type === 'real') {
    throw wrongType(`${label} of ${cast === 'integer' ? 'integers' : 'longs'}`, 'whole numbers', column);
  }
  return { type: cast ?? column.type, nullable: column.nullable };
}

export function castInput(value: Fragment, { measure, aggregates }: CombinerContext): Fragment {
  if (measure.cast !== 'real' || value.type === 'real') return value;
  return { type: 'real', nullable: value.nullable, sql: aggregates.asReal(value) };
}
