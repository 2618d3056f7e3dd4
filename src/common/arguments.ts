/** These checks repeat at run time what the compiler tells TypeScript callers, for the sake of JavaScript callers. */
import { KeyfoldError } from './errors.js';
import { quote, quoteAll, suggest } from './wording.js';

export function invalid(message: string): KeyfoldError {
  return new KeyfoldError('INVALID_ARGUMENT', message);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function checkName(name: unknown, kind: string): string {
  if (typeof name === 'string' && name !== '' && !name.includes('\0')) return name;
  throw invalid(`A ${kind} name must be text that is not empty and has no NUL character, not ${quote(name)}.`);
}

/** Returns one column name, or a list of them, as a list. */
export function nameList(names: unknown): string[] {
  const list = (Array.isArray(names) ? names : [names]).map((name) => checkName(name, 'column'));
  const seen = new Set<string>();
  const repeated = list.find((name) => seen.has(name) || !seen.add(name));
  if (repeated !== undefined) throw invalid(`Column ${quote(repeated)} is named twice.`);
  return list;
}

export function checkCount(count: unknown, what: string): number {
  if (typeof count === 'number' && Number.isSafeInteger(count) && count >= 0) return count;
  throw invalid(`${what} must be a whole number, 0 or more, not ${quote(count)}.`);
}

export function checkChoice<Choice extends string>(value: unknown, choices: readonly Choice[], what: string): Choice {
  const choice = choices.find((candidate) => candidate === value);
  if (choice !== undefined) return choice;
  throw invalid(`${what} must be one of ${quoteAll(choices)}, not ${quote(value)}.`);
}

/** Refuses a misspelt option, which would otherwise be ignored. */
export function checkOptions(options: unknown, known: readonly string[]): Record<string, unknown> {
  if (options === undefined) return {};
  if (!isRecord(options)) throw invalid(`Options must be an object, not ${quote(options)}.`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return options;
  throw invalid(`There is no option ${quote(unknown)}. ${suggest(unknown, known, 'option')}`);
}

/** Separates trailing options from at most `maxNames` optional names before them. */
export function splitOptions(
  args: readonly unknown[],
  maxNames: number,
  known: readonly string[],
): { names: unknown[]; options: Record<string, unknown> } {
  const last = args.at(-1);
  const hasOptions = isRecord(last) || (last === undefined && args.length > maxNames);
  const names = hasOptions ? args.slice(0, -1) : [...args];
  if (names.length > maxNames) {
    throw invalid(`Unexpected argument ${quote(names[maxNames])}. Several keys go in one list, as ['region', 'day'].`);
  }
  return { names, options: checkOptions(hasOptions ? last : undefined, known) };
}
