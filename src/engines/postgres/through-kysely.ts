/** PostgreSQL through an app's Kysely instance or transaction, around its plugins. */

import { CompiledQuery, type Kysely } from 'kysely';
import { postgres } from '../../compile/dialects/postgres.js';
import { layOut, withPlaceholders } from '../../compile/text.js';
import { escapeControls } from '../../plan/wording.js';
import { sql } from '../../sql/tree.js';
import type { Driver, Query } from '../external/driver.js';
import { postgresDriver, translateError } from './driver.js';

const SERVER = { label: "the app's PostgreSQL", scrub: escapeControls };

export function postgresThroughKysely(kysely: Kysely<unknown>): Driver {
  const attempt = <Result>(work: Promise<Result>): Promise<Result> =>
    work.catch((error) => Promise.reject(translateError(error, SERVER)));

  /** The app's type parsers are its own affair, so a pipeline's values are fetched as text. */
  async function allOn(
    executor: Kysely<unknown>,
    { sql: text, parameters = [], columns }: Query,
  ): Promise<unknown[][]> {
    const names = columns?.map((_, index) => `c${index}`);
    const wrapped = names ? `select ${names.map((name) => `${name}::text`)} from (${text}) as result(${names})` : text;
    const { rows } = await attempt(
      executor.withoutPlugins().executeQuery<object>(CompiledQuery.raw(wrapped, [...parameters])),
    );
    return rows.map(Object.values);
  }

  return postgresDriver({
    kysely,
    all: (query) => allOn(kysely, query),
    // Read whole: a cursor would hold a transaction's one connection, and needs the app to have set one up.
    async *batches(query) {
      yield await allOn(kysely, query);
    },
    async begin() {
      const own = kysely.isTransaction ? undefined : await attempt(kysely.startTransaction().execute());
      const all = (query: Query): Promise<unknown[][]> => allOn(own ?? kysely, query);
      if (!own) await all({ sql: 'savepoint keyfold' });
      return {
        all,
        async insert(table, types, values) {
          const rows = Array.from({ length: values.length / types.length }, (_, row) =>
            values.slice(row * types.length, (row + 1) * types.length),
          );
          const { from, column } = postgres.values({ columns: types.map((type) => ({ type, nullable: true })), rows });
          const text = layOut(
            sql`insert into ${sql.id(table)} select ${sql.join(types.map((_, index) => column(index)))} from ${from}`,
            postgres,
          );
          await all({ sql: withPlaceholders(text, postgres), parameters: text.parameters });
        },
        async end(outcome) {
          if (own) return attempt(own[outcome]().execute());
          if (outcome === 'rollback') await all({ sql: 'rollback to keyfold' });
          await all({ sql: 'release keyfold' });
        },
      };
    },
    async close() {},
  });
}
