/**
 * A statement checks the declared types of its rows as it reads them. SQL cannot raise an error, so on a type violation
 * the statement parses a text that is invalid, and the engine's error message quotes that text.
 */

import type { ByEngine } from './dialect.js';
import { type Sql, sql, type ViolationTests } from './tree.js';

export interface TypeViolation {
  readonly table: string;
  readonly column: string;
  readonly declared: string;
}

/** This is how SQLite quotes a missing value. */
export const MISSING = 'NULL';

/** A violation calls every enum by this name. */
export const ENUM = 'enum';

/** Follows an offending text, which engines go on from in different ways. */
export const END_OF_TEXT = ':_keyfold_end';

/** Leaves only characters that every engine quotes as they are. */
export function encodeName(name: string): string {
  return name.replace(/[^\w?()]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function decodeName(text: string): string {
  return text.replace(/%(\w{4})/g, (_escape, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** Returns the start of the invalid text. The statement appends the offending value. */
export function violationText({ table, column, declared }: TypeViolation): string {
  return `_keyfold_wrong_type:${[table, column, declared].map(encodeName).join(':')}:`;
}

/** Finds a violation in an engine's error message. `rest` is the remaining message, which starts with the value. */
export function parseViolation(message: string): (TypeViolation & { readonly rest: string }) | undefined {
  const [, ...found] = /_keyfold_wrong_type:([^:]*):([^:]*):([^:]*):(.*)/s.exec(message) ?? [];
  const [table, column = '', declared = ''] = found.slice(0, 3).map(decodeName);
  return table === undefined ? undefined : { table, column, declared, rest: found[3] ?? '' };
}

function firstOf(violations: ViolationTests, result: (message: Sql) => Sql, otherwise: Sql): Sql {
  const branches = violations.map(([isWrong, message]) => sql`when ${isWrong} then ${result(message)}`);
  return sql`case ${sql.join(branches, sql` `)} else ${otherwise} end`;
}

/** Builds a condition that is true for a valid row, and fails the statement for any other. */
export const FAIL_ON_VIOLATION: ByEngine<(violations: ViolationTests) => Sql> = {
  sql: (violations) => sql`cast(${firstOf(violations, (message) => message, sql`'1'`)} as integer) = 1`,
  sqlite: (violations) => firstOf(violations, (message) => sql`json_extract('{}', ${message})`, sql`1`),
  clickhouse: (violations) => sql`toUInt8(${firstOf(violations, (message) => message, sql`'1'`)}) = 1`,
};
