/**
 * Where a pattern can match at one place in several ways, RE2 takes the first way that it tries, and PostgreSQL the longest.
 * So `a|ab` finds `a` in one and `ab` in the other. These tests prove that a pattern leaves no room for that difference.
 */

import { overlap, type Range, rangesOf } from './character-sets.js';
import { canMatchEmpty, descendants, type PatternNode } from './pattern.js';

/** A state of the pattern's automaton, which reads one character. The state without ranges ends the match. */
interface State {
  readonly ranges?: readonly Range[];
  /** The states that may follow, in the order in which RE2 tries them. */
  next: readonly State[];
}

/** A pattern that needs more comparisons than this counts as unproven. */
const MAX_PAIRS = 200_000;

/** Says which match PostgreSQL must prefer to find RE2's, groups included. Returns undefined if neither is sure to. */
export function agreeingPreference(root: PatternNode): 'longest' | 'shortest' | undefined {
  return preferenceOfChain(root) ?? (isFirstAlsoLongest(root) ? 'longest' : undefined);
}

/**
 * In a chain of repeated single characters, such as `(.*)-(\d+)`, any two matches combine into one whose every part ends at
 * the later of the two places, and one at the earlier. So greedy parts give the longest match, and lazy ones the shortest.
 */
function preferenceOfChain(root: PatternNode): 'longest' | 'shortest' | undefined {
  const nodes = descendants(root);
  const repeats = nodes.filter((node) => node.kind === 'repeat');
  if (nodes.some(({ kind }) => kind === 'choice') || repeats.some(({ parts }) => parts[0].kind !== 'character'))
    return undefined;
  const varying = repeats.filter(({ min, max }) => min < max);
  if (varying.every(({ isLazy }) => !isLazy)) return 'longest';
  return varying.every(({ isLazy }) => isLazy) ? 'shortest' : undefined;
}

/** Follows every two ways through the same text. They must never meet, and the preferred one must not end first. */
function isFirstAlsoLongest(root: PatternNode): boolean {
  const isEmptyTwice = (node: PatternNode): boolean =>
    node.kind === 'repeat'
      ? canMatchEmpty(node.parts[0])
      : node.kind === 'choice' && node.parts.filter(canMatchEmpty).length > 1;
  if (descendants(root).some(isEmptyTwice)) return false;
  const states: State[] = [];
  const first = statesOf(root, [{ next: [] }], states);
  const [pairs, seen] = [[] as [State, State][], new Map<State, Set<State>>()];
  const add = (preferred: State, others: readonly State[]): void => {
    const known = seen.get(preferred) ?? new Set();
    seen.set(preferred, known);
    for (const other of others) {
      if (!known.has(other) && pairs.length <= MAX_PAIRS) pairs.push([preferred, other]);
      known.add(other);
    }
  };
  for (const ways of [first, ...states.map(({ next }) => next)])
    for (const [index, way] of ways.entries()) add(way, ways.slice(index + 1));
  for (const [preferred, other] of pairs) {
    if (preferred === other || !preferred.ranges || pairs.length > MAX_PAIRS) return false;
    if (other.ranges && overlap(preferred.ranges, other.ranges)) for (const way of preferred.next) add(way, other.next);
  }
  return true;
}

/** Adds a node's states to `all`, and returns those that can come first. An assertion is taken to hold, which only adds ways. */
function statesOf(node: PatternNode, next: readonly State[], all: State[]): readonly State[] {
  if (node.kind === 'assertion') return next;
  if (node.kind === 'character') {
    all.push({ ranges: rangesOf(node.set), next });
    return all.slice(-1);
  }
  if (node.kind === 'choice') return node.parts.flatMap((part) => statesOf(part, next, all));
  if (node.kind !== 'repeat') return node.parts.reduceRight((rest, part) => statesOf(part, rest, all), next);
  const { min, max, isLazy, parts } = node;
  const optional = (again: readonly State[]): State[] => (isLazy ? [...next, ...again] : [...again, ...next]);
  let first = next;
  if (max === Infinity) {
    // The loop's last states lead back to its first, which exist only afterwards.
    const [back, count] = [{ next: [] }, all.length];
    first = optional(statesOf(parts[0], [back], all));
    for (const state of all.slice(count)) state.next = state.next.flatMap((each) => (each === back ? first : each));
  } else for (let copy = min; copy < max; copy++) first = optional(statesOf(parts[0], first, all));
  for (let copy = 0; copy < min; copy++) first = statesOf(parts[0], first, all);
  return first;
}
