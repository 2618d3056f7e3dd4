/** Builds the SQL that computes, merges and retracts a rollup's states, for triggers, loads, refreshes and reads. */

import { nameInSubquery } from '../../../compile/relation.js';
import { chain, quoteName } from '../connection/connection.js';
import { accumulatorOf, type Naming, qualified, type Rollup } from './rollup.js';

/** Maps the name of each state column to its SQL. The keys and the dirty flag are not among them. */
export type Fields = ReadonlyMap<string, string>;

const COUNTED = '_keyfold_counted';

function fieldsOf(rollup: Rollup, way: 'ofOne' | 'ofMany', naming: Naming, hasMeans = false): Fields {
  const misfit = rollup.isMisfit(naming);
  return new Map([
    [rollup.rows, way === 'ofOne' ? '1' : 'count(*)'],
    [rollup.misfits, way === 'ofOne' || misfit === '0' ? misfit : `sum(${misfit})`],
    ...rollup.values.flatMap(({ source, stored, parts }) =>
      [...parts].map(
        ([part, name]) => [name, part[way](naming(source.name), stored, hasMeans ? naming(name) : undefined)] as const,
      ),
    ),
  ]);
}

/** Returns the states of a single row of the table. */
export function ofOneRow(rollup: Rollup, naming: Naming): Fields {
  return fieldsOf(rollup, 'ofOne', naming);
}

/** Merges each stored state with its counterpart in `other`. */
export function plus(rollup: Rollup, other: Naming): Fields {
  const own = qualified(rollup.storage);
  const counts = [rollup.rows, rollup.misfits].map(
    (name) => [name, `coalesce(${own(name)}, 0) + ${other(name)}`] as const,
  );
  const values = rollup.values.flatMap((value) =>
    [...value.parts].map(
      ([part, name]) =>
        [name, part.merge(accumulatorOf(value, own), accumulatorOf(value, other), value.stored)] as const,
    ),
  );
  return new Map([...counts, ...values]);
}

/** Retracts one row from each state. The effect of a type violation cannot be undone. */
export function minus(rollup: Rollup, row: Naming): Fields {
  const own = qualified(rollup.storage);
  const counts = [rollup.rows, rollup.misfits].map((name) => [name, `${own(name)} - ${row(name)}`] as const);
  const values = rollup.values.flatMap((value) =>
    [...value.parts].map(
      ([part, name]) =>
        [name, part.retract(accumulatorOf(value, own), accumulatorOf(value, row), value.stored)] as const,
    ),
  );
  const isLost = rollup.isWatched ? row(rollup.misfits) : '1';
  return new Map([...counts, ...values, [rollup.dirty, `case when ${isLost} then 1 else ${own(rollup.dirty)} end`]]);
}

/** Lists the names of the key and state columns, in the order of `groupsOf`. */
export function storedNames(rollup: Rollup): string {
  return [...rollup.keys.map(({ name }) => name), ...ofOneRow(rollup, quoteName).keys()].map(quoteName).join(', ');
}

/** Lists the state columns that one pass over the rows may leave null, each with its source column. */
export function mayNeedMeans({ values }: Rollup): { name: string; column: string }[] {
  return values.flatMap(({ source, parts }) =>
    [...parts].flatMap(([part, name]) => (part.mayNeedMean ? { name, column: source.name } : [])),
  );
}

/** Names the columns of `groupsOf`, or of any other subquery, under this alias. */
export function ofSubquery(alias: string): Naming {
  return (column) => qualified(alias)(nameInSubquery(column));
}

/** Selects the states of each group among the rows that `where` picks. */
export function groupsOf(rollup: Rollup, where: string, withMeans = false): string {
  const { name: table } = rollup.table;
  const rows = `from ${quoteName(table)} where ${where}`;
  const keysOf = (naming: Naming) => rollup.keys.map((key) => [key.name, key.sql(naming)] as const);
  const grouping = (naming: Naming): string => rollup.keys.map((key) => key.sql(naming)).join(', ') || 'null';
  const named = (values: (readonly [string, string])[]): string =>
    values.map(([name, value]) => `${value} as ${quoteName(nameInSubquery(name))}`).join(', ');
  const groups = (naming: Naming, from: string): string =>
    `select ${named([...keysOf(naming), ...fieldsOf(rollup, 'ofMany', naming, withMeans)])} ${from} group by ${grouping(naming)}`;

  const stored = qualified(table);
  const means = mayNeedMeans(rollup).map(
    ({ name, column }) => [name, `avg(${stored(column)}) over (partition by ${grouping(stored)})`] as const,
  );
  if (!withMeans || means.length === 0) return groups(stored, rows);
  const inputs = rollup.inputs.map(({ name }) => [name, stored(name)] as const);
  return groups(ofSubquery(table), `from (select ${named([...inputs, ...means])} ${rows}) as ${quoteName(table)}`);
}

/** Builds the test that the stored group has these keys. `is` makes a missing key match. */
export function hasKeys({ storage, keys }: Rollup, valueFor: (key: Rollup['keys'][number]) => string): string {
  return keys.map((key) => `${qualified(storage)(key.name)} is ${valueFor(key)}`).join(' and ') || '1';
}

/** Selects the states that count values, for each group in the table `groups`, by its `id`. */
export function countsOf(rollup: Rollup, held: string, where = '1'): { names: string[]; sql: string } | undefined {
  const [stored, own] = [qualified(rollup.table.name), qualified(COUNTED)];
  const tests = rollup.values.flatMap((value) =>
    [...value.parts].flatMap(([part, name]) => {
      const test = part.counts?.(`+${stored(value.source.name)}`, accumulatorOf(value, own));
      return test ? [{ name, test }] : [];
    }),
  );
  if (tests.length === 0) return undefined;
  const isOwn = rollup.keys.map((key) => `${own(key.name)} is ${key.sql(stored)}`);
  const isCounted = `(${chain(
    tests.map(({ test }) => test),
    'or',
  )})`;
  const counts = tests.map(({ test }, place) => `count(nullif(${test}, 0)) as c${place}`);
  return {
    names: tests.map(({ name }) => name),
    sql: `select ${own(rollup.storage)} as id, ${counts.join(', ')} from ${quoteName(rollup.table.name)} cross join ${held} as ${COUNTED} where ${[...isOwn, isCounted, where].join(' and ')} group by 1`,
  };
}
