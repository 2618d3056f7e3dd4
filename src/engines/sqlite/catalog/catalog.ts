/** Manages keyfold's own tables. The first write creates them, never a read, and they go when their last entry does. */

import { type Generated, type Kysely, type RawBuilder, sql } from 'kysely';
import { addTextColumn } from '../../../../migrations/add-column.js';
import { MIGRATIONS } from '../../../../migrations/index.js';
import { KeyfoldError } from '../../../common/errors.js';
import type { ScalarType } from '../../../plan/types.js';
import { bridge } from '../../bridge.js';
import type { LoadedFile, StoredColumn } from '../../engine.js';
import type { Connection } from '../connection/connection.js';

interface CatalogTables {
  _keyfold_format: { version: number };
  _keyfold_columns: {
    table_name: string;
    name: string;
    type: ScalarType | null;
    nullable: number;
    why_text: string | null;
    /** This column is absent until the catalog is migrated. */
    conventions?: string | null;
  };
  _keyfold_sources: {
    id: Generated<number>;
    table_name: string;
    source: string;
    loaded_at: string;
    /** This column is absent until a load has a fingerprint to store. */
    fingerprint?: string | null;
  };
}

export class Catalog {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get #db(): Kysely<CatalogTables> {
    return bridge(this.#connection);
  }

  /** Returns 0 if there is no catalog. */
  async version(): Promise<number> {
    const found = await this.#connection.query(
      "select name from main.sqlite_schema where name in ('_keyfold_format', '_keyfold_rollups')",
    );
    if (!found.some(({ name }) => name === '_keyfold_format')) return 0;
    // A tool that empties every table, or copies only the schema, leaves the tables themselves to tell a version.
    // Later migrations only add columns, and can run again.
    const version = Number(
      (await this.#connection.query('select version from _keyfold_format'))[0]?.version ?? found.length,
    );
    if (version <= MIGRATIONS.length) return version;
    throw new KeyfoldError(
      'NEWER_FORMAT',
      `The database has keyfold format version ${version}, and this keyfold reads up to ${MIGRATIONS.length}. Upgrade keyfold.`,
    );
  }

  /** This avoids Kysely's Migrator, which introspects every table of the app and fails on a broken view. */
  async migrate(): Promise<void> {
    const pending = MIGRATIONS.slice(await this.version());
    if (pending.length === 0) return;
    for (const migration of pending) await migration.up(bridge(this.#connection));
    await this.#db.deleteFrom('_keyfold_format').execute();
    await this.#db.insertInto('_keyfold_format').values({ version: MIGRATIONS.length }).execute();
  }

  async columns(table: string): Promise<StoredColumn[]> {
    if ((await this.version()) === 0) return [];
    const rows = await this.#db
      .selectFrom('_keyfold_columns')
      .selectAll()
      .where('table_name', '=', anyCase(table))
      .execute();
    return rows.map(({ name, type, nullable, why_text, conventions }) => ({
      name,
      type: type ?? 'text',
      nullable: Boolean(nullable),
      ...(type === null && { untyped: true }),
      ...(why_text !== null && { whyText: why_text }),
      ...(conventions && parseConventions(conventions)),
    }));
  }

  async sources(table: string): Promise<LoadedFile[]> {
    if ((await this.version()) === 0) return [];
    const rows = await this.#db
      .selectFrom('_keyfold_sources')
      .selectAll()
      .where('table_name', '=', anyCase(table))
      .orderBy('id')
      .execute();
    return rows.map(({ source, fingerprint }) => ({ name: source, fingerprint: fingerprint ?? undefined }));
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

/** The scale is stored among the conventions, so that a release without decimals still opens the database. */
function parseConventions(json: string): Pick<StoredColumn, 'conventions' | 'scale'> {
  const { scale, ...conventions } = JSON.parse(json);
  return { conventions, scale };
}

/** SQLite matches table names without regard to case. */
function anyCase(name: string): RawBuilder<string> {
  return sql`${name} collate nocase`;
}
