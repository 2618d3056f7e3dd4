/** Converts Parquet's logical types to cells. */
import type { SchemaElement } from 'hyparquet';
import type { ScalarType } from '../../plan/types.js';
import { DIGITS_OF_SECONDS } from './types.js';

export function* valuesOf(chunks: readonly ArrayLike<unknown>[], element: SchemaElement): Iterator<unknown> {
  const convert = converterOf(element);
  for (const chunk of chunks) {
    for (let index = 0; index < chunk.length; index++) yield chunk[index] == null ? null : convert(chunk[index]);
  }
}

function converterOf({
  logical_type: logical,
  converted_type: converted,
  type,
  scale = 0,
}: SchemaElement): (value: unknown) => unknown {
  if (logical?.type === 'TIMESTAMP' && !logical.isAdjustedToUTC) return (value) => String(value).replace('Z', '');
  if (converted === 'DECIMAL' && type !== 'BYTE_ARRAY')
    return (value) => (scale > 0 ? withPoint(integerOf(value), scale) : integerOf(value));
  if (converted === 'INTERVAL') return (value) => durationOf(Buffer.from(value as Uint8Array));
  const unit =
    logical?.type === 'TIME'
      ? logical.unit
      : converted === 'TIME_MILLIS'
        ? 'MILLIS'
        : converted === 'TIME_MICROS' && 'MICROS';
  if (!unit) return (value) => value;
  return (value) => {
    const [seconds, fraction] = withPoint(integerOf(value), DIGITS_OF_SECONDS[unit]).split('.');
    return `${new Date((Number(seconds) % 86_400) * 1000).toISOString().slice(11, 19)}.${fraction}`.replace(
      /\.?0*$/,
      '',
    );
  };
}

/** Formats an interval's months, days and milliseconds in ISO 8601. */
function durationOf(bytes: Buffer): string {
  const [months, days, milliseconds] = [bytes.readUInt32LE(0), bytes.readUInt32LE(4), bytes.readUInt32LE(8)];
  return `P${months > 0 ? `${months}M` : ''}${days}DT${milliseconds / 1000}S`;
}

/** Wide integers are stored as big-endian two's complement. */
function integerOf(value: unknown): bigint {
  if (value instanceof Uint8Array)
    return BigInt.asIntN(value.length * 8, BigInt(`0x0${Buffer.from(value).toString('hex')}`));
  return typeof value === 'bigint' ? value : BigInt(Math.trunc(Number(value)) || 0);
}

function withPoint(integer: bigint, decimals: number): string {
  const digits = String(integer < 0n ? -integer : integer).padStart(Math.min(decimals, 400) + 1, '0');
  return `${integer < 0n ? '-' : ''}${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}

/** Returns a type only if inference could miss it: whole doubles are real, and strings of digits are text. */
export function declaredType({
  type,
  converted_type: converted,
  logical_type: logical,
  scale,
}: SchemaElement): ScalarType | undefined {
  if (type === 'DOUBLE' || type === 'FLOAT' || (converted === 'DECIMAL' && scale)) return 'real';
  return converted === 'UTF8' ||
    logical?.type === 'STRING' ||
    converted === 'INTERVAL' ||
    (type === 'BYTE_ARRAY' && !converted && !logical)
    ? 'text'
    : undefined;
}
