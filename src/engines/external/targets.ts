/** Checks which tables a write may change, and creates and drops sharded tables. */

import { invalid } from '../../common/arguments.js';
import { quote, suggest } from '../../common/wording.js';
import { foldName } from '../../plan/columns.js';
import { OWN_PREFIX, type Sharding, type WriteMode } from '../engine.js';
import { tableExists, unsupported } from '../errors.js';
import { type Driver, executeAll, quoted, type Reader, type Session, type TableRef } from './driver.js';
import { type ExternalTable, locate, ROW_COLUMN } from './tables.js';

export const STAGE_PREFIX = `${OWN_PREFIX}stage_`;
/** Each server's local table for one of keyfold's sharded tables has this prefix. */
const SHARD_PREFIX = `${OWN_PREFIX}shard_`;

export const freshName = (prefix: string): string => prefix + Math.random().toString(36).slice(2);

/** Locates a write's target, and fails if the mode does not allow changing the table that is there. */
export async function checkTarget(
  driver: Driver,
  reader: Reader,
  name: string,
  mode: WriteMode,
): ReturnType<typeof locate> {
  const { place, table } = await locate(driver, reader, name);
  if (foldName(place.name).startsWith(OWN_PREFIX))
    throw invalid(`Table names that start with ${OWN_PREFIX} are reserved. Choose another.`);
  if (table && mode === 'create') throw tableExists(name);
  if (table?.isView) throw invalid(`${quote(name)} is a view, which keyfold does not change.`);
  if (table?.fixedBy && mode === 'replace' && !isOwnSharded(table))
    throw unsupported(
      `Table ${quote(name)} has the engine ${table.fixedBy}, which a replacement would lose. Empty it yourself, and append.`,
    );
  return { place, table };
}

function isOwnSharded({ shards }: ExternalTable): boolean {
  return Boolean(shards?.name.startsWith(SHARD_PREFIX));
}

export function dropStatements(driver: Driver, table: ExternalTable): string[] {
  const { shards, place } = table;
  if (!shards || !isOwnSharded(table)) return [`drop table ${quoted(driver, place)}`];
  return [place, shards].map(
    (each) => `drop table if exists ${quoted(driver, each)} on cluster ${quoted(driver, shards.cluster)}`,
  );
}

export async function checkCluster(reader: Reader, { cluster }: Sharding): Promise<void> {
  const rows = await reader.all({ sql: 'select cluster, max(replica_num) from system.clusters group by cluster' });
  const [, replicas] = rows.find(([name]) => name === cluster) ?? [];
  const names = rows.map(([name]) => String(name));
  if (replicas === undefined)
    throw invalid(`There is no cluster ${quote(cluster)}. ${suggest(cluster, names, 'cluster')}`);
  if (Number(replicas) > 1)
    throw unsupported(
      `Cluster ${quote(cluster)} has replicas, whose tables keyfold does not make. Make them and a Distributed table yourself, and append.`,
    );
}

interface Publication extends Sharding {
  readonly stage: TableRef;
  readonly place: TableRef;
  /** The definitions of the stage's columns, in brackets. */
  readonly columns: string;
  readonly comment: string;
  readonly replaced: ExternalTable | undefined;
}

/** Creates a local table on every server, and the distributed table only once all rows have arrived. */
export async function publishOnCluster(driver: Driver, session: Session, publication: Publication): Promise<void> {
  const { cluster, keys, stage, place, columns, comment, replaced } = publication;
  const { tableOptions, comment: commenting } = driver.definitions;
  const schema = place.schema ?? String(await session.all({ sql: 'select currentDatabase()' }));
  const shard = { schema, name: freshName(SHARD_PREFIX) };
  const distributor = { schema, name: freshName(STAGE_PREFIX) };
  const name = (each: string | TableRef): string => quoted(driver, each);
  const run = (...statements: string[]): Promise<void> => executeAll(session, ...statements);
  const everywhere = `on cluster ${name(cluster)}`;
  const hash = `cityHash64(${keys.map((key) => `ifNull(toString(${name(key)}), '')`).join(', ')})`;
  const distributed = `${columns} engine = Distributed(${[cluster, schema, shard.name].map(name).join(', ')}, ${hash})`;
  const [dropName, dropShards] = replaced ? dropStatements(driver, replaced) : [];
  try {
    await run(
      `create table ${name(shard)} ${everywhere} ${columns}${tableOptions?.(name(ROW_COLUMN))}`,
      `create table ${name(distributor)} ${distributed}`,
      `insert into ${name(distributor)} select * from ${name(stage)}`,
    );
  } catch (error) {
    // Clean-up ignores its own errors, so that they do not hide the outcome.
    await run(`drop table if exists ${name(shard)} ${everywhere}`).catch(() => {});
    throw error;
  } finally {
    await run(`drop table if exists ${name(distributor)}`).catch(() => {});
  }
  const table = name({ schema, name: place.name });
  await run(
    ...(dropName ? [dropName] : []),
    `create table ${table} ${everywhere} ${distributed}`,
    ...commenting(table, comment),
  );
  if (dropShards) await run(dropShards);
}
