import { outsideQuotes } from '../../syntax/name-lists.js';

/** Returns a test of whether any flag's value could name a column. False positives are harmless. */
export function mentionedIn(values: readonly (readonly string[] | undefined)[]): (column: string) => boolean {
  const text = values.flat().join('\n').normalize().toLowerCase();
  return (column) => /["`\]]/.test(column) || text.includes(column.normalize().toLowerCase());
}

/** Wide files name their columns by years, and in an expression 2022 is a number. */
export function numbersThatAreNames(expressions: readonly string[], names: readonly string[]): Set<string> {
  const numbers = expressions.flatMap((text) => outsideQuotes(text).match(/(?<![\w.])\d{4,}(?![\w.])/g) ?? []);
  return new Set(numbers.filter((number) => names.includes(number)));
}
