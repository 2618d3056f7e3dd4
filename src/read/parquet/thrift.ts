/**
 * hyparquet trusts the lengths in a footer or a page header, so a damaged one could fill the heap or take minutes.
 * This walks Thrift's compact protocol first, without allocating anything.
 */

enum Type {
  Stop = 0,
  True = 1,
  False = 2,
  Byte = 3,
  Long = 6,
  Double = 7,
  Binary = 8,
  List = 9,
  Struct = 12,
}

const [MAX_DEPTH, LONG_LIST] = [32, 15];

/** Tests whether the bytes start with a whole struct. */
export function startsWithStruct(bytes: Uint8Array): boolean {
  let at = 0;
  const varint = (): number => {
    for (let value = 0, unit = 1; unit < 2 ** 64 && at < bytes.length; unit *= 0x80) {
      const byte = bytes[at++] as number;
      value += (byte & 0x7f) * unit;
      if (byte < 0x80) return value;
    }
    at = Infinity;
    return 0;
  };
  const skipList = (depth: number): boolean => {
    const header = bytes[at++] ?? 0;
    // A boolean field is only its header, but a boolean in a list takes a byte.
    const type = (header & 15) === Type.True || (header & 15) === Type.False ? Type.Byte : header & 15;
    for (let left = header >> 4 === LONG_LIST ? varint() : header >> 4; left > 0; left--)
      if (!skip(type, depth)) return false;
    return true;
  };
  const skipFields = (depth: number): boolean => {
    for (let header = bytes[at++] ?? 0; (header & 15) !== Type.Stop; header = bytes[at++] ?? 0) {
      if (header >> 4 === 0) varint();
      if (!skip(header & 15, depth)) return false;
    }
    return true;
  };
  const skip = (type: number, depth: number): boolean => {
    if (type === Type.List || type === Type.Struct) {
      if (depth > MAX_DEPTH || !(type === Type.List ? skipList : skipFields)(depth + 1)) return false;
    } else if (type === Type.Binary) {
      const length = varint();
      at += length;
    } else if (type === Type.Byte || type === Type.Double) at += type === Type.Byte ? 1 : 8;
    else if (type > Type.Byte && type <= Type.Long) varint();
    else if (type !== Type.True && type !== Type.False) return false;
    return at <= bytes.length;
  };
  return skip(Type.Struct, 0);
}
