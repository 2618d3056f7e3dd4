/**
 * Parses a regular expression in RE2's syntax. Nothing here matches text. The tree serves to refuse a bad pattern while a
 * pipeline is built, in the same words for every engine, and to write the pattern in PostgreSQL's syntax.
 */

import { invalid } from '../../common/arguments.js';
import { quote } from '../../common/wording.js';
import { type CharacterSet, type Member, namedClass, type Range, unicodeClass } from './character-sets.js';

export type Assertion = 'textStart' | 'textEnd' | 'lineStart' | 'lineEnd' | 'boundary' | 'noBoundary';

export type PatternNode =
  | { readonly kind: 'character'; readonly set: CharacterSet }
  | { readonly kind: 'assertion'; readonly assertion: Assertion }
  | { readonly kind: 'sequence' | 'choice'; readonly parts: readonly PatternNode[] }
  | { readonly kind: 'group'; readonly number: number; readonly parts: readonly [PatternNode] }
  | Repeat;

export interface Repeat {
  readonly kind: 'repeat';
  readonly min: number;
  readonly max: number;
  readonly isLazy: boolean;
  readonly parts: readonly [PatternNode];
}

export interface Pattern {
  readonly source: string;
  readonly root: PatternNode;
  readonly groups: number;
}

/** This is RE2's limit, which also holds for the product of nested counts. */
const MAX_COUNT = 1000;
const MAX_DEPTH = 100;
const CONTROLS: Readonly<Record<string, number>> = { a: 7, t: 9, n: 10, v: 11, f: 12, r: 13 };
const ASSERTIONS: Readonly<Record<string, Assertion>> = {
  A: 'textStart',
  z: 'textEnd',
  b: 'boundary',
  B: 'noBoundary',
};
const QUANTIFIER = /(?:([*+?])|\{(0|[1-9]\d*)(,(0|[1-9]\d*)?)?\})(\??)/y;

export function parsePattern(source: string): Pattern {
  return new PatternParser(source).parse();
}

export function descendants(node: PatternNode): PatternNode[] {
  return [node, ...('parts' in node ? node.parts.flatMap(descendants) : [])];
}

export function canMatchEmpty(node: PatternNode): boolean {
  if (!('parts' in node)) return node.kind === 'assertion';
  if (node.kind === 'choice') return node.parts.some(canMatchEmpty);
  return (node.kind === 'repeat' && node.min === 0) || node.parts.every(canMatchEmpty);
}

/** Returns how often the most repeated part is written out. */
function copiesIn(node: PatternNode): number {
  const inner = 'parts' in node ? node.parts.reduce((most, part) => Math.max(most, copiesIn(part)), 1) : 1;
  return node.kind === 'repeat' ? inner * Math.max(1, node.max === Infinity ? node.min : node.max) : inner;
}

class PatternParser {
  readonly #source: string;
  readonly #names = new Set<string>();
  #at = 0;
  #groups = 0;
  #flags = new Set<string>();

  constructor(source: string) {
    this.#source = source;
  }

