/**
 * Triggers on the app's table append each write to the rollup's *log*, and do nothing else. They hold none of the rollup's
 * expressions, so any client's SQLite can run them. The log tells which rows have left the table since the groups were last
 * merged, and which have entered it.
 *
 * For a table without unique keys, an entry is a copy of the old or the new row, with a sign. But `or replace` removes rows
 * and fires no trigger for them. So for any other table, an entry has only the row's unique keys, and the *ledger* has a copy
 * of each row as it was last merged. Every ledger row that shares a key with an entry has left, and what the table now holds
 * under those identities has entered. That is true in whichever order the triggers fired.
 *
 * Entry 0 holds SQLite's schema version when the rollup was last known to be intact. A log without it has missed writes, and
 * so has a full one. The triggers add to neither.
 *
 * None of this may make an app's write or migration fail. So the triggers do not name their own table, which
 * `legacy_alter_table` would leave behind. A rollup counts as intact only while its objects have exactly this text.
 */

import { ROWID_NAMES } from '../../../compile/dialects/sqlite.js';
import { nameInSubquery } from '../../../compile/relation.js';
import { namesOf } from '../../../plan/columns.js';
import { affinityName, type SqliteColumn } from '../catalog/tables.js';
import { listOf, quoteName } from '../connection/connection.js';
import type { UniqueKey } from './eligibility.js';
import type { RollupRecord } from './record.js';
import type { Rollup } from './rollup.js';
import { definitionComment, prefixesOf } from './store.js';

export const MAX_LOG_ENTRIES = 1_000_000;

export const logOf = (record: Pick<RollupRecord, 'id'>): string => quoteName(`${prefixesOf(record)[0]}log`);
export const ledgerOf = ({ record }: Rollup): string => quoteName(`${prefixesOf(record)[0]}ledger`);
export const objectName = ({ record }: Rollup, name: string): string => quoteName(prefixesOf(record)[1] + name);
export const tableOf = ({ table }: Rollup): string => `main.${quoteName(table.name)}`;

/** Gives the number of entries, or the maximum if the log has missed writes. */
export function lengthOf({ record }: Rollup): string {
  return `coalesce((select max(entry) from ${logOf(record)}), ${MAX_LOG_ENTRIES})`;
}

/** The log and the ledger name their columns by position: `i0` for the identity, and `c0` for these copied ones. */
function copiedColumns({ inputs, table, traits }: Rollup): SqliteColumn[] {
  const names = new Set([...namesOf(inputs), ...traits.unique.flatMap(namesOf)]);
  return [...names].flatMap((name) => table.columns.filter((column) => column.name === name));
}

function copyName(rollup: Rollup, name: string): string {
  return `c${namesOf(copiedColumns(rollup)).indexOf(name)}`;
}

function loggedColumns(rollup: Rollup): SqliteColumn[] {
  const { needsLedger, unique } = rollup.traits;
  return copiedColumns(rollup).filter(({ name }) => !needsLedger || unique.flatMap(namesOf).includes(name));
}

const identityNames = ({ traits }: Rollup): string[] => traits.identity.map((_, place) => `i${place}`);
const collate = ({ collation }: UniqueKey[number]): string =>
  collation === 'BINARY' ? '' : ` collate ${quoteName(collation)}`;

/** A log that holds only the definition stands for a rollup that cannot be built at present. */
export function logSql(record: RollupRecord, columns: readonly string[] = []): string {
  const all = ['entry integer primary key', 'sign', 'spare', ...columns];
  return `CREATE TABLE ${logOf(record)} (${definitionComment(record)} ${all.join(', ')})`;
}

/** Returns the SQL of the log and the ledger, as `sqlite_schema` keeps it. */
export function captureTables(rollup: Rollup): string[] {
  const { record, table, traits } = rollup;
  const copy = (column: SqliteColumn): string => `${copyName(rollup, column.name)} ${affinityName(column)}`;
  const identity = traits.identity.map((part, place) => {
    const column = table.columns.find(({ name }) => name === part.name);
    return `i${place} ${column ? affinityName(column) : 'integer'}${collate(part)}`;
  });
  const log = logSql(record, [...(traits.needsLedger ? identity : []), ...loggedColumns(rollup).map(copy)]);
  if (!traits.needsLedger) return [log];
  const columns = [
    ...identity,
    ...copiedColumns(rollup).map(copy),
    `primary key (${identityNames(rollup).join(', ')})`,
  ];
  return [log, `CREATE TABLE ${ledgerOf(rollup)} (${columns.join(', ')})${table.hasRowid ? '' : ' without rowid'}`];
}

