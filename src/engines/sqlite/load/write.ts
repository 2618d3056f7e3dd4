/** These functions create, replace, append to and drop tables, each inside its caller's transaction. */

import { invalid } from '../../../common/arguments.js';
import { quote } from '../../../common/wording.js';
import { rowidOf, STORAGE } from '../../../compile/dialects/sqlite.js';
import { cannotHold, columnLike, planAppend, wouldChange } from '../../append.js';
import { type LoadContent, OWN_PREFIX, type StoredColumn, type WriteMode } from '../../engine.js';
import { contradiction, tableExists, unsupported } from '../../errors.js';
import { Catalog } from '../catalog/catalog.js';
import {
  createTableSql,
  definitionOf,
  findTable,
  isReserved,
  pathOf,
  requireTable,
  type SqliteColumn,
  type SqliteTable,
} from '../catalog/tables.js';
import { realColumn, scaleTest } from '../catalog/verify.js';
import { type Connection, quoteName } from '../connection/connection.js';

interface Staged extends LoadContent {
  readonly stage: { readonly schema: string; readonly name: string };
}

/** Returns the table that a write would change, if any, and fails if the mode does not allow that. */
export async function checkTarget(
  connection: Connection,
  name: string,
  mode: WriteMode,
): Promise<SqliteTable | undefined> {
  if (isReserved(name))
    throw invalid(`Table names that start with ${OWN_PREFIX} or sqlite_ are reserved. Choose another.`);
  const table = await findTable(connection, name);
  if (table && mode === 'create') throw tableExists(table.name);
  if (table && table.kind !== 'table')
    throw invalid(
      `${quote(table.name)} is a ${table.kind === 'view' ? 'view' : 'virtual table'}, which keyfold does not change.`,
    );
  return table;
}

/** Replaces the `existing` table, if there is one. */
export async function create(
  connection: Connection,
  name: string,
  existing: SqliteTable | undefined,
  staged: Staged,
): Promise<void> {
  await checkScales(connection, name, staged.columns, staged);
  const catalog = new Catalog(connection);
  await catalog.migrate();
  if (existing) await dropRows(connection, existing);
  if (staged.stage.schema === 'main')
    await connection.query(`alter table ${pathOf(staged.stage)} rename to ${quoteName(name)}`);
  else {
    await connection.query(createTableSql(`main.${quoteName(name)}`, staged.columns));
    // In just this form, SQLite copies the stored rows without decoding them.
    await connection.query(`insert into main.${quoteName(name)} select * from ${pathOf(staged.stage)}`);
  }
  await catalog.forget(name);
  await catalog.setColumns(name, staged.columns);
  await catalog.addSources(name, staged.sources);
}

export async function dropTable(connection: Connection, name: string): Promise<void> {
  const table = await requireTable(connection, name);
  await checkTarget(connection, name, 'replace');
  const catalog = new Catalog(connection);
  await catalog.migrate();
  await dropRows(connection, table);
  await catalog.forget(table.name);
  await catalog.removeIfEmpty();
}

/** Dropping a table deletes its rows first, and a foreign key could carry that into an app's other tables. */
async function dropRows(connection: Connection, table: SqliteTable): Promise<void> {
  const [child] = await connection.query<{ name: string }>(
    `select t.name from main.sqlite_schema t, pragma_foreign_key_list(t.name) k
     where t.type = 'table' and t.name <> ? and k."table" = ? collate nocase`,
    [table.name, table.name],
  );
  if (child)
    throw unsupported(
      `Table ${quote(child.name)} has a foreign key to ${quote(table.name)}, so keyfold will not drop or rebuild it.`,
    );
  await connection.query(`drop table ${pathOf(table)}`);
}

