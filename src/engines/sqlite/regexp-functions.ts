/**
 * SQLite has no regular expressions, so keyfold registers these. A handle takes no new function while a statement is open, so they
 * are registered at the start. The library behind them is large, and is loaded only for a statement that has `usesRegexp`.
 */

import type { RE2JS } from '#vendor/regexp';
import { invalid } from '../../common/arguments.js';
import { messageOf } from '../../common/errors.js';
import { escapeControls, quote } from '../../common/wording.js';
import { unsupported } from '../errors.js';
import type { RegexpLibrary } from './connection/user-functions.js';

const MAX_CACHED_PATTERNS = 100;
const COMPILED = new Map<string, RE2JS>();
let library: typeof RE2JS | undefined;

/** Each thread must await this before it runs such a statement. */
export async function loadRegexpLibrary(): Promise<void> {
  library ??= (await import('#vendor/regexp')).RE2JS;
}

function compiled(pattern: string): RE2JS {
  const known = COMPILED.get(pattern);
  if (known) return known;
  if (!library) throw unsupported('A statement with a regular expression runs only through keyfold, as in db.run.');
  if (COMPILED.size >= MAX_CACHED_PATTERNS) COMPILED.clear();
  try {
    COMPILED.set(pattern, library.compile(pattern));
  } catch (error) {
    throw invalid(`The pattern ${quote(pattern)} is not valid: ${escapeControls(messageOf(error))}.`);
  }
  return compiled(pattern);
}

function extract(text: string, pattern: RE2JS, group: number): string | null {
  const matcher = pattern.matcher(text);
  return matcher.find() ? matcher.group(group) : null;
}

function replace(text: string, pattern: RE2JS, replacement: string): string {
  const matcher = pattern.matcher(text);
  const inserted = (_: string, escaped: string): string =>
    escaped === '\\' ? escaped : (matcher.group(Number(escaped)) ?? '');
  let [result, end] = ['', -1];
  while (matcher.find()) {
    // RE2 skips an empty match that touches the match before it.
    if (matcher.end() === end) continue;
    result += text.slice(Math.max(end, 0), matcher.start()) + replacement.replace(/\\(.)/g, inserted);
    end = matcher.end();
  }
  return result + text.slice(Math.max(end, 0));
}

const FUNCTIONS: readonly { name: string; run(...values: unknown[]): unknown }[] = [
  {
    name: 'keyfold_regexp_matches',
    // A number would arrive in SQLite as a real.
    run: (text, pattern) => (text === null ? null : BigInt(compiled(String(pattern)).test(String(text)))),
  },
  {
    name: 'keyfold_regexp_extract',
    run: (text, pattern, group) =>
      text === null ? null : extract(String(text), compiled(String(pattern)), Number(group)),
  },
  {
    name: 'keyfold_regexp_replace',
    run: (text, pattern, by) => (text === null ? null : replace(String(text), compiled(String(pattern)), String(by))),
  },
];

const REGISTERED = new WeakSet<object>();

export const REGEXP_LIBRARY: RegexpLibrary = {
  load: loadRegexpLibrary,
  register({ handle, functions }) {
    if (REGISTERED.has(handle)) return;
    for (const { name, run } of FUNCTIONS) functions?.scalar(name, run, true);
    REGISTERED.add(handle);
  },
};
