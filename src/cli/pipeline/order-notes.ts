/** Within one stage, a step runs as soon as its columns exist. These notes say where that is probably not what was meant. */

import { quote } from '../../common/wording.js';
import { foldName, matchName } from '../../plan/columns.js';
import { type Syntax, treeOf } from '../../syntax/grammar.js';
import type { Step } from './steps.js';

/** `early` ran before the aggregate, `needed` is what the aggregate reads, and `results` is what it gives. */
export function earlyStepNotes(
  early: readonly Step[],
  needed: readonly string[],
  results: readonly string[],
  derivedLast: readonly string[] = [],
): string[] {
  return early.flatMap((step) => {
    const { assigns, reads, text } = step;
    const shadowed = reads.filter((name) => matchName(results, name) !== undefined);
    if (assigns === undefined)
      return shadowed.map(
        (name) => `--where reads the source's column ${quote(name)}. For the result of that name, pass --having.`,
      );
    const readers = [...needed, ...early.flatMap((other) => (other === step ? [] : other.reads))];
    if (!readers.some((name) => foldName(name) === foldName(assigns)))
      return `--derive makes ${quote(assigns)} from the source's rows, and the aggregate then drops it. To compute it from the result, put --then before that --derive.`;
    return derivedLast.includes(text) && shadowed.length > 0
      ? `--derive reads the source's column ${quote(shadowed[0])}, before the aggregate. For the result of that name, put --then before that --derive.`
      : [];
  });
}

/**
 * A condition runs before the functions across rows unless it names one of their results. So it matters whether two
 * conditions are given apart or joined by `and`, unless the first one only picks whole groups.
 */
export function conditionNotes(steps: readonly Step[], within: readonly string[]): string[] {
  const computed: string[] = [];
  const isComputed = (name: string): boolean => matchName(computed, name) !== undefined;
  for (const { assigns, isAcrossRows, reads } of steps)
    if (assigns !== undefined && (isAcrossRows || reads.some(isComputed))) computed.push(assigns);
  const conditions = steps.filter(({ assigns }) => assigns === undefined);
  const [result] = conditions.flatMap(({ reads }) => reads.filter(isComputed));
  if (result === undefined) return [];
  return conditions.flatMap(({ text, reads }) => {
    const parts = conjunctsIn(treeOf(text)).map(namesIn);
    const [column] = parts
      .filter((names) => !names.some(isComputed))
      .flat()
      .filter((name) => matchName(within, name) === undefined);
    if (column === undefined) return [];
    return reads.some(isComputed)
      ? `The condition on ${quote(column)} is tested after ${quote(result)} is computed, because it is combined with a condition on that result. To choose the order, put --then between the steps.`
      : `The condition on ${quote(column)} is tested before ${quote(result)} is computed, so only the rows that pass count towards it. To test it afterwards, put --then before it.`;
  });
}

function conjunctsIn(node: Syntax): Syntax[] {
  return node.kind === 'operator' && node.operator === 'and' ? node.operands.flatMap(conjunctsIn) : [node];
}

function namesIn(node: Syntax): string[] {
  return node.kind === 'column' ? [node.token.text] : node.operands.flatMap(namesIn);
}
