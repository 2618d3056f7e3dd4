import { checkName, invalid } from '../plan/arguments.js';
import { type Column, checkDistinctNames, findColumn, findKeys } from '../plan/columns.js';
import { type AggregatePlan, freeze, type NamedMeasure, type Plan } from '../plan/nodes.js';
import { WHOLE_ROW } from './combiner.js';
import { COMBINERS } from './index.js';

/** Makes the plan of a GROUP BY. It stands here, not in plan/, because the combiners decide its types. */
export function aggregate(
  input: Plan,
  keys: readonly string[],
  measures: readonly NamedMeasure[],
  withDefaults = true,
): AggregatePlan {
  if (keys.length + measures.length === 0) throw invalid('An aggregate needs at least one key or one field.');
  const defaults = withDefaults && keys.length === 0;
  const results = measures.map((measure): Column => {
    const combiner = COMBINERS[measure.combiner];
    const column = measure.column === undefined ? WHOLE_ROW : findColumn(input.columns, measure.column);
    const result = combiner.resultType(column, measure);
    const nullable = result.nullable || (defaults && combiner.whenEmpty === 'null');
    return { name: checkName(measure.name, 'column'), ...result, nullable };
  });
  const remedy = "Rename the result with { as: 'name' }, or under another field name in Combine.";
  const columns = checkDistinctNames([...findKeys(input.columns, keys), ...results], remedy);
  return freeze({ kind: 'aggregate', input, keys, measures, defaults, columns });
}
