/** A cast turns text that it cannot parse into null. That depends on the data, so a query checks for it. */

import { count } from '../../aggregates/count.js';
import { max, min } from '../../aggregates/extremes.js';
import { aggregate, request } from '../../aggregates/plan.js';
import { escapeControls, plural, quoteAll } from '../../common/wording.js';
import { call, conjunctsOf, isCall } from '../../functions/call.js';
import { among, findColumn, freeName, namesOf } from '../../plan/columns.js';
import { asPlainText } from '../../plan/enums.js';
import { type Call, callsIn, type Expression, leavesOf, literal, missing } from '../../plan/expressions.js';
import type { Plan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { derive, filter } from '../../plan/shaping.js';
import { nodesOf } from '../../plan/walk.js';
import { printExpression } from '../../syntax/print.js';

export async function castWarnings(plan: Plan, run: (probe: Plan) => Promise<unknown[][]>): Promise<Set<string>> {
  const warnings = new Set<string>();
  const nodes = nodesOf(plan);
  for (const node of nodes) {
    if (!('input' in node)) continue;
    const casts = new Map(
      expressionsOf(node)
        .flatMap(unguardedCasts)
        .map((cast) => [printExpression(cast), cast]),
    );
    for (const [text, cast] of casts) {
      const rows = otherConditions(node, node.input, nodes).reduce(filter, node.input);
      const [[lost, ...examples] = []] = await run(lostValues(rows, cast));
      if (!lost) continue;
      const [operand] = cast.operands;
      const remedy =
        operand.kind === 'column'
          ? ` To read more spellings, load the column with --type ${printExpression(operand)}=${cast.type}.`
          : '';
      warnings.add(
        escapeControls(
          `${text} made ${plural(Number(lost), 'value')} missing, such as ${quoteAll([...new Set(examples)])}.${remedy}`,
        ),
      );
    }
  }
  return warnings;
}

/** A cast that is tested for null is meant to find such text, and one in a branch of `if` may never see it. */
function unguardedCasts(expression: Expression): Call[] {
  const calls = callsIn(expression);
  const tested = calls.flatMap((each) => (isCall(each, 'isNull', 'isNotNull') ? each.operands : []));
  const chosen = calls.flatMap((each) => (isCall(each, 'if') ? each.operands.slice(1).flatMap(callsIn) : []));
  return calls.filter((each) => isTextCast(each) && !each.isAcrossRows && ![...tested, ...chosen].includes(each));
}

function isTextCast({ operator, operands }: Call): boolean {
  return operator === 'cast' && operands[0].type === 'text';
}

/** Lists the conditions of the step, and of the filters right after it, that drop rows whatever the cast gives. */
function otherConditions(step: Plan, input: Plan, nodes: readonly Plan[]): Expression[] {
  const own = step.kind === 'filter' ? conjunctsOf(step.condition) : [];
  const readers = nodes.filter((node) => 'input' in node && node.input === step);
  const [next] = readers.length === 1 ? readers : [];
  const later = next?.kind === 'filter' || next?.kind === 'derive' ? otherConditions(next, input, nodes) : [];
  const isOfInput = (leaf: Expression): boolean =>
    leaf.kind !== 'column' || input.columns.includes(findColumn(step.columns, leaf.name));
  return [...own.filter((each) => unguardedCasts(each).length === 0 && leavesOf(each).every(isOfInput)), ...later];
}

/** Plans a single row with the count, the minimum and the maximum of the values that fail the cast. */
function lostValues(rows: Plan, cast: Call): Plan {
  const [text] = cast.operands;
  const column = freeName('lost', among(namesOf(rows.columns)));
  const isLost = call('and', [call('isNull', [cast]), call('ne', [asPlainText(text), literal('')])]);
  // The least and the greatest make the column a key of partial states, so it must not have every text of the table.
  const expression = call('if', [isLost, text, missing('text')]);
  const measures = [count, min, max].map((combiner) => ({ ...request(combiner, [column]), name: combiner.name }));
  return aggregate(derive(filter(rows, isLost), [{ name: column, expression }]), [], measures);
}
