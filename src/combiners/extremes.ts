import { requireScalars } from '../plan/columns.js';
import { castInput, castType } from './cast.js';
import type { Combiner } from './combiner.js';

function extreme(which: 'min' | 'max', label: string): Combiner {
  const sql: Combiner['sql'] = (value, context) => context.aggregates.extreme(which, castInput(value, context));
  return {
    label,
    resultType: (column, measure) => castType(requireScalars(column, label), measure, label),
    whenEmpty: 'null',
    ignoresRepeats: true,
    sql,
    merge: { parts: [which], sql: (parts, context) => sql(parts[which], context) },
  };
}

export const min: Combiner = extreme('min', 'Min');
export const max: Combiner = extreme('max', 'Max');
