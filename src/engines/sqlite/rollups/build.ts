import { namesOf } from '../../../plan/columns.js';
import { OWN_PREFIX } from '../../engine.js';
import { type Connection, listOf, quoteName } from '../connection/connection.js';
import { countsOf, groupsOf, hasKeys, mayNeedMeans, merged, storedNames } from './fields.js';
import { indexSql, isInLedger, ledgerOf, stateTableSql, tableSql, triggerSql } from './objects.js';
import { qualified, type Rollup, storageOf } from './rollup.js';
import { dirtyFlag } from './stale.js';
import type { RollupRecord } from './store.js';

const FRESH = `${OWN_PREFIX}fresh`;
const FEW_GROUPS = 2000;
const LOOKUP_KILOBYTES = 40_000;

export async function build(connection: Connection, rollup: Rollup): Promise<void> {
  const storage = quoteName(rollup.storage);
  await dropObjects(connection, rollup.record, 'all');
  await run(connection, [...tableSql(rollup), ...intoLedger(rollup, '1'), ...indexSql(rollup)]);
  await aggregate(connection, rollup, storage, '1');
  await finish(connection, rollup);
}

/** Adds the rows that `where` picks, to a rollup whose triggers were dropped before they came. */
export async function merge(connection: Connection, rollup: Rollup, where: string): Promise<void> {
  const [storage, fresh] = [quoteName(rollup.storage), qualified(FRESH)];
  const isSameKey = hasKeys(rollup, ({ name }) => fresh(name));
  const sums = [...merged(rollup, fresh)].map(([name, value]) => `${quoteName(name)} = ${value}`);
  const names = storedNames(rollup);
  await run(connection, [
    stateTableSql(rollup, `temp.${FRESH}`),
    ...(rollup.keys.length > 0
      ? [`create index temp.${FRESH}_keys on ${FRESH} (${listOf(namesOf(rollup.keys))})`]
      : []),
  ]);
  await aggregate(connection, rollup, FRESH, where);
  await run(connection, [
    `update ${storage} set ${sums.join(', ')} from ${FRESH} where ${isSameKey}`,
    `insert into ${storage} (${names}) select ${names} from ${FRESH} where not exists (select 1 from ${storage} where ${isSameKey})`,
    `drop table temp.${FRESH}`,
    ...intoLedger(rollup, where),
  ]);
  await finish(connection, rollup);
}

/** Fills an empty table of states from the rows that `where` picks. */
async function aggregate(connection: Connection, rollup: Rollup, into: string, where: string): Promise<void> {
  const insert = (withMeans: boolean): string =>
    `insert into ${into} (${storedNames(rollup)}) ${groupsOf(rollup, where, withMeans)}`;
  await run(connection, [insert(false)]);
  const isUnsure = mayNeedMeans(rollup).map(({ name }) => `${quoteName(name)} is null`);
  const unsure = await connection.query(`select 1 from ${into} where ${isUnsure.join(' or ') || '0'} limit 1`);
  if (unsure.length > 0) await run(connection, [`delete from ${into}`, insert(true)]);

  const counted = countsOf(rollup, into, where);
  const settings = counted?.names.map((name, place) => `${quoteName(name)} = counted.c${place}`);
  const isOwn = `${into}.${quoteName(rollup.storage)} = counted.id`;
  if (!counted) return;
  const update = `update ${into} set ${settings} from (${counted.sql}) as counted where ${isOwn}`;
  await withLargeCache(connection, into, () => run(connection, [update]));
}

/**
 * Each row looks up its group, which is slow once the groups outgrow the small cache of keyfold's own connections. Each
 * sorter thread would take as much memory again, so none is used. A small rollup needs no larger cache.
 */
async function withLargeCache(connection: Connection, states: string, work: () => Promise<void>): Promise<void> {
  if (!connection.isOwn) return work();
  const beyondFew = await connection.query(`select 1 from ${states} limit 1 offset ${FEW_GROUPS}`);
  if (beyondFew.length === 0) return work();
  const [[cache], [sorter]] = [await connection.query('pragma cache_size'), await connection.query('pragma threads')];
  const use = (size: unknown, threads: unknown): Promise<void> =>
    run(connection, [`pragma cache_size = ${size}`, `pragma threads = ${threads}`]);
  await use(-LOOKUP_KILOBYTES, 0);
  await work().finally(() => use(cache?.cache_size, sorter?.threads));
}

function intoLedger(rollup: Rollup, where: string): string[] {
  const ledger = ledgerOf(rollup);
  const rows = `from ${quoteName(rollup.table.name)} where ${where} and (${isInLedger(rollup, quoteName)})`;
  return ledger ? [`insert into ${ledger} select ${listOf(namesOf(rollup.copied))} ${rows}`] : [];
}

function finish(connection: Connection, rollup: Rollup): Promise<void> {
  const marking = `update ${quoteName(rollup.storage)} set ${quoteName(rollup.dirty)} = ${dirtyFlag(rollup)}`;
  return run(connection, [marking, ...triggerSql(rollup)]);
}

/** Finds the objects by name, since triggers follow a table that is renamed. */
export async function dropObjects(
  connection: Connection,
  record: RollupRecord,
  which: 'triggers' | 'all',
): Promise<void> {
  const storage = storageOf(record);
  const objects = await connection.query<{ name: string; type: string }>(
    `select name, type from main.sqlite_schema
     where (name = ? or name glob ?) and type in ('trigger', ?) order by type desc`,
    [storage, `${storage}_*`, which === 'all' ? 'table' : ''],
  );
  for (const { name, type } of objects) await connection.query(`drop ${type} main.${quoteName(name)}`);
}

async function run(connection: Connection, statements: readonly string[]): Promise<void> {
  for (const statement of statements) await connection.query(statement);
}
