/** Converts a driver's values to their columns' types. A value that violates its type is an error. */

import { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import type { Column } from '../plan/columns.js';
import { type DataType, formatType } from '../plan/types.js';
import type { QueryOptions } from './engine.js';
import { past64Bits } from './errors.js';

export type Decoder = (raw: unknown) => unknown;

/** `exact` says that integers arrive as bigints, so that a number in their place is one that overflowed. */
export interface DecodeOptions extends QueryOptions {
  readonly exact: boolean;
}

/** Decodes rows in place. */
export function rowsDecoder(columns: readonly Column[], options: DecodeOptions): (rows: unknown[][]) => unknown[][] {
  const decoders = columns.map((column) => decoderOf(column.name, column, options));
  return (rows) => {
    for (const row of rows) {
      for (let index = 0; index < decoders.length; index++) row[index] = (decoders[index] as Decoder)(row[index]);
    }
    return rows;
  };
}

export function decoderOf(name: string, dataType: DataType, options: DecodeOptions): Decoder {
  const violation = (raw: unknown): null => {
    if (raw === null && dataType.nullable) return null;
    const found = raw === null ? `a missing value. Declare its source column with a ?` : quote(raw);
    throw new KeyfoldError(
      'SCHEMA_MISMATCH',
      `Column ${quote(name)} has the type ${formatType(dataType)}, but the database gave ${found}.`,
    );
  };
  const whole = (raw: unknown): bigint | null => {
    if (typeof raw === 'bigint') return raw;
    if (typeof raw !== 'number' || (!Number.isInteger(raw) && Number.isFinite(raw))) return violation(raw);
    if (options.exact || !Number.isFinite(raw)) throw past64Bits(`A value of column ${quote(name)}`);
    return BigInt(raw);
  };

  switch (dataType.type) {
    case 'integer':
      return (raw) => {
        if (
          (typeof raw === 'bigint' || !options.exact) &&
          typeof raw !== 'string' &&
          raw !== null &&
          Number.isSafeInteger(Number(raw))
        )
          return Number(raw);
        const large = whole(raw);
        if (large === null || options.largeIntegers) return large;
        throw past53Bits(name);
      };
    case 'bigint':
      return whole;
    case 'real':
      return (raw) => (typeof raw === 'number' ? raw : typeof raw === 'bigint' ? Number(raw) : violation(raw));
    case 'boolean':
      return (raw) =>
        raw === 1 || raw === 1n || raw === true || (raw === 0 || raw === 0n || raw === false ? false : violation(raw));
    case 'list':
    case 'json': {
      const fromJson = jsonDecoder(name, dataType, options);
      return (raw) => (typeof raw === 'string' ? fromJson(JSON.parse(raw)) : violation(raw));
    }
    case 'date':
      return (raw) => (typeof raw === 'string' && raw.length === 10 && raw[4] === '-' ? raw : violation(raw));
    case 'timestamp':
      return (raw) => (typeof raw === 'string' && raw[4] === '-' && raw[7] === '-' ? raw : violation(raw));
    default:
      return (raw) => (typeof raw === 'string' ? raw : violation(raw));
  }
}

/** Inside JSON, a bigint is text, and any other integer may have been rounded. */
function jsonDecoder(name: string, dataType: DataType, options: DecodeOptions): Decoder {
  if (dataType.type === 'json') return (value) => value;
  if (dataType.element) {
    const decode = jsonDecoder(name, dataType.element, options);
    return (values) => (values as unknown[] | null)?.map(decode) ?? null;
  }
  const decode = decoderOf(name, dataType, { exact: dataType.type === 'bigint' });
  return dataType.type === 'bigint' ? (text) => decode(integerFromText(text)) : decode;
}

/** Parses an integer that was cast to text to stay exact. One that overflowed was already a real, and stays one. */
export function integerFromText(text: unknown): unknown {
  if (typeof text !== 'string' || Number.isNaN(Number(text))) return text;
  return /^-?\d+$/.test(text) ? BigInt(text) : Number(text);
}

function past53Bits(name: string): KeyfoldError {
  return new KeyfoldError(
    'INTEGER_OVERFLOW',
    `A value of column ${quote(name)} is past 2^53, which a number would round. Declare its source as 'bigint', or use Sum's longs spellings.`,
  );
}
