/** Ordering numbers or dates that stayed text gives an answer that looks right. */
import { findColumn } from '../plan/columns.js';
import { columnsIn, type Expression } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { expressionsOf } from '../plan/parameters.js';
import { nodesOf } from '../plan/walk.js';
import { quote } from '../plan/wording.js';

export function warningsOf(plan: Plan): Set<string> {
  const warnings = nodesOf(plan).flatMap((node) => {
    const [step, names] = orderedBy(node);
    return names.flatMap((name) => {
      const whyText = 'input' in node ? findColumn(node.input.columns, name).whyText : undefined;
      return whyText ? [`${step} column ${quote(name)} as text, because ${whyText}`] : [];
    });
  });
  return new Set(warnings);
}

function orderedBy(node: Plan): [step: string, columns: string[]] {
  switch (node.kind) {
    case 'top':
      return ['Top compares', [node.column]];
    case 'orderBy':
      return ['Sorting compares', node.by.map(({ column }) => column)];
    case 'aggregate':
      return [
        'Min and Max compare',
        node.measures.flatMap(({ combiner, column }) => (['min', 'max'].includes(combiner) && column) || []),
      ];
    default:
      return ['The condition compares', expressionsOf(node).flatMap(comparedIn)];
  }
}

function comparedIn(expression: Expression): string[] {
  if (expression.kind !== 'call') return [];
  const isOrdering = ['lt', 'lte', 'gt', 'gte'].includes(expression.operator);
  return expression.operands.flatMap((operand) =>
    isOrdering && operand.kind === 'column' ? columnsIn(operand) : comparedIn(operand),
  );
}
