/** Parquet's logical types as cells. */
import type { SchemaElement } from 'hyparquet';
import type { ScalarType } from '../../plan/types.js';

const DIGITS_OF_SECONDS = { MILLIS: 3, MICROS: 6, NANOS: 9 } as const;

export function* valuesOf(pieces: readonly ArrayLike<unknown>[], element: SchemaElement): Iterator<unknown> {
  const convert = converterOf(element);
  for (const piece of pieces) {
    for (let index = 0; index < piece.length; index++) yield piece[index] == null ? null : convert(piece[index]);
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

/** Months, days and milliseconds, in ISO 8601. */
function durationOf(bytes: Buffer): string {
  const [months, days, milliseconds] = [0, 4, 8].map((at) => bytes.readUInt32LE(at)) as [number, number, number];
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

/** Only where the values would not show it: whole doubles are real, and strings are text whatever they spell. */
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
