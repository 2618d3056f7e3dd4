/** Applies `--select`, whose items are columns, or `name = column` to rename one. */

import { at } from '../../common/errors.js';
import { Collection, planOf } from '../../dsl/collection.js';
import { among, freeName, nameClaimer, namesOf } from '../../plan/columns.js';
import { totalsIn, withTotals } from '../../plan/totals.js';
import { nameFinder, nameReader, splitList } from '../../syntax/name-lists.js';
import { printName } from '../../syntax/print.js';

interface Item {
  readonly name: string;
  readonly column: string;
}

export function selected(
  rows: Collection,
  skipped: readonly string[],
  lists: readonly string[],
  keepsLevel: boolean,
): Collection {
  const names = [...namesOf(rows.columns), ...skipped];
  const [find, read] = [nameFinder(names), nameReader(names)];
  const given = splitList(names, lists).map((text): Item => {
    const renamed = find(text) === undefined ? renameIn(text) : undefined;
    return renamed
      ? { ...renamed, column: at('--select', () => read(renamed.column)) }
      : { name: read(text), column: read(text) };
  });
  const items = [...new Map(given.map((item) => [JSON.stringify(item), item])).values()];
  const nameOf = (column: string): string | undefined => items.find((item) => item.column === column)?.name;
  const totals = totalsIn(rows.columns);
  const keys = totals?.keys.flatMap((key) => nameOf(key) ?? []) ?? [];
  const hasKeys = keys.length === totals?.keys.length;
  if (keepsLevel && hasKeys && nameOf(totals.level) === undefined)
    items.push({ name: freeName(totals.level, among(namesOf(items))), column: totals.level });

  const result = items.some(({ name, column }) => name !== column)
    ? renamed(rows, items)
    : rows.select(...namesOf(items));
  const level = hasKeys && nameOf(totals.level);
  return level ? new Collection(withTotals(planOf(result), { level, keys })) : result;
}

/** Returns the name that a column has after `--select`. */
export function selectedAs(column: string, lists: readonly string[] = []): string {
  const items = lists.flatMap((list) => list.split(',')).flatMap((text) => renameIn(text) ?? []);
  return items.find((item) => nameFinder([column])(item.column))?.name ?? column;
}

function renameIn(text: string): Item | undefined {
  const [, quoted, plain, column] = /^\s*(?:"((?:[^"]|"")+)"|([^=]*[^=\s]))\s*=(.+)$/s.exec(text) ?? [];
  const name = quoted?.replaceAll('""', '"') ?? plain;
  return name === undefined || column === undefined ? undefined : { name, column };
}

/** The columns pass through free names, so that two can swap theirs and one can change only its letter case. */
function renamed(rows: Collection, items: readonly Item[]): Collection {
  const claim = nameClaimer([...namesOf(rows.columns), ...namesOf(items)]);
  const copies = items.map(({ name, column }) => ({ name: name === column ? name : claim(`as_${name}`), column }));
  const copied = (input: Collection, pairs: readonly Item[]): Collection =>
    pairs
      .filter(({ name, column }) => name !== column)
      .reduce((all, { name, column }) => all.derive(`${printName(name)} = ${printName(column)}`), input)
      .select(...namesOf(pairs));
  const last = items.map(({ name }, index) => ({ name, column: copies[index]?.name ?? name }));
  return at('--select', () => copied(copied(rows, copies), last));
}
