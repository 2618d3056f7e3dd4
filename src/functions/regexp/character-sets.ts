/** The characters that one step of a pattern matches, as ranges of code points. */

export type Range = readonly [first: number, last: number];

export interface Member {
  readonly ranges: readonly Range[];
  /** A Unicode class, in JavaScript's syntax. */
  readonly property?: string;
  readonly isNegated?: boolean;
}

export interface CharacterSet {
  readonly members: readonly Member[];
  readonly isNegated: boolean;
  readonly ignoresCase: boolean;
}

const LAST_CODE_POINT = 0x10ffff;
/** The planes after the second have no letters with case. */
const LAST_CASED = 0x1ffff;

/** Each pair of characters is a range. In RE2 all of these classes are ASCII. */
const CLASSES = new Map(
  Object.entries({
    d: '09',
    s: '\t\n\f\r  ',
    w: '09AZ__az',
    alnum: '09AZaz',
    alpha: 'AZaz',
    ascii: '\0\x7f',
    blank: '\t\t  ',
    cntrl: '\0\x1f\x7f\x7f',
    digit: '09',
    graph: '!~',
    lower: 'az',
    print: ' ~',
    punct: '!/:@[`{~',
    space: '\t\r  ',
    upper: 'AZ',
    word: '09AZ__az',
    xdigit: '09AFaf',
  }),
);

export function namedClass(name: string): Range[] | undefined {
  return CLASSES.get(name)
    ?.match(/../gs)
    ?.map((pair) => [pair.charCodeAt(0), pair.charCodeAt(1)]);
}

/** The engines disagree on whether `C` holds the unassigned code points, so it is not offered. */
export function unicodeClass(name: string): string | undefined {
  const isCategory = /^(?:Any|[LMNPSZ][a-z]?|C[cfo])$/.test(name);
  try {
    return new RegExp(`\\p{${isCategory ? '' : 'Script='}${name}}`, 'u').source;
  } catch {
    return undefined;
  }
}

/** Returns sorted ranges that neither overlap nor touch. */
export function rangesOf({ members, isNegated, ignoresCase }: CharacterSet): Range[] {
  const ranges = members.flatMap((member) => {
    const listed = member.property ? search(member.property, '', LAST_CODE_POINT) : member.ranges;
    const source = `[${listed.map((range) => range.map((code) => `\\u{${code.toString(16)}}`).join('-')).join('')}]`;
    const own = merged(ignoresCase ? [...listed, ...search(source, 'i', LAST_CASED)] : listed);
    return member.isNegated ? complement(own) : own;
  });
  return isNegated ? complement(merged(ranges)) : merged(ranges);
}

export function complement(ranges: readonly Range[]): Range[] {
  const starts = [0, ...ranges.map(([, last]) => last + 1)];
  return starts
    .map((start, index): Range => [start, (ranges[index]?.[0] ?? LAST_CODE_POINT + 1) - 1])
    .filter(([first, last]) => first <= last);
}

export function overlap(some: readonly Range[], others: readonly Range[]): boolean {
  return some.some(([first, last]) => others.some(([from, to]) => first <= to && from <= last));
}

function merged(ranges: readonly Range[]): Range[] {
  const result: [number, number][] = [];
  for (const [first, last] of ranges.toSorted(([a], [b]) => a - b)) {
    const previous = result.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else result.push([first, last]);
  }
  return result;
}

const MAX_REMEMBERED = 500;
const FOUND = new Map<string, Range[]>();

/** Asks JavaScript's own Unicode tables, which fold letter case as RE2 does. */
function search(source: string, flags: string, last: number): Range[] {
  const pattern = new RegExp(source, `u${flags}`);
  const known = FOUND.get(String(pattern));
  if (known) return known;
  const found: Range[] = [];
  for (let code = 0; code <= last; code++) if (pattern.test(String.fromCodePoint(code))) found.push([code, code]);
  if (FOUND.size >= MAX_REMEMBERED) FOUND.clear();
  FOUND.set(String(pattern), merged(found));
  return merged(found);
}
