import { type ErrorCode, KeyfoldError } from '../common/errors.js';
import { escapeControls, quote } from '../common/wording.js';

export interface Token {
  /** A `word` is a keyword, a function or a column. A `name` is a column in quotes. */
  readonly kind: 'word' | 'name' | 'text' | 'number' | 'parameter' | 'symbol' | 'end';
  readonly text: string;
  readonly at: number;
}

export const WORD = /[\p{L}_][\p{L}\p{M}\p{N}_.]*/uy;
export const KEYWORDS: ReadonlySet<string> = new Set('and or not in is null like between true false as'.split(' '));

const PATTERNS: readonly (readonly [Token['kind'], RegExp])[] = [
  ['number', /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/iy],
  ['word', WORD],
  ['parameter', /:[A-Za-z_]\w*/y],
  ['symbol', /<=|>=|<>|!=|==|\|\||[-+*/%(),=<>]/y],
];
const CLOSING_QUOTES: Readonly<Record<string, string>> = { "'": "'", '"': '"', '`': '`', '[': ']' };
const CONTEXT = 50;

/** Builds an error that shows the expression, with a caret at the position. */
export function errorAt(
  source: string,
  at: number,
  message: string,
  code: ErrorCode = 'INVALID_EXPRESSION',
): KeyfoldError {
  const before = `${at > CONTEXT ? '…' : ''}${escapeControls(source.slice(Math.max(0, at - CONTEXT), at))}`;
  const after = `${escapeControls(source.slice(at, at + CONTEXT))}${source.length > at + CONTEXT ? '…' : ''}`;
  return new KeyfoldError(code, `${message}\n  ${before}${after}\n  ${' '.repeat([...before].length)}^`);
}

/** Points the plan's own errors at a token. */
export function pointingAt<Result>(source: string, token: Token, make: () => Result): Result {
  try {
    return make();
  } catch (error) {
    throw error instanceof KeyfoldError ? errorAt(source, token.at, error.message, error.code) : error;
  }
}

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  while (true) {
    while (/\s/.test(source.charAt(at))) at++;
    if (at >= source.length) return [...tokens, { kind: 'end', text: '', at }];
    const closing = CLOSING_QUOTES[source.charAt(at)];
    const [token, end] = closing ? readQuoted(source, at, closing) : readPlain(source, at);
    tokens.push(token);
    at = end;
  }
}

function readQuoted(source: string, at: number, closing: string): [Token, number] {
  let end = source.indexOf(closing, at + 1);
  while (end >= 0 && source[end + 1] === closing) end = source.indexOf(closing, end + 2);
  if (end < 0) throw errorAt(source, at, 'This quote is never closed.');
  const text = source.slice(at + 1, end).replaceAll(closing + closing, closing);
  return [{ kind: closing === "'" ? 'text' : 'name', text, at }, end + 1];
}

function readPlain(source: string, at: number): [Token, number] {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = at;
    const text = pattern.exec(source)?.[0];
    if (text) return [{ kind, text, at }, at + text.length];
  }
  const character = String.fromCodePoint(source.codePointAt(at) ?? 0);
  const hint =
    { '&': 'Write and.', '|': 'Write or.', '!': 'Write not.', '^': 'Write power(x, y).' }[character] ??
    'An unusual name goes in double quotes.';
  throw errorAt(source, at, `Unexpected ${quote(character)}. ${hint}`);
}
