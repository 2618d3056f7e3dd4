import type { Kysely } from 'kysely';

/** Stores each rollup's definition. Its states and triggers are created when it is added, and named by its id. */
export async function up(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('_keyfold_rollups')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('name', 'text', (column) => column.notNull())
    .addColumn('table_name', 'text', (column) => column.notNull())
    // These two hold JSON, such as [{ "column": "day", "bucket": "month" }] and ["units"].
    .addColumn('keys', 'text', (column) => column.notNull())
    .addColumn('columns', 'text', (column) => column.notNull())
    // This is SQLite's schema version when the rollup was last known to be intact.
    .addColumn('schema_version', 'integer', (column) => column.notNull())
    .execute();
}

export async function down(db: Kysely<unknown>): Promise<void> {
  await db.schema.dropTable('_keyfold_rollups').execute();
}