export function captureIndexes(rollup: Rollup): string[] {
  const keys = rollup.traits.unique.map((key, place) => {
    const columns = key.map((part) => copyName(rollup, part.name) + collate(part));
    return `CREATE INDEX ${objectName(rollup, `unique_${place}`)} on ${ledgerOf(rollup)} (${columns.join(', ')})`;
  });
  const spare = `CREATE UNIQUE INDEX ${objectName(rollup, 'spare')} on ${logOf(rollup.record)} (spare) where spare`;
  return [...keys, spare];
}

/** The last trigger is on the app's table. */
export function triggerSql(rollup: Rollup): string[] {
  const { record, table, traits } = rollup;
  const [log, on] = [logOf(record), `on ${quoteName(table.name)}`];
  const trigger = (name: string, event: string, statements: readonly string[], comment = ''): string =>
    `CREATE TRIGGER ${objectName(rollup, name)} ${event} begin${comment}\n${statements.map((each) => `${each};\n`).join('')}end`;
  const giveUp = [`delete from ${log}`];
  const tampered = [rollup.groups, ...(traits.needsLedger ? [ledgerOf(rollup)] : [])].map((own, place) =>
    trigger(`tampered_${place}`, `after delete on ${own}`, giveUp),
  );

  // Without a ledger, a write that names a row id may replace a row unseen. Before an insert, one that is not given is -1.
  const rowid = `new.${quoteName(traits.identity[0]?.name ?? '')}`;
  const byRowid = [
    trigger('rowid_given', `before insert ${on} when ${rowid} <> -1`, giveUp),
    trigger('rowid_changed', `after update of ${listOf(ROWID_NAMES)} ${on}`, giveUp),
  ];

  // Any update can change a generated column, and an update of the row id can change a primary key.
  const copied = copiedColumns(rollup);
  const watched = new Set([...namesOf(copied), ...table.primaryKey, ...ROWID_NAMES]);
  const update =
    traits.hasPartialKey || copied.some(({ generated }) => generated) ? 'update' : `update of ${listOf(watched)}`;
  const hasRoom = `when (select max(entry) from ${log}) < ${MAX_LOG_ENTRIES}`;
  const [left, entered] = [append(rollup, 'old'), append(rollup, 'new')];
  const logging = (traits.canBeInterrupted ? ['before', 'after'] : ['after']).flatMap((time) => [
    trigger(`${time}_delete`, `${time} delete ${on} ${hasRoom}`, left),
    trigger(`${time}_update`, `${time} ${update} ${on} ${hasRoom}`, [...left, ...entered]),
    trigger(`${time}_insert`, `${time} insert ${on} ${hasRoom}`, entered, ` ${definitionComment(record)}`),
  ]);
  if (traits.needsLedger) return [...tampered, ...logging];
  return [...tampered, ...byRowid, trigger('rowid_taken', `after insert ${on} when ${rowid} = -1`, giveUp), ...logging];
}

/**
 * The columns are copied in a way that lets the app drop them. If x is gone, `new.x` falls through to the subquery of that name.
 * And ALTER TABLE leaves the names in a second conflict clause as they are, so that also holds for a column that is renamed first.
 * That clause makes a write four times as slow, so a table that keyfold made, which no schema tool migrates, goes without it.
 */
function append(rollup: Rollup, version: 'old' | 'new'): string[] {
  const { record, traits } = rollup;
  const identity = traits.identity.map(({ name }) => `${version}.${quoteName(name)}`);
  const [columns, values] = traits.needsLedger
    ? [identityNames(rollup), identity]
    : [['sign'], [version === 'old' ? '-1' : '1']];
  const names = traits.needsLedger && version === 'old' ? [] : namesOf(loggedColumns(rollup));
  const copies = names.map((name) => copyName(rollup, name));
  const select = (some: readonly string[]): string => {
    const absent = some.map((name) => `null as ${quoteName(name)}`);
    return `(select ${some.map((name) => `(select ${version}.${quoteName(name)})`).join(', ')} from (select ${absent.join(', ')}) as ${version})`;
  };
  const insert = (into: readonly string[], given: readonly string[]): string =>
    `insert into ${logOf(record)} (${into.join(', ')}) values (${given.join(', ')})`;
  if (names.length === 0 || rollup.table.ingested)
    return [insert([...columns, ...copies], [...values, ...names.map((name) => select([name]))])];
  const copy = `(${copies.join(', ')}) = ${select(names)}`;
  const conflicts = `on conflict (spare) where spare do nothing on conflict (entry) do update set ${copy}`;
  return [insert(columns, values), `${insert(['entry'], ['last_insert_rowid()'])} ${conflicts}`];
}

