import { KeyfoldError } from '../common/errors.js';
import { formatTimestamp, parseIso } from '../common/time.js';
import { quote } from '../common/wording.js';
import type { DataType, Scalar, ScalarType } from './types.js';

export function isMissing(value: unknown): boolean {
  return value === null || value === undefined || Number.isNaN(value);
}

export function fits64Bits(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** Infers the column type of a JavaScript value. */
export function typeOfValue(value: unknown): ScalarType {
  if (typeof value === 'string') return 'text';
  if (typeof value === 'number') return Number.isSafeInteger(value) ? 'integer' : 'real';
  if (typeof value === 'bigint') return 'bigint';
  if (typeof value === 'boolean') return 'boolean';
  if (value instanceof Date) return 'timestamp';
  throw new KeyfoldError('TYPE_MISMATCH', `A value must be text, a number, a boolean or a Date, not ${quote(value)}.`);
}

const CONVERTERS: Readonly<Record<ScalarType, (value: unknown) => Scalar | undefined>> = {
  text: (value) => (typeof value === 'string' ? value : undefined),
  boolean: (value) => (typeof value === 'boolean' ? value : undefined),
  real: (value) => (typeof value === 'number' ? value : undefined),
  integer: (value) => (typeof value === 'number' && Number.isSafeInteger(value) ? value : undefined),
  bigint: (value) => {
    if (typeof value === 'bigint') return fits64Bits(value) ? value : undefined;
    return typeof value === 'number' && Number.isSafeInteger(value) ? BigInt(value) : undefined;
  },
  date: (value) => (typeof value === 'string' && value.length === 10 && parseIso(value) ? value : undefined),
  timestamp: (value) => {
    const text = value instanceof Date ? value.toJSON() : value;
    const moment = typeof text === 'string' ? parseIso(text) : undefined;
    return moment && formatTimestamp(moment);
  },
};

const EXPECTED: Readonly<Record<ScalarType, string>> = {
  text: 'text',
  boolean: 'true or false',
  real: 'a number',
  integer: 'an integer within ±2^53 (larger ones need the type bigint)',
  bigint: 'an integer of at most 64 bits',
  date: 'a date such as 2024-01-31',
  timestamp: 'a time such as 2024-01-31T09:30:00Z',
};

/** Converts a caller's value to the form in which a column of that type holds it. */
export function toScalar(value: unknown, type: ScalarType, nullable = false): Scalar {
  const missing = isMissing(value);
  if (missing && nullable) return null;
  const scalar = missing ? undefined : CONVERTERS[type](value);
  if (scalar !== undefined) return scalar;
  const remedy = missing ? ` Only the type '${type}?' allows missing values.` : '';
  throw new KeyfoldError('TYPE_MISMATCH', `Expected ${EXPECTED[type]}, not ${quote(value)}.${remedy}`);
}

/** Formats a number so that SQL and JSON both read it back as a real. Both take 9e999 for infinity. */
export function formatReal(value: number): string {
  if (!Number.isFinite(value)) return value > 0 ? '9e999' : '-9e999';
  const text = String(value);
  return /[.e]/.test(text) ? text : `${text}.0`;
}

/** Formats a value as an element of a JSON array that an engine unpacks. */
export function toJsonText(value: Scalar, type: DataType['type']): string {
  if (typeof value === 'number' && type === 'real') return formatReal(value);
  return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

export function isZoned(value: unknown, type: DataType['type']): boolean {
  return type === 'timestamp' && typeof value === 'string' && value.endsWith('Z');
}

/** Parses a value of a known type from its text in an expression, a saved query or a `--param`. */
export function scalarFromText(text: string, type: ScalarType): Scalar {
  return toScalar(readAs(text, type) ?? text, type);
}

function readAs(text: string, type: ScalarType): unknown {
  if (type === 'bigint') return /^[+-]?\d+$/.test(text) ? BigInt(text) : undefined;
  if (type === 'boolean') return /^(true|false)$/i.test(text) ? text.length === 4 : undefined;
  if (type !== 'integer' && type !== 'real') return text;
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$|^[+-]?Infinity$/i.test(text) ? Number(text) : undefined;
}
