/** Parses the keys in flags: a column, `name = expression`, or a call such as `month(day)`, which is given a name. */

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
  /** Only a computed key has a formula. */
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

  constructor(scope: readonly string[]) {
    this.#claim = nameClaimer(scope);
  }

  /** A name that is not among `names` is left for `materialize` to refuse. */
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

  /** Lists the columns that the key depends on. */
  needs(key: Key): readonly string[] {
    return this.#isPending(key) ? (key.formula?.reads ?? []) : [key.name];
  }

  /** Returns the rows with each key as a column, and the names of those columns. */
  materialize(input: Collection, keys: readonly Key[], others: readonly string[] = []): [Collection, string[]] {
    let rows = input;
    // Every key reads the original columns, so keys that replace a column are computed last.
    const replaces = ({ name }: Key): number => Number(namesOf(input.columns).includes(name));
    for (const key of keys.toSorted((a, b) => replaces(a) - replaces(b))) {
      const { name, formula } = key;
      if (!formula || !this.#isPending(key, namesOf(rows.columns))) continue;
      rows = at(formula.flag, () => rows.derive(`${printName(name)} = ${formula.expression}`));
      this.#computed.add(name);
    }
    const names = namesOf(rows.columns);
    const find = nameMatcher(names);
    const spelt = keys.map(({ name }) => {
      const found = find(name);
      if (found === undefined) throw unknownColumn(name, [...names, ...others]);
      return found;
    });
    return [rows, spelt];
  }

  #isPending({ name, formula }: Key, names?: readonly string[]): boolean {
    return formula !== undefined && (!this.#computed.has(name) || names?.includes(name) === false);
  }

  #keyOf(flag: string, item: string, name: string | undefined, names: readonly string[]): Key {
    const earlier = this.#byText.get(name ?? withoutSpaces(item));
    if (earlier) return earlier;
    if (name !== undefined) return { name };
    const key = this.#computedKey(flag, item, names);
    if (key.formula)
      for (const text of [withoutSpaces(item), withoutSpaces(key.formula.expression), key.name])
        this.#byText.set(text, key);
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
    // An aggregate call refers to the result of that aggregate's flag.
    if (!assigned && combinerCalled(treeOf(item)))
      return { name: [...reads.slice(0, 1), ending.replace('avg', 'mean')].join('_') };
    const name =
      assigns ?? this.#claim([...reads.slice(0, 1).map((each) => matchName(names, each) ?? each), ending].join('_'));
    return { name, formula: { flag, expression: (assigned?.[1] ?? item).trim(), reads } };
  }
}

/** Removes insignificant whitespace. */
function withoutSpaces(text: string): string {
  return text.trim().replace(/('[^']*'|"[^"]*")|\s*([(),])\s*/g, '$1$2');
}
