/** Builds the SQL that computes, merges and retracts a rollup's states, for triggers, loads, refreshes and reads. */

import { nameInSubquery } from '../../../compile/relation.js';
import { chain, quoteName } from '../connection/connection.js';
import { accumulatorOf, type Naming, qualified, type Rollup } from './rollup.js';

/** Maps the name of each state column to its SQL. The keys and the dirty flag are not among them. */
export type Fields = ReadonlyMap<string, string>;

const COUNTED = '_keyfold_counted';

function fieldsOf(rollup: Rollup, way: 'ofOne' | 'ofMany', naming: Naming, hasMeans = false): Fields {
  const violation = rollup.hasViolation(naming);
  return new Map([
    [rollup.rows, way === 'ofOne' ? '1' : 'count(*)'],
    [rollup.violations, way === 'ofOne' || violation === '0' ? violation : `sum(${violation})`],
    ...rollup.values.flatMap(({ source, stored, states }) =>
      [...states].map(
        ([state, name]) =>
          [name, state[way](naming(source.name), stored, hasMeans ? naming(name) : undefined)] as const,
      ),
    ),
  ]);
}

/** Returns the states of a single row of the table. */
export function ofOneRow(rollup: Rollup, naming: Naming): Fields {
  return fieldsOf(rollup, 'ofOne', naming);
}

/** Merges each stored state with its counterpart in `other`. */
export function merged(rollup: Rollup, other: Naming): Fields {
  const own = qualified(rollup.storage);
  const count = (name: string) => [name, `coalesce(${own(name)}, 0) + ${other(name)}`] as const;
  return new Map([count(rollup.rows), count(rollup.violations), ...applyToStates(rollup, 'merge', other)]);
}

function applyToStates({ storage, values }: Rollup, step: 'merge' | 'retract', other: Naming): [string, string][] {
  return values.flatMap((value) => {
    const [own, operand] = [accumulatorOf(value, qualified(storage)), accumulatorOf(value, other)];
    return [...value.states].map(([state, name]): [string, string] => [name, state[step](own, operand, value.stored)]);
  });
}

/** Retracts one row from each state. The effect of a type violation cannot be undone. */
export function retracted(rollup: Rollup, row: Naming): Fields {
  const own = qualified(rollup.storage);
  const counts = [rollup.rows, rollup.violations].map((name) => [name, `${own(name)} - ${row(name)}`] as const);
  const values = applyToStates(rollup, 'retract', row);
  const isLost = rollup.tracksStaleness ? row(rollup.violations) : '1';
  return new Map([...counts, ...values, [rollup.dirty, `case when ${isLost} then 1 else ${own(rollup.dirty)} end`]]);
}

/** Lists the names of the key and state columns, in the order of `groupsOf`. */
export function storedNames(rollup: Rollup): string {
  return [...rollup.keys.map(({ name }) => name), ...ofOneRow(rollup, quoteName).keys()].map(quoteName).join(', ');
}

/** Lists the state columns that one pass over the rows may leave null, each with its source column. */
export function mayNeedMeans({ values }: Rollup): { name: string; column: string }[] {
  return values.flatMap(({ source, states }) =>
    [...states].flatMap(([state, name]) => (state.mayNeedMean ? { name, column: source.name } : [])),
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
  const select = (naming: Naming, from: string): string =>
    `select ${named([...keysOf(naming), ...fieldsOf(rollup, 'ofMany', naming, withMeans)])} ${from} group by ${grouping(naming)}`;

  const stored = qualified(table);
  const means = mayNeedMeans(rollup).map(
    ({ name, column }) => [name, `avg(${stored(column)}) over (partition by ${grouping(stored)})`] as const,
  );
  if (!withMeans || means.length === 0) return select(stored, rows);
  const inputs = rollup.inputs.map(({ name }) => [name, stored(name)] as const);
  return select(ofSubquery(table), `from (select ${named([...inputs, ...means])} ${rows}) as ${quoteName(table)}`);
}

/** Builds the test that the stored group has these keys. `is` makes a missing key match. */
export function hasKeys({ storage, keys }: Rollup, valueFor: (key: Rollup['keys'][number]) => string): string {
  return keys.map((key) => `${qualified(storage)(key.name)} is ${valueFor(key)}`).join(' and ') || '1';
}

/** Selects the states that count values, for each group in the table `groups`, by its `id`. */
export function countsOf(rollup: Rollup, groups: string, where = '1'): { names: string[]; sql: string } | undefined {
  const [stored, own] = [qualified(rollup.table.name), qualified(COUNTED)];
  const tests = rollup.values.flatMap((value) =>
    [...value.states].flatMap(([state, name]) => {
      const test = state.counts?.(`+${stored(value.source.name)}`, accumulatorOf(value, own));
      return test ? [{ name, test }] : [];
    }),
  );
  if (tests.length === 0) return undefined;
  const isOwn = rollup.keys.map((key) => `${own(key.name)} is ${key.sql(stored)}`);
  const conditions = tests.map(({ test }) => test);
  const isCounted = `(${chain(conditions, 'or')})`;
  const counts = tests.map(({ test }, place) => `count(nullif(${test}, 0)) as c${place}`);
  return {
    names: tests.map(({ name }) => name),
    sql: `select ${own(rollup.storage)} as id, ${counts.join(', ')} from ${quoteName(rollup.table.name)} cross join ${groups} as ${COUNTED} where ${[...isOwn, isCounted, where].join(' and ')} group by 1`,
  };
}
