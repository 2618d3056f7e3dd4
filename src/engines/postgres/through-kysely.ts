/** This driver uses an app's Kysely instance or transaction, and bypasses its plugins. */

import { CompiledQuery, type Kysely } from 'kysely';
import { escapeControls } from '../../common/wording.js';
import { postgres } from '../../compile/dialects/postgres.js';
import { layOut, withPlaceholders } from '../../compile/text.js';
import { sql } from '../../sql/tree.js';
import { type Driver, type Query, quoted } from '../external/driver.js';
import { postgresDriver, translateError } from './driver.js';

const SERVER = { label: "the app's PostgreSQL", scrub: escapeControls };

export function postgresThroughKysely(kysely: Kysely<unknown>): Driver {
  const attempt = <Result>(work: Promise<Result>): Promise<Result> =>
    work.catch((error) => Promise.reject(translateError(error, SERVER)));

  /** The app may have its own type parsers, so a pipeline's values are fetched as text. */
  async function allOn(
    executor: Kysely<unknown>,
    { sql: text, parameters = [], columns }: Query,
  ): Promise<unknown[][]> {
    const names = columns?.map((_, index) => `c${index}`);
    const wrapped = names ? `select ${names.map((name) => `${name}::text`)} from (${text}) as result(${names})` : text;
    const query = { sql: wrapped, parameters };
    const bare = executor.withoutPlugins();
    // Only a statement that turns values into text depends on the session's settings.
    if (!columns && !/ as text\)/.test(text)) return attempt(rowsOf(bare, query));
    return attempt(withUsualSettings(bare, query));
  }

  return postgresDriver({
    kysely,
    all: (query) => allOn(kysely, query),
    // The result is buffered, since a cursor would hold a transaction's one connection and needs setting up by the app.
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
            sql`insert into ${sql.raw(quoted({ dialect: postgres }, table))} select ${sql.join(types.map((_, index) => column(index)))} from ${from}`,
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

async function rowsOf(executor: Kysely<unknown>, { sql: text, parameters = [] }: Query): Promise<unknown[][]> {
  return (await executor.executeQuery<object>(CompiledQuery.raw(text, [...parameters]))).rows.map(Object.values);
}

/**
 * Where the app's session spells dates or reals in another way, that is changed for the one statement, and then put back.
 * It is changed only within a transaction, since a pooler may hand the session to another client.
 */
async function withUsualSettings(session: Kysely<unknown>, query: Query): Promise<unknown[][]> {
  const [own = []] = await rowsOf(session, {
    sql: "select current_setting('DateStyle') as style, current_setting('extra_float_digits') as digits",
  });
  if (String(own[0]).startsWith('ISO') && Number(own[1]) > 0) return rowsOf(session, query);
  if (!session.isTransaction) return session.transaction().execute((one) => withUsualSettings(one, query));
  const set = (parameters: readonly unknown[]): Promise<unknown> =>
    rowsOf(session, {
      sql: "select set_config('DateStyle', $1, true) as style, set_config('extra_float_digits', $2, true) as digits",
      parameters,
    });
  await set(['ISO', '1']);
  // A transaction that has failed refuses this, and its rollback does the same.
  return rowsOf(session, query).finally(() => set(own).catch(() => {}));
}
