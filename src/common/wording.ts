import { distance } from 'fastest-levenshtein';

const MAX_QUOTE_LENGTH = 80;
const MAX_LIST_LENGTH = 20;
const PASSWORD_IN_URL = /(:\/\/[^\s:@/]*:)\S*@/;
const CONTROLS = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const NAMED_CONTROLS: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Spells out characters that would move a terminal's cursor, change its colours or reorder its text. */
export function escapeControls(text: string): string {
  return text.replace(CONTROLS, (c) => NAMED_CONTROLS[c] ?? `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Formats a user's name or value for a message, so that it is short and safe to print. */
export function quote(value: unknown): string {
  if (typeof value === 'string') {
    const shown = value.slice(0, 10 * MAX_QUOTE_LENGTH).replace(PASSWORD_IN_URL, '$1***@');
    return `"${escapeControls(shown.length > MAX_QUOTE_LENGTH ? `${shown.slice(0, MAX_QUOTE_LENGTH)}…` : shown)}"`;
  }
  if (Array.isArray(value)) return 'an array';
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null && !(value instanceof Date) ? 'an object' : String(value);
}

export function quoteAll(values: readonly unknown[]): string {
  const shown = values.slice(0, MAX_LIST_LENGTH).map(quote).join(', ');
  return values.length > MAX_LIST_LENGTH ? `${shown} and ${values.length - MAX_LIST_LENGTH} more` : shown;
}

/** Adds thousands separators. The first call of `toLocaleString` would take longer than a small query. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(?:\d{3})+$)/g, ',');
}

export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Returns the sentence that follows "There is no …". It offers the nearest valid name, or else lists them all. */
export function suggest(wrong: string, names: readonly string[], kind: string): string {
  const nearest = nearestName(wrong, names, wrong.length / 2);
  if (nearest !== undefined) return `Did you mean ${quote(nearest)}?`;
  return names.length > 0 ? `The ${kind}s are ${quoteAll(names)}.` : `There are no ${kind}s.`;
}

/** Finds the nearest of the names that are within so many edits, or that contain the wrong one. */
export function nearestName(wrong: string, names: readonly string[], maxEdits: number): string | undefined {
  const lower = wrong.toLowerCase();
  const [nearest] = names
    .map((name) => ({ name, edits: editsBetween(lower, name.toLowerCase()) }))
    .filter(({ name, edits }) => edits <= maxEdits || (lower.length > 2 && name.toLowerCase().includes(lower)))
    .sort((a, b) => a.edits - b.edits);
  return nearest?.name;
}

/** Letters in the wrong order count as one typo, though they are several edits. */
function editsBetween(a: string, b: string): number {
  const isShuffle = a !== b && [...a].sort().join() === [...b].sort().join();
  return isShuffle ? 1 : distance(a, b);
}
