/**
 * Writes a pattern in PostgreSQL's syntax. There `\b` is a backspace, `.` matches a line end, and `\w` and letter case depend on
 * the locale. So every class is spelt out, and the result uses no flag.
 */

import { KeyfoldError } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { agreeingPreference } from './ambiguity.js';
import { complement, type Range, rangesOf } from './character-sets.js';
import { type Assertion, descendants, type Pattern, type PatternNode, type Repeat } from './pattern.js';

const MAX_COUNT = 255;
const WORD = '[0-9A-Z_a-z]';

const ASSERTIONS: Readonly<Record<Assertion, string>> = {
  textStart: '^',
  textEnd: '$',
  lineStart: '(?<![^\\n])',
  lineEnd: '(?![^\\n])',
  // Outside a lookahead, the bar would make the whole pattern prefer the longest match.
  boundary: `(?=(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`,
  noBoundary: `(?=(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD}))`,
};

/** `groups` lists the groups whose text is read, with 0 for the whole match. It is empty if any match will do. */
export function inPostgresSyntax(name: string, { source, root }: Pattern, groups: readonly number[]): string {
  const refusal = (problem: string): KeyfoldError =>
    new KeyfoldError('UNSUPPORTED', `PostgreSQL cannot run ${name} with the pattern ${quote(source)}: ${problem}.`);
  const repeats = descendants(root).filter((node) => node.kind === 'repeat');
  if (repeats.some(({ min, max }) => (max === Infinity ? min : max) > MAX_COUNT))
    throw refusal(`it counts only up to ${MAX_COUNT}`);
  const isRead = (node: PatternNode): boolean => node.kind === 'group' && groups.includes(node.number);
  if (repeats.some((repeat) => repeat.max !== 1 && descendants(repeat).some(isRead)))
    throw refusal('it has its own rule for the text of a repeated group. Put the repetition inside the group');
  const preference = groups.length > 0 ? agreeingPreference(root) : 'longest';
  if (!preference)
    throw refusal(
      'it takes the longest match, unlike RE2. Put the longer alternative first, and replace .* or .*? with a class such as [^,]*',
    );
  return written(root, preference === 'shortest');
}

function written(node: PatternNode, isLazy: boolean): string {
  if (node.kind === 'character') return classOf(rangesOf(node.set));
  if (node.kind === 'assertion') return ASSERTIONS[node.assertion];
  const parts = node.parts.map((part) => written(part, isLazy));
  if (node.kind === 'choice') return `(?:${parts.join('|')})`;
  if (node.kind === 'group') return `(${parts[0]})`;
  if (node.kind !== 'repeat') return parts.join('');
  const isAtom = ['character', 'choice', 'group'].includes(node.parts[0].kind);
  return `${isAtom ? parts[0] : `(?:${parts[0]})`}${quantifierOf(node)}${isLazy && node.min < node.max ? '?' : ''}`;
}

function quantifierOf({ min, max }: Repeat): string {
  if (max === Infinity) return ['*', '+'][min] ?? `{${min},}`;
  return min === max ? `{${min}}` : max === 1 ? '?' : `{${min},${max}}`;
}

function classOf(ranges: readonly Range[]): string {
  const [[first, last] = [], others] = [ranges[0], complement(ranges)];
  if (first === undefined) return '(?:(?!.).)';
  if (others.length === 0) return '.';
  if (ranges.length === 1 && first === last) return characterOf(first);
  const listed = (first === 0 ? others : ranges).map((range) => [...new Set(range)].map(characterOf).join('-'));
  return `[${first === 0 ? '^' : ''}${listed.join('')}]`;
}

function characterOf(code: number): string {
  if (code > 0xffff) return `\\U${code.toString(16).padStart(8, '0')}`;
  if (code < 0x20 || code > 0x7e) return `\\u${code.toString(16).padStart(4, '0')}`;
  return String.fromCharCode(code).replace(/[-$()*+.?[\\\]^{|}]/, '\\$&');
}
