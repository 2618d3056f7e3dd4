/**
 * The table, indexes and triggers of a rollup. An insert adds to its key's accumulator. An update or a delete
 * marks keys dirty, because subtracting would cancel reals and cannot undo a min or a max.
 *
 * None of this may make an app's write fail. So the accumulators have no constraint, which also leaves an outer
 * conflict clause nothing to override. And triggers look a row up where they could name `new.x`: if the app drops
 * column x, the bare name falls through to a column of the same name among the accumulators, and SQLite agrees.
 *
 * A rollup counts as whole only while its objects have exactly this text, so a change here idles every stored
 * rollup until it is refreshed.
 */
import { ROWID_NAMES } from '../../../compile/dialects/sqlite.js';
import { namesOf } from '../../../plan/columns.js';
import { quoteName } from '../connection.js';
import type { UniqueKey } from './eligibility.js';
import { ofOneRow, plus } from './fields.js';
import { qualified, type Rollup } from './rollup.js';

/** Their SQL, as `sqlite_schema` keeps it. */
export function storageSql(rollup: Rollup): string[] {
  const { storage, keys, values, inputs, dirty } = rollup;
  const definitions = [
    ...keys.map(
      ({ name, bucket, source }) => `${quoteName(name)} ${bucket ? 'text' : source.affinity.replace('none', 'blob')}`,
    ),
    ...[rollup.rows, rollup.misfits, ...values.flatMap(({ parts }) => [...parts.values()])].map(quoteName),
    `${quoteName(dirty)} default 0`,
    ...namesOf(inputs)
      .filter((name) => !namesOf(keys).includes(name))
      .map(quoteName),
  ];
  const indexed = keys.length > 0 ? namesOf(keys).map(quoteName).join(', ') : quoteName(dirty);
  return [
    `CREATE TABLE ${quoteName(storage)} (${quoteName(storage)} integer primary key, ${definitions.join(', ')})`,
    `CREATE INDEX ${quoteName(`${storage}_keys`)} on ${quoteName(storage)} (${indexed})`,
    `CREATE INDEX ${quoteName(`${storage}_dirty`)} on ${quoteName(storage)} (${indexed}) where ${quoteName(dirty)}`,
  ];
}

export function triggerSql(rollup: Rollup): string[] {
  const { storage, table, tableKeys, inputs } = rollup;
  const rowWhere = (condition: string): string => `from ${quoteName(table.name)} where ${condition}`;
  const isOld = matches(tableKeys.identity, 'old');
  const [oldRow, newRow] = [rowWhere(isOld), rowWhere(matches(tableKeys.identity, 'new'))];
  const replaced = tableKeys.unique.map((key) => rowWhere(matches(key, 'new')));
  const others = replaced.map((row) => `${row} and not (${isOld})`);

  const uniqueNames = tableKeys.unique.flatMap(namesOf);
  const changesRowid = inputs.some(({ name }) => table.primaryKey.includes(name)) ? ROWID_NAMES : [];
  const updateOf = (names: readonly string[]): string => `update of ${[...new Set(names)].map(quoteName).join(', ')}`;
  const update =
    inputs.some(({ generated }) => generated) || inputs.length === 0
      ? 'update'
      : updateOf([...namesOf(inputs), ...changesRowid]);
  const trigger = (
    name: string,
    event: string,
    statements: readonly string[],
    when: readonly string[] = [],
  ): string => {
    const condition = when.length > 0 ? ` when ${when.map((row) => `exists (select 1 ${row})`).join(' or ')}` : '';
    return `CREATE TRIGGER ${quoteName(`${storage}_${name}`)} ${event} on ${quoteName(table.name)}${condition} begin\n${statements.join(';\n')};\nend`;
  };
  const markDirty = (row: string): string =>
    `update ${quoteName(storage)} set ${quoteName(rollup.dirty)} = 1 where ${isKeyOf(rollup, row)} and exists (select 1 ${row})`;

  return [
    // Accumulators that another program deletes make the rollup unchecked.
    `CREATE TRIGGER ${quoteName(`${storage}_tampered`)} after delete on ${quoteName(storage)} begin
update _keyfold_rollups set schema_version = min(schema_version, 0) - 2 where id = ${rollup.record.id};
end`,
    trigger('insert', 'after insert', add(rollup, newRow)),
    trigger('delete', 'before delete', [markDirty(oldRow)]),
    trigger('update_from', `before ${update}`, [markDirty(oldRow)]),
    // A dirty key's accumulator is not read for results. It is still added to, so that its min and max bound its values.
    trigger('update_to', `after ${update}`, [...add(rollup, newRow), markDirty(newRow)]),
    trigger('insert_replaces', 'before insert', replaced.map(markDirty), replaced),
    trigger(
      'update_replaces',
      `before ${updateOf([...uniqueNames, ...table.primaryKey, ...ROWID_NAMES])}`,
      others.map(markDirty),
      others,
    ),
  ];
}

function matches(key: UniqueKey, version: 'new' | 'old'): string {
  const tests = key.map(({ name, collation, fallback }) => {
    const value = `${version}.${quoteName(name)}`;
    return `${quoteName(name)} = ${fallback ? `coalesce(${value}, ${fallback})` : value}${collation ? ` collate ${quoteName(collation)}` : ''}`;
  });
  return tests.join(' and ');
}

function isKeyOf({ storage, keys }: Rollup, row: string): string {
  if (keys.length === 0) return '1';
  return `(${namesOf(keys).map(qualified(storage)).join(', ')}) is (select ${keys.map((key) => key.sql(quoteName)).join(', ')} ${row})`;
}

/** Adds to the row's accumulator, or where that changes nothing, makes one. */
function add(rollup: Rollup, row: string): string[] {
  const storage = quoteName(rollup.storage);
  const one = ofOneRow(rollup, quoteName);
  const first = new Map([...rollup.keys.map((key) => [key.name, key.sql(quoteName)] as const), ...one]);
  const set = (fields: ReadonlyMap<string, string>): string =>
    `update ${storage} set (${[...fields.keys()].map(quoteName).join(', ')}) = (select ${[...fields.values()].join(', ')} ${row})`;
  return [
    `${set(plus(rollup, (name) => one.get(name) as string))} where ${isKeyOf(rollup, row)}`,
    `insert into ${storage} (${storage}) select null where changes() = 0`,
    `${set(first)} where ${storage} = last_insert_rowid() and changes() = 1`,
  ];
}
