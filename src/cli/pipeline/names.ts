import { outsideQuotes } from '../../syntax/name-lists.js';

/** Whether any of the flags' values could name the column. It errs towards yes. */
export function mentionedIn(values: readonly (readonly string[] | undefined)[]): (column: string) => boolean {
  const text = values.flat().join('\n').normalize().toLowerCase();
  return (column) => /["`\]]/.test(column) || text.includes(column.normalize().toLowerCase());
}

/** Wide files name their columns by years, and in an expression 2022 is a number. */
export function numbersThatAreNames(expressions: readonly string[], names: readonly string[]): Set<string> {
  const numbers = expressions.flatMap((text) => outsideQuotes(text).match(/(?<![\w.])\d{4,}(?![\w.])/g) ?? []);
  return new Set(numbers.filter((number) => names.includes(number)));
}
