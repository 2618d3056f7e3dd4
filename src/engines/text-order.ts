/** Warns of ordering numbers or dates that stayed text, which gives a wrong answer that looks right. */

import { combinerNamed } from '../aggregates/registry.js';
import { quote } from '../common/wording.js';
import { isCall } from '../functions/call.js';
import { type Column, findColumn } from '../plan/columns.js';
import { callsIn, type Expression } from '../plan/expressions.js';
import type { Plan } from '../plan/nodes.js';
import { expressionsOf } from '../plan/parameters.js';
import { nodesOf } from '../plan/walk.js';

export function textOrderWarnings(plan: Plan, reasonFor = (column: Column) => column.whyText): Set<string> {
  const warnings = nodesOf(plan).flatMap((node) => {
    const [step, names] = orderedBy(node);
    return names.flatMap((name) => {
      const whyText = 'input' in node ? reasonFor(findColumn(node.input.columns, name)) : undefined;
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
        node.measures.some(({ columns }) => columns.length > 1) ? 'An aggregate compares' : 'Min and Max compare',
        node.measures.flatMap(({ combiner, columns }) => (combinerNamed(combiner).compares ? columns.slice(-1) : [])),
      ];
    default:
      return ['The condition compares', node.kind === 'asOfJoin' ? [] : expressionsOf(node).flatMap(comparedIn)];
  }
}

function comparedIn(expression: Expression): string[] {
  return callsIn(expression)
    .filter((call) => isCall(call, 'lt', 'lte', 'gt', 'gte'))
    .flatMap(({ operands }) => operands.flatMap((operand) => (operand.kind === 'column' ? operand.name : [])));
}
