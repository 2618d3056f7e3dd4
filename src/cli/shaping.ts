/** The flags that shape rows before and after a command's own step. */

import { type Collection, columnsNamedIn } from '../index.js';
import { matchName, namesOf } from '../plan/columns.js';
import { at } from '../plan/errors.js';
import { type Key, keyName, nameReader, readKeys, readNames, splitList } from '../syntax/name-lists.js';
import { printName } from '../syntax/print.js';

export interface ShapingFlags {
  readonly by?: readonly string[];
  readonly where?: readonly string[];
  readonly derive?: readonly string[];
  readonly having?: readonly string[];
  readonly select?: readonly string[];
  readonly sort?: readonly string[];
  readonly limit?: number;
}

/** A command's own step: an aggregate, or a normalization. */
export interface OwnStep {
  /** The columns that it needs, beside the keys. */
  readonly reads: readonly string[];
  apply(input: Collection, keys: readonly string[]): Collection;
}

/** A `--derive`, `--where` or `--having`. */
interface Step {
  readonly flag: string;
  readonly text: string;
  readonly reads: readonly string[];
  readonly assigns: string | undefined;
}

const DIRECTION = /:(asc|desc)$/i;

/** All that the flags of the command's own step may name. `skipped` are a file's columns that were not loaded. */
export function vocabularyOf(source: Collection, skipped: readonly string[], flags: ShapingFlags): string[] {
  const derived = stepsOf(flags, 'derive').flatMap(({ assigns }) => assigns ?? []);
  return [...new Set([...namesOf(source.columns), ...derived, ...skipped])];
}

/** A `--derive` or `--where` runs before the command's own step if it can, and after it if it names the step's results. */
export function shape(
  source: Collection,
  skipped: readonly string[],
  flags: ShapingFlags,
  own: OwnStep,
): { result: Collection; keys: string[] } {
  const keys = readKeys(vocabularyOf(source, skipped, flags), flags.by ?? []);
  const needed = [...keys.map(({ column }) => column), ...own.reads];
  const { early, late, names } = place(
    [...stepsOf(flags, 'derive'), ...stepsOf(flags, 'where')],
    namesOf(source.columns),
  );
  // What the step needs cannot wait for it, so there a name that is not known yet is a mistake.
  const missed = late.find(({ assigns }) => needed.some((name) => name === assigns && !names.includes(name)));
  checkNames(missed, [...names, ...skipped]);

  const input = keys.reduce(withKey, early.reduce(apply, source));
  let result = own.apply(input, keys.map(keyName));
  for (const step of late) {
    checkNames(step, [...new Set([...namesOf(result.columns), ...names, ...skipped])]);
    result = apply(result, step);
  }
  result = stepsOf(flags, 'having').reduce(apply, result);
  return { keys: keys.map(keyName), result: finish(result, result.columns === input.columns ? skipped : [], flags) };
}

function stepsOf(flags: ShapingFlags, flag: 'derive' | 'where' | 'having'): Step[] {
  return (flags[flag] ?? []).map((text) => ({
    flag,
    text,
    ...at(`--${flag}`, () => columnsNamedIn(text, { assigns: flag === 'derive' })),
  }));
}

/** `names` are those that there are after the early steps. */
function place(
  steps: readonly Step[],
  sourceNames: readonly string[],
): { early: Step[]; late: Step[]; names: string[] } {
  const [early, late, names] = [[] as Step[], [] as Step[], [...sourceNames]];
  for (const step of steps) {
    const isEarly = step.reads.every((name) => matchName(names, name) !== undefined);
    (isEarly ? early : late).push(step);
    if (isEarly && step.assigns !== undefined) names.push(step.assigns);
  }
  return { early, late, names };
}

function checkNames(step: Step | undefined, among: readonly string[]): void {
  if (step) at(`--${step.flag}`, () => columnsNamedIn(step.text, { assigns: step.assigns !== undefined, among }));
}

function apply(collection: Collection, { flag, text, assigns }: Step): Collection {
  return at(`--${flag}`, () => (assigns === undefined ? collection.filter(text) : collection.derive(text)));
}

/** `month(day)` as a key derives the column `day_month`. */
function withKey(input: Collection, key: Key): Collection {
  return key.bucket ? input.derive(`${printName(keyName(key))} = ${key.bucket}(${printName(key.column)})`) : input;
}

function finish(collection: Collection, skipped: readonly string[], { sort, select, limit }: ShapingFlags): Collection {
  const names = [...namesOf(collection.columns), ...skipped];
  const read = nameReader(names);
  const order = splitList(names, sort ?? [], (item) => item.replace(DIRECTION, '')).map((item) => {
    const direction = matchName(names, item) ? undefined : DIRECTION.exec(item)?.[1];
    const column = read(direction ? item.replace(DIRECTION, '') : item);
    return [column, direction?.toLowerCase() === 'desc' ? 'desc' : 'asc'] as const;
  });
  const sorted = order.length > 0 ? collection.orderBy(order) : collection;
  const limited = limit === undefined ? sorted : sorted.limit(limit);
  return select ? limited.select(...readNames(names, select)) : limited;
}
