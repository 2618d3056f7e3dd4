/**
 * A fingerprint tells whether a file was loaded before. It covers every byte, since a corrected export may differ in
 * one digit. It is a size and a CRC, because a cryptographic hash would slow a load down, and only a note depends on it.
 * Databases store fingerprints, so the way to compute them must not change.
 */

import zlib from 'node:zlib';
import type { Input } from './input.js';

const BLOCK_BYTES = 256 * 1024;

/** `context` is whatever else decides which rows the bytes give. */
export async function fingerprintOf(input: Input, context: string): Promise<string> {
  const size = await input.size();
  const sums = [crc32(Buffer.from(context))];
  for (let position = 0; position < size; position += BLOCK_BYTES) {
    sums.push(crc32(await input.read(position, BLOCK_BYTES)));
    // The app's other work gets its turn.
    if (sums.length % 16 === 0) await new Promise(setImmediate);
  }
  return `${size}:${crc32(Buffer.from(sums.join())).toString(16)}`;
}

/** Node 20.12 has no `zlib.crc32`, but gzip ends with the same sum. */
function crc32(bytes: Buffer): number {
  if (zlib.crc32) return zlib.crc32(bytes);
  const packed = zlib.gzipSync(bytes, { level: 0 });
  return packed.readUInt32LE(packed.length - 8);
}
