/** Keys as flags give them: a column, `name = expression`, or a call such as `month(day)`, which gets a name. */

import { at } from '../../common/errors.js';
import { quote } from '../../common/wording.js';
import { type Collection, columnsNamedIn } from '../../index.js';
import { matchName, nameClaimer, nameMatcher, namesOf, unknownColumn } from '../../plan/columns.js';
import { combinerCalled } from '../../syntax/aggregate-calls.js';
import { treeOf } from '../../syntax/grammar.js';
import { bucketKeyIn, keyName, nameFinder, splitKeys } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';
import { UsageError } from '../io.js';

export interface Key {
  readonly name: string;
  /** Where it is computed. */
  readonly formula?: { readonly flag: string; readonly expression: string; readonly reads: readonly string[] };
}

export type SortKey = Key & { readonly direction: 'asc' | 'desc' };

const ASSIGNMENT = /^\s*(?:[\p{L}_][\p{L}\p{M}\p{N}_.]*|"(?:[^"]|"")+"|`[^`]+`|\[[^\]]+\])\s*=(?!=)(.*)$/su;
const CALL = /^\s*(?:extract\s*\(\s*(\w+)\s|(\w+)\s*\().*\)\s*$/is;
const OPERATOR = /[<>=*/%|]|\s[-+]\s/;
const DIRECTION = /:(asc|desc)$/i;

/** Remembers the keys that it has read, so that another flag can name one by repeating it. */
export class Keys {
  readonly #byText = new Map<string, Key>();
  readonly #computed = new Set<string>();
  readonly #claim: (wanted: string) => string;

  constructor(vocabulary: readonly string[]) {
    this.#claim = nameClaimer(vocabulary);
  }

  /** A name that is not among `names` is left for `present` to refuse. */
  read(flag: string, values: readonly string[] = [], names: readonly string[]): Key[] {
    const meant = nameFinder(names);
    const keys = splitKeys(names, values).map((item) => this.#keyOf(flag, item, meant(item), names));
    return [...new Map(keys.map((key) => [key.name, key])).values()];
  }

  readSorted(flag: string, values: readonly string[] = [], names: readonly string[]): SortKey[] {
    const [find, meant] = [nameMatcher(names), nameFinder(names)];
    return splitKeys(names, values, (item) => item.replace(DIRECTION, '')).map((item) => {
      const direction = find(item) ? undefined : DIRECTION.exec(item.trim())?.[1]?.toLowerCase();
      const text = direction ? item.trim().replace(DIRECTION, '') : item;
      const [, before, word, after] = find(text.trim())
        ? []
        : (/^\s*(?:(.+)\s+(asc|desc)(?:ending)?|-(.+))\s*$/is.exec(text) ?? []);
      if (before ?? after)
        throw new UsageError(
          `${flag} takes the direction after a colon: ${quote(`${before ?? after}:${word?.toLowerCase() ?? 'desc'}`)}.`,
        );
      return { ...this.#keyOf(flag, text, meant(text), names), direction: direction === 'desc' ? 'desc' : 'asc' };
    });
  }

  /** The columns that must be there before the key can be. */
  needs(key: Key): readonly string[] {
    return this.#isDue(key) ? (key.formula?.reads ?? []) : [key.name];
  }

  /** The rows with each key as a column, and the keys' names as they are spelt there. */
  present(input: Collection, keys: readonly Key[], others: readonly string[] = []): [Collection, string[]] {
    let rows = input;
    // Each reads the columns as they were, so those that replace one come last.
    const replaces = ({ name }: Key): number => Number(namesOf(input.columns).includes(name));
    for (const key of keys.toSorted((a, b) => replaces(a) - replaces(b))) {
      const { name, formula } = key;
      if (!formula || !this.#isDue(key, namesOf(rows.columns))) continue;
      rows = at(formula.flag, () => rows.derive(`${printName(name)} = ${formula.expression}`));
      this.#computed.add(name);
    }
    const names = namesOf(rows.columns);
    const find = nameMatcher(names);
    const spelt = keys.map(({ name }) => {
      if (find(name) === undefined) throw unknownColumn(name, [...names, ...others]);
      return find(name) as string;
    });
    return [rows, spelt];
  }

  #isDue({ name, formula }: Key, names?: readonly string[]): boolean {
    return formula !== undefined && (!this.#computed.has(name) || names?.includes(name) === false);
  }

  #keyOf(flag: string, item: string, name: string | undefined, names: readonly string[]): Key {
    const earlier = this.#byText.get(name ?? plainly(item));
    if (earlier || name !== undefined) return earlier ?? { name: name as string };
    const key = this.#computedKey(flag, item, names);
    if (key.formula)
      for (const text of [plainly(item), plainly(key.formula.expression), key.name]) this.#byText.set(text, key);
    return key;
  }

  #computedKey(flag: string, item: string, names: readonly string[]): Key {
    const { bucket, column = '' } = bucketKeyIn(item) ?? {};
    const bucketed = bucket && matchName(names, column.trim());
    if (bucketed) {
      const formula = { flag, expression: `${bucket}(${printName(bucketed)})`, reads: [bucketed] };
      return { name: this.#claim(keyName({ column: bucketed, bucket })), formula };
    }
    const [assigned, called] = [ASSIGNMENT.exec(item), CALL.exec(item)];
    if (!assigned && !called) {
      if (OPERATOR.test(item) && /\s/.test(item.trim()))
        throw new UsageError(
          `${flag}: There is no column ${quote(item.trim())}. A computed key has a name, as ${quote(`key = ${item.trim()}`)}.`,
        );
      return { name: item.trim() };
    }
    const { reads, assigns } = at(flag, () => columnsNamedIn(item, { assigns: assigned !== null }));
    const ending = (called?.[1] ?? called?.[2] ?? '').toLowerCase();
    // As the aggregate's flag names its result.
    if (!assigned && combinerCalled(treeOf(item)))
      return { name: [...reads.slice(0, 1), ending.replace('avg', 'mean')].join('_') };
    const name =
      assigns ?? this.#claim([...reads.slice(0, 1).map((each) => matchName(names, each) ?? each), ending].join('_'));
    return { name, formula: { flag, expression: (assigned?.[1] ?? item).trim(), reads } };
  }
}

/** Without the spaces that make no difference. */
function plainly(text: string): string {
  return text.trim().replace(/('[^']*'|"[^"]*")|\s*([(),])\s*/g, '$1$2');
}
