/**
 * Reproduces a rollup's table, indexes and triggers exactly as the first release made them. The text is never run. It
 * only tells whether such a rollup is intact, so that it can serve until keyfold's next write replaces it.
 */

import { ROWID_NAMES } from '../../../compile/dialects/sqlite.js';
import { namesOf } from '../../../plan/columns.js';
import { affinityName } from '../catalog/tables.js';
import { listOf, quoteName } from '../connection/connection.js';
import type { UniqueKey } from './eligibility.js';
import { type Fields, merged, ofOneRow } from './fields.js';
import { qualified, type Rollup } from './rollup.js';

/** Some rows of the table, as a `from` clause with its `where`. */
type Rows = string;

interface Trigger {
  readonly name: string;
  readonly event: string;
  readonly statements: readonly string[];
  /** The trigger fires only if any of these rows exist. */
  readonly when?: readonly Rows[];
}

export function legacyObjectsSql(rollup: Rollup): string[] {
  // The first release's hour buckets kept a zone only if it was written as Z.
  const asThen = (sql: string): string =>
    sql.replace(/substr\(("(?:[^"]|"")*"), 12\) glob '\*\[Zz\+-\]\*'/g, "$1 like '%Z'");
  return [...storageSql(rollup), ...triggerSql(rollup).map(asThen)];
}

function storageSql({ storage, keys, values, inputs, rows, violations, dirty }: Rollup): string[] {
  const table = quoteName(storage);
  const namesakes = namesOf(inputs).filter((name) => !namesOf(keys).includes(name));
  const columns = [
    `${table} integer primary key`,
    ...keys.map((key) => `${quoteName(key.name)} ${key.bucket ? 'text' : affinityName(key.source)}`),
    ...[rows, violations, ...values.flatMap(({ states }) => [...states.values()])].map(quoteName),
    `${quoteName(dirty)} default 0`,
    ...namesakes.map(quoteName),
  ];
  const index = (name: string): string =>
    `CREATE INDEX ${quoteName(`${storage}_${name}`)} on ${table} (${listOf(keys.length > 0 ? namesOf(keys) : [dirty])})`;
  return [
    `CREATE TABLE ${table} (${columns.join(', ')})`,
    index('keys'),
    `${index('dirty')} where ${quoteName(dirty)}`,
  ];
}

function triggerSql(rollup: Rollup): string[] {
  const { storage, record, table } = rollup;
  const create = (on: string, { name, event, statements, when = [] }: Trigger): string => {
    const condition = when.length > 0 ? ` when ${when.map(exists).join(' or ')}` : '';
    const body = statements.map((statement) => `${statement};\n`).join('');
    return `CREATE TRIGGER ${quoteName(`${storage}_${name}`)} ${event} on ${quoteName(on)}${condition} begin\n${body}end`;
  };
  // The rollup becomes unchecked if another program deletes any of its groups.
  const markUnchecked = `update _keyfold_rollups set schema_version = min(schema_version, 0) - 2 where id = ${record.id}`;
  return [
    create(storage, { name: 'tampered', event: 'after delete', statements: [markUnchecked] }),
    ...triggersOnTable(rollup).map((trigger) => create(table.name, trigger)),
  ];
}

function triggersOnTable(rollup: Rollup): Trigger[] {
  const { table, tableKeys } = rollup;
  const rowsWhere = (condition: string): Rows => `from ${quoteName(table.name)} where ${condition}`;
  const isOld = matches(tableKeys.identity, 'old');
  const oldRow = rowsWhere(isOld);
  const newRow = rowsWhere(matches(tableKeys.identity, 'new'));
  // `or replace` removes the rows that share a unique key with the new one, and fires no delete trigger.
  const replaced = tableKeys.unique.map((key) => rowsWhere(matches(key, 'new')));
  const othersReplaced = replaced.map((rows) => `${rows} and not (${isOld})`);
  const update = updateOfInputs(rollup);
  const updateOfKeys = updateOf([...tableKeys.unique.flatMap(namesOf), ...table.primaryKey, ...ROWID_NAMES]);
  const dirty = (rows: Rows): string => markDirty(rollup, rows);

  return [
    { name: 'insert', event: 'after insert', statements: add(rollup, newRow) },
    { name: 'delete', event: 'before delete', statements: [dirty(oldRow)] },
    { name: 'update_from', event: `before ${update}`, statements: [dirty(oldRow)] },
    // A dirty group is not read for results. It is still added to, so that its min and max bound its values.
    { name: 'update_to', event: `after ${update}`, statements: [...add(rollup, newRow), dirty(newRow)] },
    { name: 'insert_replaces', event: 'before insert', statements: replaced.map(dirty), when: replaced },
    {
      name: 'update_replaces',
      event: `before ${updateOfKeys}`,
      statements: othersReplaced.map(dirty),
      when: othersReplaced,
    },
  ];
}

/** Any update can change a generated column, and an update of the row id can change a primary key. */
function updateOfInputs({ inputs, table }: Rollup): string {
  if (inputs.length === 0 || inputs.some(({ generated }) => generated)) return 'update';
  const readsKey = inputs.some(({ name }) => table.primaryKey.includes(name));
  return updateOf([...namesOf(inputs), ...(readsKey ? ROWID_NAMES : [])]);
}

function markDirty(rollup: Rollup, rows: Rows): string {
  return `update ${quoteName(rollup.storage)} set ${quoteName(rollup.dirty)} = 1 where ${isKeyOf(rollup, rows)} and ${exists(rows)}`;
}

/** Adds the row to its group, or creates the group if there is none. */
function add(rollup: Rollup, row: Rows): string[] {
  const storage = quoteName(rollup.storage);
  const alone = ofOneRow(rollup, quoteName);
  const added = merged(rollup, (name) => alone.get(name) as string);
  const withKeys = new Map([...rollup.keys.map((key) => [key.name, key.sql(quoteName)] as const), ...alone]);
  const set = (fields: Fields): string =>
    `update ${storage} set (${listOf(fields.keys())}) = (select ${[...fields.values()].join(', ')} ${row})`;
  return [
    `${set(added)} where ${isKeyOf(rollup, row)}`,
    `insert into ${storage} (${storage}) select null where changes() = 0`,
    `${set(withKeys)} where ${storage} = last_insert_rowid() and changes() = 1`,
  ];
}

/** Builds the test that a group is the row's. */
function isKeyOf({ storage, keys }: Rollup, row: Rows): string {
  if (keys.length === 0) return '1';
  const stored = namesOf(keys).map(qualified(storage));
  const ofRow = keys.map((key) => key.sql(quoteName));
  return `(${stored.join(', ')}) is (select ${ofRow.join(', ')} ${row})`;
}

/** Whether a row of the table has the same key as the trigger's old or new one. */
function matches(key: UniqueKey, version: 'new' | 'old'): string {
  const tests = key.map(({ name, collation, fallback }) => {
    const given = `${version}.${quoteName(name)}`;
    const stored = fallback ? `coalesce(${given}, ${fallback})` : given;
    return `${quoteName(name)} = ${stored}${collation ? ` collate ${quoteName(collation)}` : ''}`;
  });
  return tests.join(' and ');
}

function exists(rows: Rows): string {
  return `exists (select 1 ${rows})`;
}

function updateOf(names: readonly string[]): string {
  return `update of ${listOf(new Set(names))}`;
}
