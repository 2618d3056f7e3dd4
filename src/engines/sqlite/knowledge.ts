/**
 * What has been looked up about a database. Most of it holds until the schema or the catalog changes, so a write costs the
 * next query nothing, and it is shared by all that `open` has made of one connection.
 */
import type { Plan } from '../../plan/nodes.js';
import type { Connection } from './connection.js';
import type { Candidate } from './rollups/choose.js';
import type { SqliteTable } from './tables.js';

export class Knowledge<Prepared> {
  readonly stamp: string;
  /** SQLite's schema version. */
  readonly version: number;
  readonly hasCatalog: boolean;
  readonly tables = new Map<string, SqliteTable>();
  readonly candidates = new Map<SqliteTable, Candidate[]>();
  /** Of plans as they are, without rollups. */
  readonly plain = new WeakMap<Plan, Prepared>();
  /** Which rollups can serve also depends on the rows, so these hold only until the next write. */
  withRollups = new WeakMap<Plan, Prepared>();
  writes = '';

  constructor(stamp: string, version: number, hasCatalog: boolean) {
    this.stamp = stamp;
    this.version = version;
    this.hasCatalog = hasCatalog;
  }
}

const textOf = (schema: string): string => `(select group_concat(sql) from ${schema}.sqlite_schema)`;

const STAMP = `select schema_version as version, ${textOf('temp')} as text from pragma_schema_version`;
/** After a rollback, one version can come to stand for another schema. */
const STAMP_IN_TRANSACTION = STAMP.replace(textOf('temp'), `json_array(${textOf('temp')}, ${textOf('main')})`);
const WRITES = "select data_version || ' ' || total_changes() as writes from pragma_data_version";
const HAS_CATALOG = "select name from main.sqlite_schema where name in ('_keyfold_columns', '_keyfold_rollups')";

/** For each connection, outside a transaction and inside one. */
const KNOWN = new WeakMap<object, { schema: string; catalog: string[]; known: Knowledge<unknown> }[]>();

export async function knowledgeOf<Prepared>(connection: Connection): Promise<Knowledge<Prepared>> {
  const { inTransaction, identity } = connection;
  const slots = KNOWN.get(identity) ?? [];
  KNOWN.set(identity, slots);
  const [{ version, text } = {}] = await connection.query(inTransaction ? STAMP_IN_TRANSACTION : STAMP);
  const schema = `${version} ${text}`;
  const last = slots[Number(inTransaction)]?.schema === schema ? slots[Number(inTransaction)] : undefined;
  const catalog = last?.catalog ?? (await connection.query(HAS_CATALOG)).map(({ name }) => String(name));

  // A rollback takes writes back without moving their count.
  const writes = catalog.length > 0 && !inTransaction ? String((await connection.query(WRITES))[0]?.writes) : '';
  if (last && (catalog.length === 0 || (writes && last.known.writes === writes)))
    return last.known as Knowledge<Prepared>;
  let stamp = '';
  for (const table of catalog) stamp += JSON.stringify(await connection.query(`select * from ${table}`), plainly);
  const known = last?.known.stamp === stamp ? last.known : new Knowledge(stamp, Number(version), catalog.length > 0);
  [known.writes, known.withRollups] = [writes, new WeakMap()];
  slots[Number(inTransaction)] = { schema, catalog, known };
  return known as Knowledge<Prepared>;
}

function plainly(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}
