/** Builds the plan of a GROUP BY. It lives here and not in plan/, because the combiners decide its types. */

import { checkName, invalid } from '../common/arguments.js';
import { type Column, checkDistinctNames, findColumn, findKeys, wrongType } from '../plan/columns.js';
import { enumOf } from '../plan/enums.js';
import { type Expression, reference, wrongOperand } from '../plan/expressions.js';
import { type AggregatePlan, freeze, type Measure, type Plan } from '../plan/nodes.js';
import { rollupOf } from '../plan/totals.js';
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

/** With `level`, the result also has subtotals and a grand total, and a column of that name tells them apart. */
export function aggregate(
  input: Plan,
  keys: readonly string[],
  requests: readonly NamedRequest[],
  withDefaults = true,
  level?: string,
): AggregatePlan {
  if (keys.length + requests.length === 0) throw invalid('An aggregate needs at least one key or one field.');
  const [defaults, hasTotals] = [withDefaults && keys.length === 0, level !== undefined];
  if (hasTotals && requests.length === 0) throw invalid('Totals need an aggregate, such as a count or a sum.');
  const results = requests.map((each) => ({
    name: checkName(each.name, 'column'),
    ...resultOf(each, input.columns, defaults || hasTotals),
  }));
  const remedy = "Rename the result with { as: 'name' }, or rename its field.";
  const columns = checkDistinctNames([...keyColumns(input, keys, hasTotals), ...results], remedy);
  const measures = requests.map((each) => ({ ...each, combiner: each.combiner.name }));
  if (!hasTotals) return freeze({ kind: 'aggregate', input, keys, measures, defaults, columns });
  const all = checkDistinctNames(
    [
      ...columns,
      { name: checkName(level, 'column'), type: 'integer', nullable: false, levelOf: keys } satisfies Column,
    ],
    "Rename the level column with { totals: 'name' }.",
  );
  return freeze({ kind: 'aggregate', input, keys, measures, defaults, groupingSets: rollupOf(keys), columns: all });
}

/** A key is missing in the totals that leave it out. */
export function keyColumns(input: Plan, keys: readonly string[], hasTotals: boolean): Column[] {
  return findKeys(input.columns, keys).map((key) => (hasTotals ? { ...key, nullable: true } : key));
}

/** Checks the measure's columns, and gives the result's type. */
export function resultOf(asked: Request, among: readonly Column[], mayBeEmpty: boolean): DataType {
  const { columns, where, oncePer } = asked;
  const condition = where === undefined ? undefined : findColumn(among, where);
  if (condition && condition.type !== 'boolean') throw wrongType("An aggregate's where", 'a condition', condition);
  if (oncePer) findKeys(among, [...oncePer, ...columns]);
  if ((condition || oncePer) && asked.combiner.result === 'list')
    throw invalid(`${asked.combiner.label} keeps missing values too, so it takes neither where nor oncePer.`);
  const inputs = columns.map((name) => reference(findColumn(among, name)));
  return resultFor(asked, inputs, { isFiltered: condition !== undefined, mayBeEmpty });
}

export function resultFor(
  asked: Pick<Request, 'combiner' | 'options' | 'fn'>,
  inputs: readonly Expression[],
  { isFiltered, mayBeEmpty }: { readonly isFiltered: boolean; readonly mayBeEmpty: boolean },
): DataType {
  const { label, takes, second, result, gives, addsUp } = { ...asked.combiner, ...asked.combiner.under?.(asked) };
  const [column = reference(WHOLE_ROW), other] = inputs;
  if (!takes.types.includes(column.type)) throw wrongOperand(label, takes.description, column);
  if (other && second && !second.types.includes(other.type)) throw wrongOperand(label, second.description, other);
  const mayLackRows = isFiltered ? !addsUp : mayBeEmpty && gives === 'alsoEmpty';
  const nullable = gives !== 'neverNull' && (mayLackRows || inputs.some((each) => each.nullable));
  const { type, element, holdsArrays } = column;
  if (result === 'own') return { type, nullable, ...(holdsArrays && { holdsArrays }), ...enumOf(column) };
  if (result === 'amount') return { type: type === 'boolean' ? 'integer' : type, nullable };
  if (result === 'list')
    return { type: 'list', nullable, element: { type, nullable: column.nullable, ...(element && { element }) } };
  if (typeof result === 'object') return { type: 'json', nullable };
  const declared = parseType(result satisfies ColumnType);
  return { type: declared.type, nullable: nullable || declared.nullable };
}
