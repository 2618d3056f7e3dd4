import { outsideQuotes } from '../../syntax/name-lists.js';

/** Returns a test of whether any flag's value could name a column. A false positive only costs the time to read it. */
export function mentionedIn(values: readonly (readonly string[] | undefined)[]): (column: string) => boolean {
  const text = values.flat().join('\n').normalize().toLowerCase();
  return (column) => /["`\]]/.test(column) || standsApart(column.normalize().toLowerCase(), text);
}

/** Tests whether the name occurs other than inside a longer word, as `at` does in `status`. */
function standsApart(name: string, text: string): boolean {
  const joinsLetters = (at: number): boolean => at > 0 && /^[a-z]{2}/.test(text.slice(at - 1, at + 1));
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1))
    if (name === '' || !(joinsLetters(at) || joinsLetters(at + name.length))) return true;
  return false;
}

/** Wide files name their columns by years, and in an expression 2022 is a number. */
export function numbersThatAreNames(expressions: readonly string[], names: readonly string[]): Set<string> {
  const numbers = expressions.flatMap((text) => outsideQuotes(text).match(/(?<![\w.])\d{4,}(?![\w.])/g) ?? []);
  return new Set(numbers.filter((number) => names.includes(number)));
}
