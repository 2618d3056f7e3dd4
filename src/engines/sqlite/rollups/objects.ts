/**
 * The tables, indexes and triggers of a rollup. A row that enters the app's table is merged into its group's states, and one
 * that leaves is retracted from them.
 *
 * None of this may make an app's write or migration fail. So the triggers on its table do not name that table, which
 * `legacy_alter_table` would leave behind. They only copy the row into the rollup's *inbox*, whose own triggers do the rest.
 *
 * `or replace` removes rows and fires no trigger for them. So where the table has unique keys, the *ledger* keeps those
 * keys and the inputs of each row, and a row that enters first removes those that it conflicts with.
 *
 * A rollup counts as intact only while its objects have exactly this text, spaces and all. So a change here needs a
 * migration, or it idles every stored rollup until it is refreshed.
 */

import { ROWID_NAMES } from '../../../compile/dialects/sqlite.js';
import { nameClaimer, namesOf } from '../../../plan/columns.js';
import { affinityName } from '../catalog/tables.js';
import { listOf, quoteName } from '../connection/connection.js';
import type { UniqueKey } from './eligibility.js';
import { type Fields, hasKeys, merged, ofOneRow, retracted } from './fields.js';
import { writeTracking } from './nested-writes.js';
import { type Naming, qualified, type Rollup } from './rollup.js';
import { dirtyFlag } from './stale.js';
import { definitionComment } from './store.js';

const NEW = qualified('new');

/** Databases store these column names of the inbox. An update of `copied`, `enters` or `leaves` fires that step. */
type Inbox = Record<'table' | 'slot' | 'spare' | 'copied' | 'enters' | 'leaves' | 'group' | 'misfit', string>;

function inboxOf({ storage, copied, keys }: Rollup): Inbox {
  const claim = nameClaimer([...namesOf(copied), ...namesOf(keys)]);
  const own = ['slot', 'spare', 'copied', 'enters', 'leaves', 'group', 'misfit'].map((name) => [
    name,
    quoteName(claim(name)),
  ]);
  return { ...Object.fromEntries(own), table: quoteName(`${storage}_inbox`) };
}

export function ledgerOf({ storage, tableKeys }: Rollup): string | undefined {
  return tableKeys.declared.length > 0 ? quoteName(`${storage}_ledger`) : undefined;
}

/** Only a row with a whole key can be replaced. */
export function isInLedger({ tableKeys }: Rollup, naming: Naming): string {
  return tableKeys.declared
    .map((key) => key.map(({ name }) => `${naming(name)} is not null`).join(' and '))
    .join(' or ');
}

function keyColumn(key: Rollup['keys'][number]): string {
  return `${quoteName(key.name)} ${key.bucket ? 'text' : affinityName(key.source)}`;
}

/** The states have no constraint, so an app's conflict clause changes nothing. */
export function stateTableSql(
  { storage, keys, values, rows, violations, dirty, record }: Rollup,
  path: string,
): string {
  const columns = [
    `${definitionComment(record)} ${quoteName(storage)} integer primary key`,
    ...keys.map(keyColumn),
    ...[rows, violations, ...values.flatMap(({ states }) => [...states.values()])].map(quoteName),
    `${quoteName(dirty)} default 0`,
  ];
  return `CREATE TABLE ${path} (${columns.join(', ')})`;
}

/** Returns the tables' SQL as `sqlite_schema` keeps it. */
export function tableSql(rollup: Rollup): string[] {
  const { storage, keys, copied } = rollup;
  const [inbox, ledger] = [inboxOf(rollup), ledgerOf(rollup)];
  const copies = copied.map((column) => `${quoteName(column.name)} ${affinityName(column)}`);
  const unique = [inbox.slot, inbox.spare].map((name) => `${name} unique`);
  const steps = [...unique, inbox.copied, inbox.enters, inbox.leaves, inbox.group, inbox.misfit];
  return [
    stateTableSql(rollup, quoteName(storage)),
    `CREATE TABLE ${inbox.table} (${[...steps, ...copies, ...keys.filter(({ bucket }) => bucket).map(keyColumn)].join(', ')})`,
    ...(ledger ? [`CREATE TABLE ${ledger} (${copies.join(', ')})`] : []),
  ];
}

