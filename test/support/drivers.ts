/** Opens an empty database of each SQLite driver for the length of a test, with a way to run SQL as its app would. */
import { createRequire } from 'node:module';
import { createClient } from '@libsql/client';
import initSqlJs from 'sql.js';
import { onTestFinished } from 'vitest';
import { scratch } from './fixtures.js';

const require = createRequire(import.meta.url);

function closing(handle) {
  onTestFinished(() => handle.close());
  return handle;
}

let sqlJs: unknown;

/** sql.js prints a warning whenever a statement calls one of its old maths functions. */
async function openSqlJs(options) {
  sqlJs ??= initSqlJs({ printErr() {}, ...options });
  return closing(new (await sqlJs).Database());
}

export const DRIVERS = {
  'sql.js': async () => {
    const handle = await openSqlJs();
    return { handle, query: async (sql, parameters) => handle.exec(sql, parameters)[0]?.values ?? [] };
  },
  libsql: async (url = `file:${scratch()('app.db')}`) => {
    const handle = closing(createClient({ url }));
    return {
      handle,
      query: async (sql, args = []) => (await handle.execute({ sql, args })).rows.map((row) => Array.from(row)),
    };
  },
  ...(process.getBuiltinModule?.('node:sqlite') && {
    'node:sqlite': async () => {
      const handle = closing(new (require('node:sqlite').DatabaseSync)(':memory:'));
      return {
        handle,
        query: async (sql, parameters = []) =>
          handle
            .prepare(sql)
            .all(...parameters)
            .map(Object.values),
      };
    },
  }),
  ...(process.versions.bun && {
    'bun:sqlite': async () => {
      const handle = closing(new (require('bun:sqlite').Database)());
      return { handle, query: async (sql, parameters = []) => handle.prepare(sql).values(parameters) ?? [] };
    },
  }),
};
