/** The SQL that moves rows and accumulators about, for triggers, loads, refreshes and reads alike. */

import { nameInSubquery } from '../../../compile/relation.js';
import { quoteName } from '../connection.js';
import { accumulatorOf, type Naming, qualified, type Rollup } from './rollup.js';

/** SQL for each accumulator column but the keys and the dirty mark, by its name. */
export type Fields = ReadonlyMap<string, string>;

function fieldsOf(rollup: Rollup, way: 'ofOne' | 'ofMany', naming: Naming, hasMeans = false): Fields {
  const misfit = rollup.isMisfit(naming);
  return new Map([
    [rollup.rows, way === 'ofOne' ? '1' : 'count(*)'],
    [rollup.misfits, way === 'ofOne' || misfit === '0' ? misfit : `sum(${misfit})`],
    ...rollup.values.flatMap(({ source, parts }) =>
      [...parts].map(
        ([part, name]) =>
          [name, part[way](naming(source.name), source.type, hasMeans ? naming(name) : undefined)] as const,
      ),
    ),
  ]);
}

/** One row of the table as an accumulator. */
export function ofOneRow(rollup: Rollup, naming: Naming): Fields {
  return fieldsOf(rollup, 'ofOne', naming);
}

/** Each stored accumulator column plus its like in another accumulator. */
export function plus(rollup: Rollup, other: Naming): Fields {
  const own = qualified(rollup.storage);
  const counts = [rollup.rows, rollup.misfits].map(
    (name) => [name, `coalesce(${own(name)}, 0) + ${other(name)}`] as const,
  );
  const values = rollup.values.flatMap((value) =>
    [...value.parts].map(
      ([part, name]) =>
        [name, part.plus(accumulatorOf(value, own), accumulatorOf(value, other), value.source.type)] as const,
    ),
  );
  return new Map([...counts, ...values]);
}

/** The keys' names and the fields' names, in the order of `groupsOf`. */
export function storedNames(rollup: Rollup): string {
  return [...rollup.keys.map(({ name }) => name), ...ofOneRow(rollup, quoteName).keys()].map(quoteName).join(', ');
}

/** The accumulator columns that one pass over the rows may leave null, each with the table's column. */
export function mayNeedMeans({ values }: Rollup): { name: string; column: string }[] {
  return values.flatMap(({ source, parts }) =>
    [...parts].flatMap(([part, name]) => (part.mayNeedMean ? { name, column: source.name } : [])),
  );
}

export function allRows({ table }: Rollup): string {
  return `from ${quoteName(table.name)}`;
}

/** A column of `groupsOf`, or of any other subquery, under this alias. */
export function ofSubquery(alias: string): Naming {
  return (column) => qualified(alias)(nameInSubquery(column));
}

/** A select of an accumulator for each key among some rows. `rows` is a `from` clause that names the table. */
export function groupsOf(rollup: Rollup, rows: string, withMeans = false): string {
  const { name: table } = rollup.table;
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

/** Whether the stored accumulator has these keys. `is` makes a missing key match. */
export function hasKeys({ storage, keys }: Rollup, valueFor: (key: Rollup['keys'][number]) => string): string {
  return keys.map((key) => `${qualified(storage)(key.name)} is ${valueFor(key)}`).join(' and ') || '1';
}

/** A `from` clause, as lines, for the table's rows whose keys are dirty. Where none is, it does not touch the table. */
export function dirtyRows(rollup: Rollup): string[] {
  const [table, storage] = [quoteName(rollup.table.name), quoteName(rollup.storage)];
  const isDirty = qualified(rollup.storage)(rollup.dirty);
  const matches = `${isDirty} and ${hasKeys(rollup, (key) => key.sql(qualified(rollup.table.name)))}`;
  if (rollup.keys.some(({ bucket, column }) => !bucket && rollup.tableKeys.indexed.includes(column))) {
    return [`from ${storage} cross join ${table}`, `where ${matches}`];
  }
  return [
    `from (select 1 from ${storage} where ${isDirty} limit 1) cross join ${table}`,
    `where exists (select 1 from ${storage} where ${matches})`,
  ];
}