export async function append(connection: Connection, table: SqliteTable, staged: Staged): Promise<void> {
  const { kept, added } = planAppend(table, staged, STORAGE);
  const columns = [...kept.map(({ after }) => after), ...added];
  await checkScales(connection, table.name, columns, staged);
  const retyped = kept
    .filter(({ before, after }) => STORAGE[before.type] !== STORAGE[after.type])
    .map(({ after }) => after);
  if (retyped.length > 0) await retype(connection, table, retyped);
  for (const column of added) await connection.query(`alter table ${pathOf(table)} add column ${definitionOf(column)}`);
  const names = staged.columns.map(({ name }) => quoteName(name));
  // An app's table may have `on conflict replace` or `ignore`, which would lose rows in silence.
  const values: string[] = [];
  for (const column of staged.columns) values.push(await inStoredForm(connection, table, column));
  await connection.query(
    `insert or abort into ${pathOf(table)} (${names}) select ${values} from ${pathOf(staged.stage)}`,
  );

  if (!table.ingested) return;
  const catalog = new Catalog(connection);
  await catalog.migrate();
  await catalog.setColumns(table.name, columns);
  await catalog.addSources(table.name, staged.sources);
}

/** Queries trust the scale in the catalog, so every new value must fit it. */
async function checkScales(
  connection: Connection,
  table: string,
  columns: readonly StoredColumn[],
  staged: Staged,
): Promise<void> {
  for (const column of columns.filter(({ name, scale }) => scale !== undefined && columnLike(staged, name))) {
    const value = quoteName(column.name);
    const [found] = await connection.query(
      `select iif(typeof(${value}) = 'real', ${value}, cast(${value} as text)) as value from ${pathOf(staged.stage)}
       where ${scaleTest(column, value)} or ${value} <> cast(${value} as real) limit 1`,
    );
    if (found) throw cannotHold(table, column, found.value);
  }
}

/** Times sort as text, so in an app's column that has SQLite's own form, with a space, new ones take that form. */
async function inStoredForm(connection: Connection, table: SqliteTable, { name, type }: StoredColumn): Promise<string> {
  const value = quoteName(name);
  const stored = columnLike(table, name);
  if (type !== 'timestamp' || !stored || stored.recorded) return value;
  const [row] = await connection.query(
    `select ${value} like '____-__-__T%' as iso from ${pathOf(table)} where ${value} is not null limit 1`,
  );
  return row && !row.iso ? `replace(replace(replace(${value}, 'T', ' '), '.000Z', ''), 'Z', '')` : value;
}

/** SQLite cannot change a column's type, so the table is made again, with its row ids, indexes and triggers. */
async function retype(connection: Connection, table: SqliteTable, columns: readonly StoredColumn[]): Promise<void> {
  const [create, ...dependants] = await connection.query<{ sql: string }>(
    "select sql from main.sqlite_schema where tbl_name = ? collate nocase and sql is not null order by type <> 'table'",
    [table.name],
  );
  let definition = create?.sql ?? '';
  for (const column of columns) {
    const before = realColumn(table, column.name);
    const changed = await valueChangedByRetyping(connection, table, before);
    if (changed !== undefined) throw wouldChange(table.name, column, changed);
    const start = ['(', ', '].find((lead) => definition.includes(lead + definitionOf(before)));
    if (!start)
      throw contradiction(
        table.name,
        column.name,
        `was redefined by another program, so it cannot become ${column.type}.`,
      );
    definition = definition.replace(start + definitionOf(before), () => start + definitionOf(column));
  }

  const stored = table.columns.filter(({ generated }) => !generated).map(({ name }) => name);
  const names = [...rowidOf(stored), ...stored].map(quoteName);
  const copy = `temp.${OWN_PREFIX}copy`;
  await connection.query(
    `create table ${copy} as select ${names.map((name, index) => `${name} as c${index}`)} from ${pathOf(table)}`,
  );
  await dropRows(connection, table);
  await connection.query(definition);
  await connection.query(`insert into ${pathOf(table)} (${names}) select * from ${copy}`);
  await connection.query(`drop table ${copy}`);
  for (const { sql } of dependants) await connection.query(sql);
}

/** Finds an integer that a real would round, or any value that another client put in an untyped column. */
export async function valueChangedByRetyping(
  connection: Connection,
  table: SqliteTable,
  column: SqliteColumn,
): Promise<string | undefined> {
  const value = quoteName(column.name);
  const changes = column.untyped ? `${value} is not null` : `${value} <> cast(${value} as real)`;
  const [found] = await connection.query<{ value: string }>(
    `select cast(${value} as text) as value from ${pathOf(table)} where ${changes} limit 1`,
  );
  return found?.value;
}
