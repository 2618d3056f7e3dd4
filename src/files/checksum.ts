/**
 * A 32-bit checksum against accidental change, which continues from `seed`. The bytes must start at a multiple of 4 in their
 * buffer. Loading `node:crypto` takes longer than this does for a few megabytes, and Node 20.12 has no `zlib.crc32`.
 */
export function checksum(bytes: Uint8Array, seed = 0): number {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  const rest = Int32Array.of(bytes.length, ...bytes.subarray(4 * words.length));
  return mix(rest, mix(words, seed));
}

/** Each step is reversible, so a change in one word always changes the sum. */
function mix(words: Int32Array, seed: number): number {
  let sum = seed;
  for (let index = 0, count = words.length; index < count; index++)
    sum = Math.imul(((sum << 13) | (sum >>> 19)) ^ (words[index] as number), 0x01000193);
  return sum;
}
