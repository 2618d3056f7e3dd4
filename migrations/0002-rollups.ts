import type { Kysely } from 'kysely';

/** Each rollup's definition. Its accumulators and triggers are made when it is added, and named by its id. */
export async function up(db: Kysely<unknown>): Promise<void> {
  await db.schema
    .createTable('_keyfold_rollups')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('name', 'text', (column) => column.notNull())
    .addColumn('table_name', 'text', (column) => column.notNull())
    // JSON: [{ "column": "day", "bucket": "month" }] and ["units"].
    .addColumn('keys', 'text', (column) => column.notNull())
    .addColumn('columns', 'text', (column) => column.notNull())
    // SQLite's schema version when the rollup was last known to be whole.
    .addColumn('schema_version', 'integer', (column) => column.notNull())
    .execute();
}

export async function down(db: Kysely<unknown>): Promise<void> {
  await db.schema.dropTable('_keyfold_rollups').execute();
}
