/** These errors have the same wording on every engine. */

import { KeyfoldError } from '../common/errors.js';
import { escapeControls, grouped, quote, suggest } from '../common/wording.js';
import { AS_EPOCH } from '../functions/function.js';
import { type Column, namesOf } from '../plan/columns.js';
import { parseAssertion } from '../sql/assertions.js';
import { END_OF_TEXT, ENUM, MISSING, parseViolation } from '../sql/type-violations.js';

export function unknownTable(name: string, names: readonly string[]): KeyfoldError {
  return new KeyfoldError('UNKNOWN_TABLE', `There is no table ${quote(name)}. ${suggest(name, names, 'table')}`);
}

export function tableExists(name: string): KeyfoldError {
  return new KeyfoldError(
    'TABLE_EXISTS',
    `Table ${quote(name)} exists. Pass --append to add to it or --replace to overwrite it (in code, the option mode).`,
  );
}

export function contradiction(table: string, column: string, problem: string): KeyfoldError {
  return new KeyfoldError('SCHEMA_MISMATCH', `Column ${quote(column)} of table ${quote(table)} ${problem}`);
}

export function absentColumn(table: { name: string; columns: readonly Column[] }, name: string): KeyfoldError {
  return contradiction(
    table.name,
    name,
    `is declared, but does not exist. ${suggest(name, namesOf(table.columns), 'column')}`,
  );
}

export function past64Bits(what: string, cause?: unknown): KeyfoldError {
  return new KeyfoldError(
    'INTEGER_OVERFLOW',
    `${what} does not fit in 64 bits. For an approximate result, cast to real first, or use Sum.doublesPerKey. Declare a key that large as text.`,
    { cause },
  );
}

export function closed(): KeyfoldError {
  return new KeyfoldError('CLOSED', 'The database is closed. Open it again.');
}

function assertionError(message: string): KeyfoldError | undefined {
  const failed = parseAssertion(message);
  if (!failed) return undefined;
  const { assertion, names, key } = failed;
  const example = (keys: readonly string[]): string => escapeControls(`${keys.join(', ')} = ${key}`);
  if (assertion === 'several_at_time')
    return new KeyfoldError(
      'CONFLICTING_VALUES',
      `${names[0]} with a span needs one value for each time, but the rows at ${escapeControls(key)} have different ones. Tell the series apart with within, or aggregate by the time first.`,
    );
  if (assertion === 'not_array')
    return new KeyfoldError(
      'SCHEMA_MISMATCH',
      `A list was expected, but the text ${quote(key)} is no JSON array. To cut text into a list, write split(x, ';').`,
    );
  if (assertion === 'several_values')
    return new KeyfoldError(
      'CONFLICTING_VALUES',
      `${quote(names[0])} counts once for each key, but it has different values where ${example(names.slice(1))}. Name keys that decide the value.`,
    );
  return new KeyfoldError(
    'JOIN_MISMATCH',
    assertion === 'no_match'
      ? `The join expects a match for each row, but there is none where ${example(names)}. Add that key to the other side, or expect at most one match.`
      : `The join expects no more than one match for each row, but there are several where ${example(names)}. Remove the other side's duplicates, or join by more keys.`,
  );
}

/** Returns the type violation or the failed assertion that the engine's message quotes, if any. `valueIn` parses the value at its end. */
export function violationError(
  message: string,
  valueIn: (rest: string) => unknown = numberIn,
): KeyfoldError | undefined {
  const violation = parseViolation(message);
  if (!violation) return assertionError(message);
  const { table, column, declared, rest } = violation;
  if (declared === ENUM) {
    const text = rest.includes(END_OF_TEXT) ? quote(rest.slice(1, rest.lastIndexOf(END_OF_TEXT))) : undefined;
    const value = rest.startsWith(MISSING) ? null : (valueIn(rest) ?? undefined);
    const found = text ?? (value === undefined ? 'another value' : quote(value));
    return contradiction(
      table,
      column,
      `is declared as an enum, but holds ${found}. Add it to the enum's values, or correct those rows.`,
    );
  }
  if (rest.startsWith(MISSING))
    return contradiction(
      table,
      column,
      `has missing values, but is declared as '${declared}'. Declare it as '${declared}?'.`,
    );
  const value = valueIn(rest);
  const found = value === undefined ? 'a number outside the years 0 to 9999' : quote(value);
  const remedy =
    typeof value === 'string'
      ? ''
      : declared.startsWith('epochSeconds')
        ? ' For milliseconds, declare it as epochMillis.'
        : /^(?:date|timestamp|utcTimestamp)/.test(declared)
          ? ` ${AS_EPOCH}`
          : declared.startsWith('decimal')
            ? ' Declare more decimals, or declare it as real and cast it to the decimal type, which rounds.'
            : '';
  return contradiction(table, column, `is declared as ${declared}, but holds ${found}.${remedy}`);
}

function numberIn(rest: string): number | undefined {
  const number = Number.parseFloat(rest.replace(/^(-?)inf/, '$1Infinity'));
  return Number.isNaN(number) ? undefined : number;
}

export function notJson(cause: unknown): KeyfoldError {
  return new KeyfoldError(
    'SCHEMA_MISMATCH',
    'A field or a list was read from text that is not JSON. Mend those rows, or filter them out first.',
    { cause },
  );
}

export function unsupported(message: string): KeyfoldError {
  return new KeyfoldError('UNSUPPORTED', message);
}

export function tooManyColumns(engine: string, limit: number, cause?: unknown): KeyfoldError {
  return new KeyfoldError(
    'LIMIT_EXCEEDED',
    `${engine} allows ${grouped(limit)} columns in a table, a result or a step, and this needs more. Take fewer columns at a time.`,
    { cause },
  );
}
