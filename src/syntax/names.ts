/** Finds the columns that an expression's text names, before their types are known. */

import { checkOptions, invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { TAKE_SPANS } from '../functions/extents.js';
import { FUNCTIONS } from '../functions/index.js';
import { matchName, unknownColumn } from '../plan/columns.js';
import { assignmentOf, type OnColumn, type Syntax, treeOf } from './grammar.js';
import { functionsNamed } from './spellings.js';
import { errorAt } from './tokens.js';

export interface NamesOptions {
  /** Whether the text is `name = expression`, as for `derive`. */
  readonly assigns?: boolean | undefined;
  /** The existing names. Results then use these spellings, and any other name is an error that points at it. */
  readonly among?: readonly string[] | undefined;
}

export interface NamedColumns {
  readonly reads: string[];
  readonly assigns: string | undefined;
  /** Whether it reads them in other rows too, as `lag` does. */
  readonly isAcrossRows: boolean;
}

/**
 * The columns that an expression in text reads, and the one that it assigns to.
 *
 * @example
 * columnsNamedIn('total = units * price', { assigns: true }).reads; // ['units', 'price']
 */
export function columnsNamedIn(text: string, options?: NamesOptions): NamedColumns {
  if (typeof text !== 'string') throw invalid(`columnsNamedIn needs an expression as text, not ${quote(text)}.`);
  const { assigns, among }: NamesOptions = checkOptions(options, ['assigns', 'among']);
  const reads = new Set<string>();
  const onColumn: OnColumn = (node) => reads.add(among ? resolveName(text, node, among) : node.token.text);
  const { name, tree } = assigns ? assignmentOf(text, onColumn) : { name: undefined, tree: treeOf(text, onColumn) };
  return { reads: [...reads], assigns: name, isAcrossRows: isAcrossRows(tree) };
}

function isAcrossRows({ kind, token, operands }: Syntax): boolean {
  const called = kind === 'function' ? functionsNamed(token.text) : [];
  return called.some((operator) => FUNCTIONS[operator].isAcrossRows) || operands.some(isAcrossRows);
}

/** Tests whether an expression has a span of time, and leaves the time that it goes along to `derive`. */
export function hasSpan({ kind, token, operands }: Syntax): boolean {
  const [, extent, time] = operands;
  const isSpan = kind === 'function' && extent?.kind === 'literal' && extent.literal.type === 'text' && !time;
  return (isSpan && functionsNamed(token.text).some((each) => TAKE_SPANS.includes(each))) || operands.some(hasSpan);
}

export function resolveName(
  source: string,
  { token, followsComparison }: Syntax & { kind: 'column' },
  names: readonly string[],
): string {
  const name = matchName(names, token.text);
  if (name !== undefined) return name;
  const { message, code } = unknownColumn(token.text, names);
  throw errorAt(
    source,
    token.at,
    followsComparison ? `${message} Text goes in single quotes, as 'north'.` : message,
    code,
  );
}
