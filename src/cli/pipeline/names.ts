import { outsideQuotes } from '../../syntax/name-lists.js';

/** Returns a test of whether any flag's value could name a column. A false positive only costs time. */
export function mentionedIn(values: readonly (readonly string[] | undefined)[]): (column: string) => boolean {
  const text = values.flat().join('\n').normalize().toLowerCase();
  // `status` does not name the column `at`, which would be slow to read.
  const standsAlone = (name: string): boolean => {
    const splitsWord = (at: number): boolean => at > 0 && /^[a-z]{2}$/.test(text.slice(at - 1, at + 1));
    for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1))
      if (!splitsWord(at) && !splitsWord(at + name.length)) return true;
    return false;
  };
  return (column) => /["`\]]/.test(column) || standsAlone(column.normalize().toLowerCase());
}

/** Wide files name their columns by years, and in an expression 2022 is a number. */
export function numbersThatAreNames(expressions: readonly string[], names: readonly string[]): Set<string> {
  const numbers = expressions.flatMap((text) => outsideQuotes(text).match(/(?<![\w.])\d{4,}(?![\w.])/g) ?? []);
  return new Set(numbers.filter((number) => names.includes(number)));
}
