/** A statement fails on rows that break what a query asserts, in the same way as on a type violation. */

import { type Sql, sql } from './tree.js';
import { decodeName, encodeName } from './type-violations.js';

/** What was asserted: that a row has a match, that it has no second, that a key or a time has one value, or that text is a JSON array. */
export type Assertion = 'no_match' | 'several_matches' | 'several_values' | 'several_at_time' | 'not_array';

const [START, END] = ['_keyfold_assertion', ':_end'];

/** Builds the text that the engine's error will quote. `key` is the offending key, as text. */
export function assertionText(assertion: Assertion, names: readonly string[], key: Sql): Sql {
  return sql`${sql.lit(`${START}:${assertion}:${names.map(encodeName).join(',')}:`)} || ${key} || ${sql.lit(END)}`;
}

export function parseAssertion(message: string): { assertion: string; names: string[]; key: string } | undefined {
  const [, assertion, names = '', key = ''] =
    new RegExp(`${START}:(\\w+):([^:]*):(.*?)(?:${END}|$)`, 's').exec(message) ?? [];
  // SQLite doubles a quote in its message, and ClickHouse escapes it.
  return assertion
    ? { assertion, names: names.split(',').map(decodeName), key: key.replace(/''|\\'/g, "'") }
    : undefined;
}
