/** Finds the calls of aggregates in an expression's text. */

import type { Combiner } from '../aggregates/combiner.js';
import { COMBINERS } from '../aggregates/registry.js';
import type { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { matchName } from '../plan/columns.js';
import { isFrame } from '../plan/expressions.js';
import { assignmentOf, type Syntax, treeOf } from './grammar.js';
import { printName } from './print.js';
import { errorAt, type Token, tokenize } from './tokens.js';

export function combinerCalled({ kind, token }: Syntax): Combiner | undefined {
  return kind === 'function' ? COMBINERS.find(({ calls }) => calls.includes(token.text.toLowerCase())) : undefined;
}

export function callsFrame({ kind, token }: Syntax): boolean {
  return kind === 'function' && isFrame({ operator: token.text.toLowerCase() });
}

/** Returns the outermost aggregate calls that stand in no frame. */
export function aggregatesIn(node: Syntax): Syntax[] {
  return combinerCalled(node) ? [node] : node.operands.slice(callsFrame(node) ? 1 : 0).flatMap(aggregatesIn);
}

/** Names a formula that has no name: `sum(amount)` as its flag would, `amount_sum`, and any other by its own text. */
export function withName(formula: string): string {
  const [first, second] = tokenize(formula);
  if ((first?.kind === 'word' || first?.kind === 'name') && second?.kind === 'symbol' && second.text === '=')
    return formula;
  const tree = treeOf(formula);
  const [combiner, word, [column, ...rest]] = [combinerCalled(tree), tree.token.text.toLowerCase(), tree.operands];
  const call = combiner?.switches?.[word] ? word : combiner?.calls[0];
  const isPlain = call !== undefined && rest.length === 0 && (!column || column.kind === 'column');
  const name = isPlain ? [...(column ? [column.token.text] : []), call].join('_') : formula.trim();
  return `${printName(name)} = ${formula}`;
}

/** Rewrites `name = formula`, renaming columns only inside aggregate calls. */
export function renamedInAggregates(formula: string, renames: ReadonlyMap<string, string>): string {
  if (renames.size === 0) return formula;
  const columnsIn = (node: Syntax): Token[] =>
    node.kind === 'column' ? [node.token] : node.operands.flatMap(columnsIn);
  const inside = new Set(
    aggregatesIn(assignmentOf(formula).tree)
      .flatMap(columnsIn)
      .map(({ at }) => at),
  );
  const chunks = tokenize(formula).map(({ at, text }, index, tokens) => {
    const renamed = inside.has(at) && renames.get(matchName([...renames.keys()], text) ?? '');
    return renamed ? `${printName(renamed)} ` : formula.slice(at, tokens[index + 1]?.at);
  });
  return chunks.join('');
}

export function misplacedAggregate(source: string, { text, at }: Token): KeyfoldError {
  const remedy =
    'compute it with --agg or a flag such as --sum, and use its result, such as price_sum. To put it beside each row, write overall(…) around it';
  return errorAt(source, at, `There is no function ${quote(text)} here. It is an aggregate: ${remedy}.`);
}
