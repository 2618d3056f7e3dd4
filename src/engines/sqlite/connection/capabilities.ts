/** Finds out once what the SQLite behind a connection can do. */

import { messageOf } from '../../../common/errors.js';
import { type Capabilities, FULL, OPTIONAL_FUNCTIONS, TARGETS } from '../../../sql/capabilities.js';
import { unsupported } from '../../errors.js';
import type { Connection } from './connection.js';

/** It calls no maths function, because sql.js prints a warning for each of its old ones. */
const PROBE = `select group_concat(iif(builtin, name, '+' || name), ' ') as functions,
  strftime('%V', '2000-01-01') as week, cast(0.1 + 0.2 as text) as sum from pragma_function_list`;

const KNOWN = new WeakMap<object, Capabilities>();

export async function capabilitiesOf(connection: Connection): Promise<Capabilities> {
  const known = connection.knownCapabilities ?? KNOWN.get(connection.identity) ?? (await probe(connection));
  KNOWN.set(connection.identity, known);
  return known;
}

async function probe(connection: Connection): Promise<Capabilities> {
  try {
    const [{ functions, week, sum } = {}] = await connection.query(PROBE);
    const has = (pattern: string): boolean => new RegExp(`(?:^| )${pattern}(?: |$)`).test(String(functions));
    return {
      ...FULL,
      lacks: OPTIONAL_FUNCTIONS.filter((name) => !has(`\\+?${name}`)),
      hasLegacyMaths: has('\\+floor'),
      hasIsoDates: week !== null,
      printsRealsExactly: sum !== '0.3',
      isRemote: has('libsql\\w+'),
    };
  } catch (error) {
    if (/not authorized/.test(messageOf(error))) return TARGETS.d1;
    throw error;
  }
}

export async function requireTransactions(connection: Connection): Promise<Capabilities> {
  const capabilities = await capabilitiesOf(connection);
  if (!capabilities.isRestricted) return capabilities;
  throw unsupported(
    'D1 has no transactions, so keyfold cannot write to it all or nothing. To store a result, put its toSQL() in a batch of your own.',
  );
}
