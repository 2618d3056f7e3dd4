/** The flags that shape rows before and after a command's own step. */
import { type Collection, KeyfoldError } from '../index.js';
import { matchName, namesOf } from '../plan/columns.js';
import { at } from '../plan/errors.js';
import { type Key, keyName, nameReader, readKeys, splitList } from '../syntax/name-lists.js';
import { printName } from '../syntax/print.js';
import { columnList, mentionedIn } from './names.js';

export interface ShapingFlags {
  readonly by?: readonly string[];
  readonly where?: readonly string[];
  readonly derive?: readonly string[];
  readonly having?: readonly string[];
  readonly select?: readonly string[];
  readonly sort?: readonly string[];
  readonly limit?: number;
}

export interface Shaped {
  readonly result: Collection;
  /** What the command's own step read. */
  readonly input: Collection;
  readonly keys: readonly string[];
}

interface Step {
  readonly text: string;
  apply(collection: Collection): Collection;
  /** Why it could not run before the command's own step. */
  error?: KeyfoldError;
}

const DIRECTION = /:(asc|desc)$/i;

export function isUnknownColumn(error: unknown): error is KeyfoldError {
  return error instanceof KeyfoldError && error.code === 'UNKNOWN_COLUMN';
}

/**
 * A `--derive` or `--where` runs before the command's own step if it can, and after it if it names the step's results.
 * `ownValues` are the values of the flags that the step reads.
 */
export function shape(
  source: Collection,
  flags: ShapingFlags,
  ownValues: readonly string[],
  own: (input: Collection, keys: string[]) => Collection,
): Shaped {
  const stepsOf = (flag: 'derive' | 'where' | 'having'): Step[] =>
    (flags[flag] ?? []).map((text) => ({
      text,
      apply: (it) => at(`--${flag}`, () => (flag === 'derive' ? it.derive(text) : it.filter(text))),
    }));

  let before = source;
  const later: Step[] = [];
  for (const step of [...stepsOf('derive'), ...stepsOf('where')]) {
    try {
      before = step.apply(before);
    } catch (error) {
      if (!isUnknownColumn(error)) throw error;
      later.push({ ...step, error });
    }
  }

  // A misspelt name in a --derive shows here first, as the absence of the column that it should have made.
  const isNeeded = mentionedIn([flags.by, ownValues]);
  const failedDerive = later.find(
    ({ text }) => flags.derive?.includes(text) && isNeeded(text.split('=', 1).join().trim()),
  );
  const { input, keys, made } = blaming(failedDerive?.error, () => {
    const keyed = withKeys(before, flags.by);
    return { ...keyed, made: own(keyed.input, keyed.keys) };
  });
  let result = made;
  for (const step of [...later, ...stepsOf('having')]) {
    const added = namesOf(result.columns).filter((name) => !namesOf(input.columns).includes(name));
    result = blaming(added.some(mentionedIn([[step.text]])) ? undefined : step.error, () => step.apply(result));
  }
  return { input, keys, result: finish(result, flags) };
}

/** Where `work` finds a name unknown, the `earlier` failure is the one that shows the user's mistake. */
function blaming<Result>(earlier: KeyfoldError | undefined, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw (isUnknownColumn(error) && earlier) || error;
  }
}

/** `month(day)` as a key derives the column `day_month`. */
function withKeys(collection: Collection, values: readonly string[] = []): { input: Collection; keys: string[] } {
  const keys = readKeys(namesOf(collection.columns), values);
  const derive = (input: Collection, key: Key): Collection =>
    key.bucket ? input.derive(`${printName(keyName(key))} = ${key.bucket}(${printName(key.column)})`) : input;
  return { input: keys.reduce(derive, collection), keys: keys.map(keyName) };
}

function finish(collection: Collection, { sort, select, limit }: ShapingFlags): Collection {
  const names = namesOf(collection.columns);
  const read = nameReader(names);
  const order = splitList(names, sort ?? [], (item) => item.replace(DIRECTION, '')).map((item) => {
    const direction = matchName(names, item) ? undefined : DIRECTION.exec(item)?.[1];
    const column = read(direction ? item.replace(DIRECTION, '') : item);
    return [column, direction?.toLowerCase() === 'desc' ? 'desc' : 'asc'] as const;
  });
  const sorted = order.length > 0 ? collection.orderBy(order) : collection;
  const limited = limit === undefined ? sorted : sorted.limit(limit);
  return select ? limited.select(...columnList(limited, select)) : limited;
}
