/** Encodes rows as RowBinary, because ClickHouse's text formats read reals inexactly and clamp dates. */
import { checkRange } from '../../compile/dialects/clickhouse/dialect.js';
import type { Scalar, ScalarType } from '../../plan/types.js';

const MILLISECONDS_PER_DAY = 86_400_000;

/** Every column is nullable but the last, which numbers the rows. */
export function rowBinary(types: readonly ScalarType[], values: readonly Scalar[]): Buffer {
  const capacity = values.reduce<number>(
    (sum, value) => sum + 9 + (typeof value === 'string' ? 3 * value.length : 0),
    0,
  );
  const buffer = Buffer.allocUnsafe(capacity);
  let at = 0;
  for (const [index, value] of values.entries()) {
    if ((index + 1) % types.length > 0) at = buffer.writeUInt8(value === null ? 1 : 0, at);
    if (value !== null) at = write(buffer, at, value, types[index % types.length] as ScalarType);
  }
  return buffer.subarray(0, at);
}

/** Returns where the value ends. */
function write(buffer: Buffer, start: number, value: Exclude<Scalar, null>, type: ScalarType): number {
  checkRange(value, type);
  switch (type) {
    case 'integer':
    case 'bigint':
      return buffer.writeBigInt64LE(BigInt(value), start);
    case 'real':
      // -0 would be a key of its own.
      return buffer.writeDoubleLE(Number(value) + 0, start);
    case 'boolean':
      return buffer.writeUInt8(Number(value), start);
    case 'date':
      return buffer.writeInt32LE(Date.parse(String(value)) / MILLISECONDS_PER_DAY, start);
    case 'timestamp': {
      const [whole, fraction = ''] = String(value).replace('Z', '').split('.');
      return buffer.writeBigInt64LE(
        BigInt(Date.parse(`${whole}Z`)) * 1000n + BigInt(fraction.padEnd(6, '0').slice(0, 6)),
        start,
      );
    }
    case 'text': {
      let at = start;
      let length = Buffer.byteLength(String(value));
      for (; length > 0x7f; length >>>= 7) at = buffer.writeUInt8((length & 0x7f) | 0x80, at);
      at = buffer.writeUInt8(length, at);
      return at + buffer.write(String(value), at);
    }
  }
}