export function indexSql(rollup: Rollup): string[] {
  const { storage, keys, dirty, tableKeys } = rollup;
  const index = (name: string, table: string | undefined, columns: string): string =>
    `CREATE INDEX ${quoteName(`${storage}_${name}`)} on ${table} (${columns})`;
  const collated = (key: UniqueKey): string =>
    key.map(({ name, collation = 'BINARY' }) => `${quoteName(name)} collate ${quoteName(collation)}`).join(', ');
  const table = quoteName(storage);
  return [
    // A filter on any one key finds its groups as quickly as an index of the app's would find its rows.
    ...keys.map(({ name }, place) => index(`key_${place}`, table, listOf(place === 0 ? namesOf(keys) : [name]))),
    `${index('dirty', table, quoteName(dirty))} where ${quoteName(dirty)}`,
    ...tableKeys.declared.map((key, place) => index(`unique_${place}`, ledgerOf(rollup), collated(key))),
  ];
}

/** The last trigger is on the app's table. */
export function triggerSql(rollup: Rollup): string[] {
  const { storage, table, copied, tableKeys } = rollup;
  const [inbox, ledger] = [inboxOf(rollup), ledgerOf(rollup)];
  const trigger = (name: string, event: string, statements: readonly string[]): string =>
    `CREATE TRIGGER ${quoteName(`${storage}_${name}`)} ${event} begin\n${statements.map((each) => `${each};\n`).join('')}end`;

  // A restore that fills the app's table has made these rows already. What another program deletes is lost.
  const byOthers = `when not exists (select 1 from ${inbox.table})`;
  const guards = [quoteName(storage), ...(ledger ? [ledger] : [])].flatMap((own, place) => [
    trigger(`restored_${place}`, `before insert on ${own} ${byOthers}`, ['select raise(ignore)']),
    trigger(`tampered_${place}`, `after delete on ${own} ${byOthers}`, [markUnchecked(rollup)]),
  ]);

  const on = `on ${quoteName(table.name)}`;
  const pass = (version: 'old' | 'new'): string[] => [
    copyRow(rollup, inbox, version),
    `update ${inbox.table} set ${version === 'old' ? inbox.leaves : inbox.enters} = 1`,
    `delete from ${inbox.table}`,
  ];
  // Any update can change a generated column, and an update of the row id can change a primary key.
  const update = copied.some(({ generated }) => generated)
    ? 'update'
    : `update of ${listOf(new Set([...namesOf(copied), ...ROWID_NAMES]))}`;
  // A vacuum renumbers bare row ids, so the ledger cannot know them. Before an insert, one that is not given is -1.
  const rowid = tableKeys.bareRowid && NEW(tableKeys.bareRowid);
  const byRowid = [
    ['rowid_given', `before insert ${on} when ${rowid} <> -1`],
    ['rowid_taken', `after insert ${on} when ${rowid} = -1`],
    ['rowid_changed', `after update of ${listOf(ROWID_NAMES)} ${on}`],
  ] as const;

  const tracking = Object.entries({ insert: 'insert', update, delete: 'delete' }).flatMap(([name, event]) => {
    if (rollup.interruptibleWrites.length === 0) return [];
    const isInterruptible = rollup.interruptibleWrites.some((each) => each === name);
    return Object.entries(writeTracking(rollup.record.id, isInterruptible)).map(([time, statement]) =>
      trigger(`${time}_${name}`, `${time} ${event} ${on}`, [statement]),
    );
  });
  return [
    ...guards,
    ...tracking,
    trigger('copied', `after update of ${inbox.copied} on ${inbox.table}`, findGroup(rollup, inbox)),
    trigger('enters', `after update of ${inbox.enters} on ${inbox.table}`, enter(rollup, inbox)),
    trigger('leaves', `after update of ${inbox.leaves} on ${inbox.table}`, leave(rollup, inbox)),
    ...(rowid ? byRowid.map(([name, event]) => trigger(name, event, [markUnchecked(rollup)])) : []),
    trigger('insert', `after insert ${on}`, pass('new')),
    trigger('delete', `after delete ${on}`, pass('old')),
    trigger('update', `after ${update} ${on}`, [...pass('old'), ...pass('new')]),
  ];
}

/** Returns a statement that makes the rollup unchecked. */
function markUnchecked({ record }: Rollup): string {
  return `update _keyfold_rollups set schema_version = min(schema_version, 0) - 2 where id = ${record.id}`;
}

/**
 * If the app drops column x, `new.x` falls through to the subquery of that name. And ALTER TABLE leaves the names in a second
 * conflict clause as they are, so that also holds for a column that is renamed first.
 */
