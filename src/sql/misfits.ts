/**
 * A statement checks the declared types of the rows that it reads, as it reads them. SQL has no way to raise an error, so
 * it is given a text that cannot be parsed, and the engine's complaint quotes that text.
 */

import type { Faults, Sql } from './tree.js';
import { sql } from './tree.js';
import type { ByEngine } from './words.js';

export interface Misfit {
  readonly table: string;
  readonly column: string;
  readonly declared: string;
}

/** As SQLite quotes a missing value. */
export const MISSING = 'NULL';

/** The start of the text. The value follows it. */
export function misfitText({ table, column, declared }: Misfit): string {
  const plain = (name: string): string =>
    name.replace(/[^\w?]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `_keyfold_misfit:${[table, column, declared].map(plain).join(':')}:`;
}

/** With the rest of the message, which starts with the value. */
export function misfitIn(message: string): (Misfit & { readonly rest: string }) | undefined {
  const [, ...found] = /_keyfold_misfit:([^:]*):([^:]*):([^:]*):(.*)/s.exec(message) ?? [];
  const [table, column = '', declared = ''] = found
    .slice(0, 3)
    .map((name) => name.replace(/%(\w{4})/g, (_escape, code) => String.fromCharCode(Number.parseInt(code, 16))));
  return table === undefined ? undefined : { table, column, declared, rest: found[3] ?? '' };
}

function firstOf(faults: Faults, result: (message: Sql) => Sql, otherwise: Sql): Sql {
  const branches = faults.map(([isWrong, message]) => sql`when ${isWrong} then ${result(message)}`);
  return sql`case ${sql.join(branches, sql` `)} else ${otherwise} end`;
}

/** A condition that is true, or else fails. */
export const UNLESS_FAULTY: ByEngine<(faults: Faults) => Sql> = {
  sql: (faults) => sql`cast(${firstOf(faults, (message) => message, sql`'1'`)} as integer) = 1`,
  sqlite: (faults) => firstOf(faults, (message) => sql`json_extract('{}', ${message})`, sql`1`),
  clickhouse: (faults) => sql`toUInt8(${firstOf(faults, (message) => message, sql`'1'`)}) = 1`,
};
