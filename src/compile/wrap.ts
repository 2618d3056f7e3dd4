/**
 * Breaks the long lines of a statement where a person would: between clauses, branches, arguments and conditions, and inside
 * brackets. It works on the finished text, so no function needs to know how deep it will stand. It changes only white space.
 */

const MAX_WIDTH = 120;
/** Past this depth further indentation would leave no room for the text. */
const MAX_INDENT = 60;

/** A token, or a pair of brackets with its content. `case` and `end` count as brackets. */
type Item = string | Group;

interface Group {
  readonly open: string;
  readonly items: Item[];
  readonly close: string;
  readonly width: number;
}

const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']', case: 'end' };

/** Where to break, from the loosest place to the tightest. Each gives the words that start a line, and their indentation. */
const BREAKS: readonly (readonly [words: readonly string[], indent: number])[] = [
  [['select', 'from', 'where', 'group', 'order', 'limit', 'union'], 0],
  [['when', 'else'], 0],
  [[','], 0],
  [['then'], 2],
  [['or'], 2],
  [['and'], 2],
];
/** These are used only where no pair of brackets is long enough to be worth opening. */
const OPERATORS = [['=', '<', '>', '<=', '>=', '<>', 'is', 'in'], ['||'], ['+', '-'], ['*', '/'], ['over', 'as']];

/** `escapesByBackslash` says that a backslash can hide a quote, as in ClickHouse. */
export function wrapLines(text: string, escapesByBackslash: boolean): string {
  if (text.length <= MAX_WIDTH || text.split('\n').every((line) => line.length <= MAX_WIDTH)) return text;
  const quoted = escapesByBackslash ? /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/s : /"[^"]*"|'[^']*'/;
  const lines: string[][] = [[]];
  for (const [token] of text.matchAll(new RegExp(`${quoted.source}|\\{[^}\\n]*\\}| +|[\\w.]+|[<>=|]+|.`, 'gs'))) {
    if (token === '\n') lines.push([]);
    else lines.at(-1)?.push(token);
  }
  return lines.flatMap((tokens) => wrap(grouped(tokens), tokens[0]?.trim() === '' ? tokens[0].length : 0)).join('\n');
}

/** Brackets that open or close on another line stay plain tokens. */
function grouped(tokens: readonly string[]): Item[] {
  const [items, opened]: [Item[], number[]] = [[], []];
  for (const token of tokens) {
    const open = items[opened.at(-1) ?? -1];
    if (typeof open === 'string' && CLOSERS[open] === token) {
      const [, ...inner] = items.splice(opened.pop() ?? 0);
      items.push({ open, items: inner, close: token, width: open.length + widthOf(inner) + token.length });
    } else if (Object.hasOwn(CLOSERS, token)) opened.push(items.push(token) - 1);
    else items.push(token);
  }
  return items;
}

function wrap(untrimmed: readonly Item[], depth: number): string[] {
  const items = untrimmed.slice(untrimmed.findIndex(isVisible), untrimmed.findLastIndex(isVisible) + 1);
  const indent = Math.min(depth, MAX_INDENT);
  const asOneLine = (): string[] => [' '.repeat(indent) + textOf(items)];
  if (indent + widthOf(items) <= MAX_WIDTH) return asOneLine();
  const breakAt = (words: readonly string[], further: number): string[] | undefined => {
    const parts = split(items, words, words[0] === ',' || further > 0 ? MAX_WIDTH - indent - further : 0);
    return parts.length > 1
      ? parts.flatMap((part, index) => wrap(part, indent + (index > 0 ? further : 0)))
      : undefined;
  };
  for (const [words, further] of BREAKS) {
    const lines = breakAt(words, further);
    if (lines) return lines;
  }
  const [widest] = items.filter((item) => typeof item !== 'string').sort((a, b) => b.width - a.width);
  const isWorthOpening = widest && indent + widthOf(items) - widest.width <= 0.75 * MAX_WIDTH;
  for (const words of isWorthOpening ? [] : OPERATORS) {
    const lines = breakAt(words, 2);
    if (lines) return lines;
  }
  if (!widest?.items.some(isVisible)) return asOneLine();
  const at = items.indexOf(widest);
  return [
    ...wrap([...items.slice(0, at), widest.open], indent),
    ...wrap(widest.items, indent + 2),
    ...wrap([widest.close, ...items.slice(at + 1)], indent),
  ];
}

/** Cuts after each comma, or before each of the words, and joins again the neighbours that fit in `width`. */
function split(items: readonly Item[], words: readonly string[], width: number): Item[][] {
  const pieces: Item[][] = [[]];
  for (const [index, item] of items.entries()) {
    const isCut = words[0] === ',' ? items[index - 1] === ',' : words.some((word) => word === item);
    // A minus sign that has no space after it belongs to a number.
    if (isCut && (words[0] === ',' || (items[index - 1] === ' ' && items[index + 1] === ' '))) pieces.push([]);
    pieces.at(-1)?.push(item);
  }
  const parts: Item[][] = [];
  for (const piece of pieces) {
    const last = parts.at(-1);
    if (last && widthOf(last) + widthOf(piece) <= width) last.push(...piece);
    else parts.push(piece);
  }
  return parts;
}

function isVisible(item: Item): boolean {
  return typeof item !== 'string' || item.trim() !== '';
}

function widthOf(items: readonly Item[]): number {
  return items.reduce((sum, item) => sum + (typeof item === 'string' ? item.length : item.width), 0);
}

function textOf(items: readonly Item[]): string {
  return items.map((item) => (typeof item === 'string' ? item : item.open + textOf(item.items) + item.close)).join('');
}
