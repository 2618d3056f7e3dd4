import { describe } from 'vitest';
import { DRIVERS } from '../support/drivers.js';
import { database } from '../support/fixtures.js';
import { conformance } from './suite.js';

describe.each(Object.entries(DRIVERS))('%s', (name, connect) =>
  conformance(async (options) => database((await connect()).handle, options), {
    runs: 40,
    regexp: /libsql|bun/.test(name) ? 'none' : undefined,
  }),
);