function copyRow({ copied }: Rollup, inbox: Inbox, version: 'old' | 'new'): string {
  const names = namesOf(copied).map(quoteName);
  const values = ['1', ...names.map((name) => `(select ${version}.${name})`)];
  const absent = ['1', ...names.map((name) => `null as ${name}`)];
  const row = `(${[inbox.copied, ...names].join(', ')}) = (select ${values.join(', ')} from (select ${absent.join(', ')}) as ${version})`;
  return `insert into ${inbox.table} (${inbox.slot}) values (1), (1) on conflict (${inbox.spare}) do nothing on conflict (${inbox.slot}) do update set ${row}`;
}

function findGroup(rollup: Rollup, inbox: Inbox): string[] {
  const storage = quoteName(rollup.storage);
  const buckets = rollup.keys.flatMap((key) => (key.bucket ? `${quoteName(key.name)} = ${key.sql(quoteName)}` : []));
  const isOwn = hasKeys(rollup, ({ name }) => `${inbox.table}.${quoteName(name)}`);
  return [
    `update ${inbox.table} set ${[...buckets, `${inbox.misfit} = ${rollup.hasViolation(quoteName)}`].join(', ')}`,
    `update ${inbox.table} set ${inbox.group} = (select ${storage} from ${storage} where ${isOwn})`,
  ];
}

function change(rollup: Rollup, group: string, fields: Fields): string {
  const storage = quoteName(rollup.storage);
  const settings = [...fields].map(([name, value]) => `${quoteName(name)} = ${value}`);
  return `update ${storage} set ${settings.join(', ')} where ${storage} = ${group}`;
}

function rowStates(rollup: Rollup, inbox: Inbox): Naming {
  const alone = new Map(ofOneRow(rollup, NEW)).set(rollup.violations, `new.${inbox.misfit}`);
  return (name) => alone.get(name) as string;
}

function enter(rollup: Rollup, inbox: Inbox): string[] {
  const { storage, keys, copied, dirty, tableKeys } = rollup;
  const [ledger, names] = [ledgerOf(rollup), listOf(namesOf(copied))];
  const group = `coalesce(new.${inbox.group}, last_insert_rowid())`;
  const replace = (key: UniqueKey): string[] => {
    const replaced = `from ${ledger} where ${conflicts(key, ledger)}`;
    return [
      `update ${inbox.table} set (${inbox.copied}, ${names}) = (select 1, ${names} ${replaced}) where exists (select 1 ${replaced})`,
      `update ${inbox.table} set ${inbox.leaves} = 1 where changes() > 0`,
    ];
  };
  return [
    `insert into ${quoteName(storage)} (${listOf([storage, ...namesOf(keys)])}) select ${['null', ...namesOf(keys).map(NEW)].join(', ')} where new.${inbox.group} is null`,
    change(rollup, group, merged(rollup, rowStates(rollup, inbox))),
    change(rollup, group, new Map([[dirty, dirtyFlag(rollup)]])),
    ...tableKeys.declared.flatMap(replace),
    ...(ledger
      ? [`insert into ${ledger} select ${namesOf(copied).map(NEW).join(', ')} where ${isInLedger(rollup, NEW)}`]
      : []),
  ];
}

function leave(rollup: Rollup, inbox: Inbox): string[] {
  const [storage, ledger, group] = [quoteName(rollup.storage), ledgerOf(rollup), `new.${inbox.group}`];
  const isOwn = rollup.tableKeys.declared.map((key) => conflicts(key, ledger)).join(' or ');
  return [
    `${markUnchecked(rollup)} and ${group} is null`,
    change(rollup, group, retracted(rollup, rowStates(rollup, inbox))),
    change(rollup, group, new Map([[rollup.dirty, dirtyFlag(rollup)]])),
    `delete from ${storage} where ${storage} = ${group} and ${quoteName(rollup.rows)} = 0`,
    ...(ledger ? [`delete from ${ledger} where ${isOwn}`] : []),
  ];
}

/** Whether a row of the ledger has the same key as the one in the inbox. */
function conflicts(key: UniqueKey, ledger: string | undefined): string {
  return key
    .map(
      ({ name, collation = 'BINARY' }) => `${ledger}.${quoteName(name)} = ${NEW(name)} collate ${quoteName(collation)}`,
    )
    .join(' and ');
}
