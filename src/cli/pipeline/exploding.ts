/** Places each `--explode` among the `--derive` steps, as early as its list exists. */

import { invalid } from '../../common/arguments.js';
import { at } from '../../common/errors.js';
import { matchName } from '../../plan/columns.js';
import { assignmentOf } from '../../syntax/grammar.js';
import { columnsNamedIn } from '../../syntax/names.js';
import { printName } from '../../syntax/print.js';
import type { Step } from './steps.js';

export function withExplodes(derives: readonly Step[], texts: readonly string[], source: readonly string[]): Step[] {
  const steps = [...derives];
  const names = [...new Set([...source, ...derives.flatMap(({ assigns }) => assigns ?? [])])];
  let earliest = 0;
  for (const text of texts) {
    const step = at('--explode', () => explodeStep(text, names));
    earliest = Math.max(earliest, ...step.reads.map((name) => makerOf(name, steps, source) + 1));
    steps.splice(earliest++, 0, step);
  }
  return steps;
}

/** Lists the names that the flags add. */
export function explodedNames(texts: readonly string[] = []): string[] {
  return texts.flatMap((text) => (isAssignment(text) ? at('--explode', () => assignmentOf(text).name) : []));
}

function isAssignment(text: string): boolean {
  return /^\s*(?:"[^"]*"|\[[^\]]*\]|`[^`]*`|[^\s=(]+)\s*=/.test(text);
}

/** Without a name of their own, the items replace the column that they come from. */
function explodeStep(given: string, names: readonly string[]): Step {
  const column = matchName(names, given.trim());
  const formula = column === undefined ? given.trim() : printName(column);
  const named = (): string => {
    const [read, ...others] = columnsNamedIn(formula).reads;
    if (read === undefined || others.length > 0)
      throw invalid("The items need a column of their own. Name the items, as tag = split(tags, ';').");
    return `${printName(matchName(names, read) ?? read)} = ${formula}`;
  };
  const text = column === undefined && isAssignment(given) ? given : named();
  return { flag: '--explode', text, ...columnsNamedIn(text, { assigns: true }) };
}

/** Finds the step that makes the column: the last that splits it, or else the first that adds it to the source's. */
function makerOf(name: string, steps: readonly Step[], source: readonly string[]): number {
  const isMaker = ({ assigns }: Step): boolean => assigns !== undefined && matchName([assigns], name) !== undefined;
  const splits = ({ text }: Step): boolean => {
    const { kind, token } = assignmentOf(text).tree;
    return kind === 'function' && token.text.toLowerCase() === 'split';
  };
  const split = steps.findLastIndex((step) => isMaker(step) && splits(step));
  return split >= 0 || matchName(source, name) !== undefined ? split : steps.findIndex(isMaker);
}
