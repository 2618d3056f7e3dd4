/** Builds the plan of a GROUP BY. It lives here and not in plan/, because the combiners decide its types. */
import { checkName, invalid } from '../common/arguments.js';
import { type Column, checkDistinctNames, findColumn, findKeys, wrongType } from '../plan/columns.js';
import { type AggregatePlan, freeze, type Measure, type Plan } from '../plan/nodes.js';
import { type ColumnType, type DataType, parseType } from '../plan/types.js';
import type { Combiner } from './combiner.js';

/** A measure that holds its combiner instead of the combiner's name. */
export interface Request extends Omit<Measure, 'combiner'> {
  readonly combiner: Combiner;
}

export interface NamedRequest extends Request {
  readonly name: string;
}

/** The pseudo-column that a count of rows aggregates. */
export const WHOLE_ROW: Column = { name: '*', type: 'json', nullable: false };

export function request(combiner: Combiner, columns: readonly unknown[], given: Record<string, unknown> = {}): Request {
  const options = Object.entries(combiner.options ?? {}).map(([name, check]) => [name, check(given[name])] as const);
  return {
    combiner,
    columns: columns.map((column) => checkName(column, 'column')),
    options: Object.fromEntries(options.filter(([, value]) => value !== undefined)),
  };
}

export function aggregate(
  input: Plan,
  keys: readonly string[],
  requests: readonly NamedRequest[],
  withDefaults = true,
): AggregatePlan {
  if (keys.length + requests.length === 0) throw invalid('An aggregate needs at least one key or one field.');
  const defaults = withDefaults && keys.length === 0;
  const results = requests.map((each) => ({
    name: checkName(each.name, 'column'),
    ...resultOf(each, input.columns, defaults),
  }));
  const remedy = "Rename the result with { as: 'name' }, or under another field name in Combine.";
  const columns = checkDistinctNames([...findKeys(input.columns, keys), ...results], remedy);
  const measures = requests.map((each) => ({ ...each, combiner: each.combiner.name }));
  return freeze({ kind: 'aggregate', input, keys, measures, defaults, columns });
}

/** Checks the columns, and gives the result's type. With `defaults`, the input may be empty. */
export function resultOf(asked: Request, among: readonly Column[], defaults: boolean): DataType {
  const { label, takes, second, result, gives } = { ...asked.combiner, ...asked.combiner.under?.(asked) };
  const columns = asked.columns.map((name) => findColumn(among, name));
  const [column = WHOLE_ROW, other] = columns;
  if (!takes.types.includes(column.type)) throw wrongType(label, takes.description, column);
  if (other && second && !second.types.includes(other.type)) throw wrongType(label, second.description, other);

  const nullable =
    gives !== 'neverNull' && (columns.some((each) => each.nullable) || (defaults && gives === 'alsoEmpty'));
  const { type, element } = column;
  if (result === 'own') return { type, nullable };
  if (result === 'amount') return { type: type === 'boolean' ? 'integer' : type, nullable };
  if (result === 'list')
    return { type: 'list', nullable, element: { type, nullable: column.nullable, ...(element && { element }) } };
  if (typeof result === 'object') return { type: 'json', nullable };
  const declared = parseType(result satisfies ColumnType);
  return { type: declared.type, nullable: nullable || declared.nullable };
}