/** Selects the identity of each row that may have changed, once. */
export function changedIdentities(rollup: Rollup): string {
  const [log, names] = [logOf(rollup.record), identityNames(rollup)];
  const replaced = rollup.traits.unique.map((key) => {
    const tests = key.map(
      (part) => `old.${copyName(rollup, part.name)} = new.${copyName(rollup, part.name)}${collate(part)}`,
    );
    return `select ${names.map((name) => `old.${name}`).join(', ')} from ${log} as new cross join ${ledgerOf(rollup)} as old on ${tests.join(' and ')}`;
  });
  return [`select distinct ${names.join(', ')} from ${log} where entry > 0`, ...replaced].join(' union ');
}

/** A `from` clause with rows that have the table's name and the rollup's inputs, and their sign. */
export interface SignedRows {
  readonly from: string;
  readonly sign: string;
  /** Whether the rows are the table's own, and not a subquery's. */
  readonly isTable?: boolean;
}

/** `changed` names the result of `changedIdentities`. */
export function changesOf(rollup: Rollup, changed: string): SignedRows[] {
  const { record, table, inputs, traits } = rollup;
  const own = quoteName(table.name);
  const aliasOf = (name: string): string => quoteName(nameInSubquery(name));
  const copies = inputs.map(({ name }) => `, ${copyName(rollup, name)} as ${aliasOf(name)}`).join('');
  if (!traits.needsLedger)
    return [
      {
        from: `(select sign as _keyfold_sign${copies} from ${logOf(record)} where entry > 0) as ${own}`,
        sign: '_keyfold_sign',
      },
    ];
  const current = inputs.map(({ name }) => `, ${own}.${quoteName(name)} as ${aliasOf(name)}`).join('');
  return [
    {
      from: `(select 1${copies} from ${changed} cross join ${ledgerOf(rollup)} using (${identityNames(rollup).join(', ')})) as ${own}`,
      sign: '-1',
    },
    { from: `(select 1${current} from ${rowsAmong(rollup, changed)}) as ${own}`, sign: '1' },
  ];
}

function rowsAmong(rollup: Rollup, changed: string): string {
  const own = quoteName(rollup.table.name);
  const tests = rollup.traits.identity.map(
    (part, place) => `${own}.${quoteName(part.name)} = _keyfold_among.i${place} collate ${quoteName(part.collation)}`,
  );
  return `${changed} as _keyfold_among cross join ${tableOf(rollup)} on ${tests.join(' and ')}`;
}

/** Selects the ledger's columns from the table: all rows, or those among `changed`. */
export function ledgerRows(rollup: Rollup, changed?: string): string {
  const names = namesOf([...rollup.traits.identity, ...copiedColumns(rollup)]);
  const columns = names.map((name) => `${quoteName(rollup.table.name)}.${quoteName(name)}`);
  return `select ${columns.join(', ')} from ${changed ? rowsAmong(rollup, changed) : tableOf(rollup)}`;
}

/** Returns the statements that bring the ledger up to date. The last one makes the log give up, as any delete does. */
export function ledgerUpdates(rollup: Rollup): string[] {
  if (!rollup.traits.needsLedger) return [];
  const [ledger, identity, changed] = [
    ledgerOf(rollup),
    identityNames(rollup).join(', '),
    `(${changedIdentities(rollup)})`,
  ];
  const copies = copiedColumns(rollup).map((_, place) => `c${place}`);
  const settings = [...identityNames(rollup), ...copies].map((name) => `${name} = excluded.${name}`);
  const gone = `select * from ${changed} except select ${identity} from (select _keyfold_among.* from ${rowsAmong(rollup, changed)})`;
  return [
    `insert into ${ledger} ${ledgerRows(rollup, changed)} where 1 on conflict do update set ${settings.join(', ')}`,
    `delete from ${ledger} where (${identity}) in (${gone})`,
  ];
}

/** Tests whether the ledger and the table agree on every row that the log does not name. */
export function ledgerAgrees(rollup: Rollup): string {
  const [ledger, identity] = [ledgerOf(rollup), identityNames(rollup).join(', ')];
  const [kept, current] = [
    `select * from ${ledger}`,
    `select * from ${ledger} where 0 union all ${ledgerRows(rollup)}`,
  ];
  const differs = (a: string, b: string): string =>
    `exists (select ${identity} from (select * from (${a}) except select * from (${b})) except select * from (${changedIdentities(rollup)}))`;
  return `select not ${differs(kept, current)} and not ${differs(current, kept)} as agrees`;
}