  parse(): Pattern {
    if (/[\0\p{Cs}]/u.test(this.#source)) throw this.#error('it holds a NUL or half of a surrogate pair');
    const root = this.#choice(0);
    if (this.#at < this.#source.length) throw this.#error('a ) closes no group. For the character, write \\)');
    // RE2 itself would find such a match between the bytes of one character.
    if (canMatchEmpty(root) && descendants(root).some((each) => 'assertion' in each && each.assertion === 'noBoundary'))
      throw this.#error('\\B needs a character to match beside it');
    return { source: this.#source, root, groups: this.#groups };
  }

  #choice(depth: number): PatternNode {
    if (depth > MAX_DEPTH) throw this.#error(`its groups are nested more than ${MAX_DEPTH} deep`);
    const parts: PatternNode[] = [];
    do parts.push(this.#sequence(depth));
    while (this.#take(/\|/y));
    return parts.length === 1 ? (parts[0] as PatternNode) : { kind: 'choice', parts };
  }

  #sequence(depth: number): PatternNode {
    const parts: PatternNode[] = [];
    while (!this.#take(/(?=[|)])|$/y)) {
      const stray = this.#take(QUANTIFIER)?.[0];
      if (stray) throw this.#error(`${stray} has nothing to repeat. For the character, write \\${stray[0]}`);
      const atoms = this.#atoms(depth);
      const last = atoms.pop();
      if (last) parts.push(...atoms, this.#repeated(last));
    }
    return { kind: 'sequence', parts };
  }

  #repeated(atom: PatternNode): PatternNode {
    const [text, sign, from, comma, to, lazy] = this.#take(QUANTIFIER) ?? [];
    if (!text) return atom;
    const min = sign ? Number(sign === '+') : Number(from);
    const max = sign ? (sign === '?' ? 1 : Infinity) : comma ? Number(to ?? Infinity) : min;
    if (min > max) throw this.#error(`the counts of ${text} are in the wrong order`);
    const node = { kind: 'repeat', min, max, isLazy: Boolean(lazy) !== this.#flags.has('U'), parts: [atom] } as const;
    if (copiesIn(node) > MAX_COUNT) throw this.#error(`it repeats a part more than ${MAX_COUNT} times`);
    return node;
  }

  /** Quoted text gives an atom for each character, and a change of flags gives none. */
  #atoms(depth: number): PatternNode[] {
    if (this.#take(/\(/y)) return this.#group(depth);
    if (this.#take(/\[/y)) return [this.#class()];
    if (this.#take(/\./y)) return [this.#character(this.#flags.has('s') ? [] : [{ ranges: [[10, 10]] }], true)];
    const [anchor, letter] = this.#take(/[$^]|\\([AzbB])/y) ?? [];
    const edge = `${this.#flags.has('m') ? 'line' : 'text'}${anchor === '^' ? 'Start' : 'End'}` as const;
    if (anchor) return [{ kind: 'assertion', assertion: ASSERTIONS[letter ?? ''] ?? edge }];
    const single = (code: number): PatternNode => this.#character([{ ranges: [[code, code]] }]);
    const quoted = this.#take(/\\Q(.*?)(?:\\E|$)/sy)?.[1];
    if (quoted !== undefined) return Array.from(quoted, (each) => single(each.codePointAt(0) as number));
    const member = this.#escapedClass();
    return [member ? this.#character([member]) : single(this.#codePoint())];
  }

  #group(depth: number): PatternNode[] {
    if (this.#take(/\?<?[=!]/y))
      throw this.#error('RE2 has no lookahead or lookbehind. Match that text too, and use a group');
    const outer = this.#flags;
    const [isFlagged, on = '', off = '', end] = this.#take(/\?([imsU]*)(?:-([imsU]+))?([:)])/y) ?? [];
    this.#flags = new Set([...outer, ...on].filter((flag) => !off.includes(flag)));
    if (end === ')') return [];
    const name = isFlagged ? undefined : this.#take(/\?P?<(\w+)>/y)?.[1];
    if (name && this.#names.has(name)) throw this.#error(`two groups are called ${name}`);
    if (name) this.#names.add(name);
    else if (!isFlagged && this.#take(/\?/y))
      throw this.#error('after (? must come a colon, a <name>, or some of the flags i, m, s and U');
    const number = isFlagged ? 0 : ++this.#groups;
    const inner = this.#choice(depth + 1);
    if (!this.#take(/\)/y)) throw this.#error('a ( is never closed. For the character, write \\(');
    this.#flags = outer;
    return [number ? { kind: 'group', number, parts: [inner] } : inner];
  }

  #class(): PatternNode {
    const isNegated = Boolean(this.#take(/\^/y));
    const members: Member[] = [];
    do {
      if (this.#at >= this.#source.length) throw this.#error('a [ is never closed. For the character, write \\[');
      members.push(this.#posixClass() ?? this.#escapedClass() ?? { ranges: [this.#range()] });
    } while (!this.#take(/]/y));
    return this.#character(members, isNegated);
  }

  #range(): Range {
    const low = this.#codePoint();
    const high = this.#take(/-(?=[^\]])/y) ? this.#codePoint() : low;
    if (high < low) throw this.#error('a range in brackets runs backwards');
    return [low, high];
  }

  #posixClass(): Member | undefined {
    const [text, caret, name = ''] = this.#take(/\[:(\^?)(.*?):]/sy) ?? [];
    const ranges = name.length > 1 ? namedClass(name) : undefined;
    if (text && !ranges) throw this.#error(`there is no class ${quote(text)}`);
    return ranges && { ranges, isNegated: Boolean(caret) };
  }

  #escapedClass(): Member | undefined {
    const letter = this.#take(/\\([dsw])/iy)?.[1];
    if (letter) return { ranges: namedClass(letter.toLowerCase()) ?? [], isNegated: letter < 'a' };
    const [text, p, caret, long, short] = this.#take(/\\([pP])(?:\{(\^?)(\w*)\}|(\w))/y) ?? [];
    if (!text) return undefined;
    const property = unicodeClass(long ?? short ?? '');
    if (!property) throw this.#error(`${text} is no category or script, such as \\p{Lu} or \\p{Greek}`);
    return { ranges: [], property, isNegated: (p === 'P') !== Boolean(caret) };
  }

  #codePoint(): number {
    const [, octal, short, long] =
      this.#take(/\\(?:(0[0-7]{0,2}|[1-7][0-7]{1,2})|x([\da-fA-F]{2})|x\{([\da-fA-F]+)\})/y) ?? [];
    const digits = octal ?? short ?? long;
    if (digits) {
      const code = Number.parseInt(digits, octal ? 8 : 16);
      if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) throw this.#error(`there is no character ${digits}`);
      return code;
    }
    const [, slash, character = ''] = this.#take(/(\\?)(.?)/suy) ?? [];
    if (!slash || /[ -/:-@[-`{-~]/.test(character)) return character.codePointAt(0) as number;
    const control = CONTROLS[character];
    if (control) return control;
    if (/\d/.test(character)) throw this.#error('RE2 has no backreferences');
    throw this.#error(character ? `${quote(slash + character)} is no escape` : 'it ends in a backslash');
  }

  #character(members: readonly Member[], isNegated = false): PatternNode {
    return { kind: 'character', set: { members, isNegated, ignoresCase: this.#flags.has('i') } };
  }

  #take(sticky: RegExp): RegExpExecArray | undefined {
    sticky.lastIndex = this.#at;
    const found = sticky.exec(this.#source) ?? undefined;
    if (found) this.#at = sticky.lastIndex;
    return found;
  }

  #error(problem: string): Error {
    return invalid(`The pattern ${quote(this.#source)} is not valid: ${problem}.`);
  }
}
