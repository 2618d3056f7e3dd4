/** The steps that keep, add and reorder rows and columns. */
import { checkCount, checkName, invalid, nameList } from './arguments.js';
import { checkDistinctNames, findColumn, requireScalars } from './columns.js';
import { KeyfoldError } from './errors.js';
import { type Expression, leavesOf, wrongOperand } from './expressions.js';
import { type DerivePlan, freeze, type OrderPlan, type Plan } from './nodes.js';
import { formatType } from './types.js';
import { quote } from './wording.js';

export function filter(input: Plan, condition: Expression): Plan {
  checkOwnColumns(input, condition);
  if (condition.type !== 'boolean') throw wrongOperand('A filter', 'a condition', condition);
  return freeze({ kind: 'filter', input, condition, columns: input.columns });
}

export function derive(input: Plan, derived: DerivePlan['derived']): Plan {
  const added = derived.map(({ name, expression }) => {
    checkOwnColumns(input, expression);
    const { type, nullable, element } = expression;
    return { name: checkName(name, 'column'), type, nullable, ...(element && { element }) };
  });
  const columns = checkDistinctNames([...input.columns, ...added], 'Give the derived column another name.');
  return freeze({ kind: 'derive', input, derived, columns });
}

export function select(input: Plan, names: readonly unknown[]): Plan {
  if (names.length === 0) throw invalid('select needs at least one column.');
  return freeze({ kind: 'select', input, columns: nameList(names).map((name) => findColumn(input.columns, name)) });
}

export function orderBy(input: Plan, by: OrderPlan['by']): Plan {
  for (const { column } of by) requireScalars(findColumn(input.columns, column), 'Sorting');
  return freeze({ kind: 'orderBy', input, by, columns: input.columns });
}

export function limit(input: Plan, count: unknown): Plan {
  return freeze({ kind: 'limit', input, count: checkCount(count, 'A limit'), columns: input.columns });
}

/** An expression can be kept in a variable and used on another collection. */
function checkOwnColumns(input: Plan, expression: Expression): void {
  for (const leaf of leavesOf(expression)) {
    if (leaf.kind === 'column' && formatType(findColumn(input.columns, leaf.name)) !== formatType(leaf)) {
      throw new KeyfoldError('TYPE_MISMATCH', `Column ${quote(leaf.name)} comes from another collection.`);
    }
  }
}
