import Sqlite from 'better-sqlite3';
import { CamelCasePlugin, Kysely, SqliteDialect } from 'kysely';
import { describe } from 'vitest';
import { database, scratch } from '../support/fixtures.js';
import { shownStatements } from './shown.js';
import { conformance } from './suite.js';

describe('SQLite', () => conformance((options) => database(undefined, options), { runs: 500 }));

shownStatements({
  dialect: 'sqlite',
  runs: 300,
  target: () => scratch()('a.db'),
  connect(path) {
    const connection = new Sqlite(path);
    const query = (sql, parameters) => {
      const statement = connection.prepare(sql);
      return statement.reader ? statement.raw().all(parameters) : statement.run();
    };
    return { query, close: () => connection.close() };
  },
});

describe("SQLite through an app's Kysely, with CamelCasePlugin", () => {
  const kysely = () =>
    new Kysely({ dialect: new SqliteDialect({ database: new Sqlite() }), plugins: [new CamelCasePlugin()] });
  conformance((options) => database(kysely(), options), { runs: 100, regexp: 'none' });
});
