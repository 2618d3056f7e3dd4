import type { Kysely } from 'kysely';

/** Stores what SQLite's own schema cannot say about an ingested table: its columns' logical types, and its sources. */
export async function up(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('_keyfold_format')
    .addColumn('version', 'integer', (column) => column.notNull())
    .execute();

  await db.schema
    .createTable('_keyfold_columns')
    .addColumn('table_name', 'text', (column) => column.notNull())
    .addColumn('name', 'text', (column) => column.notNull())
    // The type is null while the column has had no value.
    .addColumn('type', 'text')
    .addColumn('nullable', 'integer', (column) => column.notNull())
    .addColumn('why_text', 'text')
    .addPrimaryKeyConstraint('_keyfold_columns_key', ['table_name', 'name'])
    .execute();

  await db.schema
    .createTable('_keyfold_sources')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('table_name', 'text', (column) => column.notNull())
    .addColumn('source', 'text', (column) => column.notNull())
    .addColumn('loaded_at', 'text', (column) => column.notNull())
    .execute();
}

export async function down(db: Kysely<unknown>): Promise<void> {
  for (const table of ['_keyfold_sources', '_keyfold_columns', '_keyfold_format']) {
    await db.schema.dropTable(table).execute();
  }
}
