/** Writes keyfold's own tables. The first write creates them, never a read, and they go when their last entry does. */

import { type Generated, type Kysely, type RawBuilder, sql } from 'kysely';
import { addTextColumn } from '../../../../migrations/add-column.js';
import { MIGRATIONS } from '../../../../migrations/index.js';
import { bridge } from '../../bridge.js';
import type { LoadedFile, StoredColumn } from '../../engine.js';
import type { Connection } from '../connection/connection.js';
import { type ColumnEntry, catalogVersion, type SourceEntry } from './entries.js';

interface CatalogTables {
  _keyfold_format: { version: number };
  _keyfold_columns: ColumnEntry;
  _keyfold_sources: Omit<SourceEntry, 'id'> & { id: Generated<number> };
}

export class Catalog {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get #db(): Kysely<CatalogTables> {
    return bridge(this.#connection);
  }

  /** This avoids Kysely's Migrator, which introspects every table of the app and fails on a broken view. */
  async migrate(): Promise<void> {
    const pending = MIGRATIONS.slice(await catalogVersion(this.#connection));
    if (pending.length === 0) return;
    for (const migration of pending) await migration.up(bridge(this.#connection));
    await this.#db.deleteFrom('_keyfold_format').execute();
    await this.#db.insertInto('_keyfold_format').values({ version: MIGRATIONS.length }).execute();
  }

  async setColumns(table: string, columns: readonly StoredColumn[]): Promise<void> {
    await this.#db.deleteFrom('_keyfold_columns').where('table_name', '=', anyCase(table)).execute();
    const rows = columns.map(({ name, type, nullable, untyped, whyText, conventions, scale }) => ({
      table_name: table,
      name,
      type: untyped ? null : type,
      nullable: Number(nullable),
      why_text: whyText ?? null,
      conventions: conventions || scale !== undefined ? JSON.stringify({ ...conventions, scale }) : null,
    }));
    await this.#db.insertInto('_keyfold_columns').values(rows).execute();
  }

  async addSources(table: string, sources: readonly LoadedFile[]): Promise<void> {
    // Earlier releases ignore this column, so it needs no new version, which they would refuse.
    if (sources.some(({ fingerprint }) => fingerprint))
      await addTextColumn(bridge(this.#connection), '_keyfold_sources', 'fingerprint');
    const now = new Date().toISOString();
    for (const { name, fingerprint } of sources) {
      const row = { table_name: table, source: name, loaded_at: now, fingerprint };
      await this.#db.insertInto('_keyfold_sources').values(row).execute();
    }
  }

  async forget(table: string): Promise<void> {
    for (const own of ['_keyfold_columns', '_keyfold_sources'] as const) {
      await this.#db.deleteFrom(own).where('table_name', '=', anyCase(table)).execute();
    }
  }

  async removeIfEmpty(): Promise<void> {
    const entries = await this.#connection.query(
      `select 1 from _keyfold_columns union all select 1 from _keyfold_rollups
       union all select 1 from main.sqlite_schema where name glob '_keyfold_rollup_*' limit 1`,
    );
    if (entries.length > 0) return;
    for (const migration of MIGRATIONS.toReversed()) await migration.down?.(bridge(this.#connection));
  }
}

/** SQLite matches table names without regard to case. */
function anyCase(name: string): RawBuilder<string> {
  return sql`${name} collate nocase`;
}
