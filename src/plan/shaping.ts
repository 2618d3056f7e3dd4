/** These steps keep, add and reorder rows and columns. */

import { checkCount, checkName, invalid, nameList } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { type Column, checkDistinctNames, findColumn, findKeys, requireScalars, wrongType } from './columns.js';
import { enumOf } from './enums.js';
import { bareAggregatesIn, type Expression, leavesOf, wrongOperand } from './expressions.js';
import { type DerivePlan, freeze, type OrderPlan, type Plan, type RepeatPlan } from './nodes.js';
import { totalsIn } from './totals.js';
import { formatType } from './types.js';

export function filter(input: Plan, condition: Expression): Plan {
  checkRowExpression(input, condition);
  if (condition.type !== 'boolean') throw wrongOperand('A filter', 'a condition', condition);
  if (condition.kind === 'call' && condition.isAcrossRows)
    throw invalid('A condition cannot read other rows. Derive that value as a column first, and filter by the column.');
  return freeze({ kind: 'filter', input, condition, columns: input.columns });
}

/** A filter that the engine moves no later condition across. */
export function barrier(input: Plan, condition: Expression): Plan {
  return freeze({ ...filter(input, condition), isBarrier: true });
}

interface DeriveOptions extends Partial<Pick<DerivePlan, 'within' | 'along'>> {
  /** Input columns that the step may read, but leaves out of its result. */
  readonly drops?: readonly string[];
}

/** A derived column replaces a column of the same name in place. */
export function derive(
  input: Plan,
  derived: DerivePlan['derived'],
  { within = [], along = [], drops = [] }: DeriveOptions = {},
): Plan {
  findKeys(input.columns, [...within, ...along.map(({ column }) => column)]);
  const added = derived.map(({ name, expression }): Column => {
    checkRowExpression(input, expression);
    const { type, nullable, element, holdsArrays } = expression;
    return {
      name: checkName(name, 'column'),
      type,
      nullable,
      ...(element && { element }),
      ...(holdsArrays && { holdsArrays }),
      ...enumOf(expression),
    };
  });
  checkDistinctNames(added, 'Derive it once.');
  const byName = new Map(
    [...input.columns.filter(({ name }) => !drops.includes(name)), ...added].map((column) => [column.name, column]),
  );
  const columns = checkDistinctNames([...byName.values()], 'Give the derived column another name.');
  // A share or a rank compares rows with rows, and totals with totals.
  const isAcrossRows = derived.some(({ expression }) => expression.kind === 'call' && expression.isAcrossRows);
  const level = isAcrossRows ? totalsIn(input.columns)?.level : undefined;
  const partition = level === undefined || within.includes(level) ? within : [...within, level];
  return freeze({ kind: 'derive', input, derived, within: partition, along, columns });
}

export function select(input: Plan, names: readonly unknown[]): Plan {
  if (Array.isArray(names[0]))
    throw invalid("select takes each name by itself, as select('a', 'b') or select(...names).");
  if (names.length === 0) throw invalid('select needs at least one column.');
  return freeze({ kind: 'select', input, columns: nameList(names).map((name) => findColumn(input.columns, name)) });
}

export function orderBy(input: Plan, by: OrderPlan['by']): Plan {
  for (const { column } of by) requireScalars(findColumn(input.columns, column), 'Sorting');
  return freeze({ kind: 'orderBy', input, by, columns: input.columns });
}

export function limit(input: Plan, count: unknown, within: readonly string[] = []): Plan {
  findKeys(input.columns, within);
  return freeze({ kind: 'limit', input, count: checkCount(count, 'A limit'), within, columns: input.columns });
}

export function offset(input: Plan, count: unknown): Plan {
  return freeze({ kind: 'offset', input, count: checkCount(count, 'An offset'), columns: input.columns });
}

export function repeat(input: Plan, series: Pick<RepeatPlan, 'from' | 'to' | 'by' | 'as'>): Plan {
  const number = { name: checkName(series.as, 'column'), type: 'integer', nullable: false } as const;
  const columns = checkDistinctNames([...input.columns, number], 'Rename one.');
  return freeze({ kind: 'repeat', input, ...series, columns });
}

export function explode(input: Plan, name: string): Plan {
  const list = findColumn(input.columns, name);
  if (list.type !== 'list' && list.type !== 'text') throw wrongType('Explode', 'a list or JSON text', list);
  const item: Column = { ...(list.element ?? { type: 'text', nullable: true }), name };
  const columns = input.columns.map((column) => (column === list ? item : column));
  return freeze({ kind: 'explode', input, column: name, columns });
}

function checkRowExpression(input: Plan, expression: Expression): void {
  checkOwnColumns(input, expression);
  if (bareAggregatesIn(expression).length > 0)
    throw invalid(
      'An aggregate belongs in combine. To put it beside each row, derive it with .overall(), .running() or .moving().',
    );
}

/** An expression can be kept in a variable and used on another collection. */
export function checkOwnColumns(input: Plan, expression: Expression): void {
  for (const leaf of leavesOf(expression)) {
    if (leaf.kind === 'column' && formatType(findColumn(input.columns, leaf.name)) !== formatType(leaf)) {
      throw new KeyfoldError(
        'TYPE_MISMATCH',
        `Column ${quote(leaf.name)} comes from another collection. Use this callback's columns.`,
      );
    }
  }
}
