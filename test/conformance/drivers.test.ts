import { describe } from 'vitest';
import { DRIVERS } from '../support/drivers.js';
import { database } from '../support/fixtures.js';
import { sqliteBuilds } from './sqlite-builds.js';
import { conformance } from './suite.js';

describe.each(Object.entries(DRIVERS))('%s', (name, connect) => {
  const open = async (options?) => database((await connect()).handle, options);
  conformance(open, { runs: 40, regexp: /libsql|bun/.test(name) ? 'none' : undefined });
  // These compare with better-sqlite3, which Bun cannot load.
  if (!process.versions.bun) sqliteBuilds({ run: async (collection) => (await open()).run(collection) });
});
