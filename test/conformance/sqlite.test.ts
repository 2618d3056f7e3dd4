import Sqlite from 'better-sqlite3';
import { CamelCasePlugin, Kysely, SqliteDialect } from 'kysely';
import { describe } from 'vitest';
import { database } from '../support/fixtures.js';
import { conformance } from './suite.js';

describe('SQLite', () => conformance(database, { runs: 500 }));

describe("SQLite through an app's Kysely, with CamelCasePlugin", () => {
  const kysely = () =>
    new Kysely({ dialect: new SqliteDialect({ database: new Sqlite() }), plugins: [new CamelCasePlugin()] });
  conformance(() => database(kysely()), { runs: 100 });
});
