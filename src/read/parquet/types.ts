/** Says which of Parquet's types keyfold decodes by itself. hyparquet decodes the others. */

import type { SchemaElement } from 'hyparquet';

export type ValueType =
  | { readonly kind: 'real' | 'text' | 'boolean' | 'date' }
  /** A decimal is an integer with a scale. */
  | { readonly kind: 'integer'; readonly scale: number }
  /** `digits` is the number of decimals of a second. */
  | { readonly kind: 'timestamp'; readonly digits: number; readonly isZoned: boolean };

export const DIGITS_OF_SECONDS = { MILLIS: 3, MICROS: 6, NANOS: 9 } as const;
const MAX_SCALE = 18;

export function valueTypeOf(element: SchemaElement): ValueType | undefined {
  const { type, converted_type: converted, logical_type: logical, scale = 0 } = element;
  const annotation = converted ?? logical?.type ?? '';
  if (element.repetition_type === 'REPEATED') return undefined;
  if (type === 'BYTE_ARRAY') return /^(?:UTF8|STRING|ENUM|)$/.test(annotation) ? { kind: 'text' } : undefined;
  if (converted === 'DECIMAL' && /^(?:INT32|INT64|FIXED)/.test(type ?? ''))
    return scale >= 0 && scale <= MAX_SCALE ? { kind: 'integer', scale } : undefined;
  if (type === 'INT32' && converted === 'DATE') return { kind: 'date' };
  if (type === 'INT32' || type === 'INT64') {
    if (/^(?:U?INT_\d+|INTEGER|)$/.test(annotation)) return { kind: 'integer', scale: 0 };
    const own = logical?.type === 'TIMESTAMP' ? logical : undefined;
    const unit = converted === 'TIMESTAMP_MILLIS' ? 'MILLIS' : converted === 'TIMESTAMP_MICROS' ? 'MICROS' : own?.unit;
    return unit && { kind: 'timestamp', digits: DIGITS_OF_SECONDS[unit], isZoned: !own || own.isAdjustedToUTC };
  }
  if (annotation) return undefined;
  if (type === 'INT96') return { kind: 'timestamp', digits: DIGITS_OF_SECONDS.NANOS, isZoned: true };
  if (type === 'BOOLEAN') return { kind: 'boolean' };
  return type === 'DOUBLE' || type === 'FLOAT' ? { kind: 'real' } : undefined;
}

export function isUnsigned({ converted_type: converted, logical_type: logical }: SchemaElement): boolean {
  return (
    converted === 'UINT_32' ||
    converted === 'UINT_64' ||
    (logical?.type === 'INTEGER' && !logical.isSigned && logical.bitWidth >= 32)
  );
}
