/** Decompresses a page. Each codec's output is limited to the size that the page's header gives. */

import zlib from 'node:zlib';
import type { CompressionCodec } from 'hyparquet';
import { snappyUncompressor, unzstd } from '#vendor/unparquet';
import { attempt, ensure } from './unreadable.js';

type Codec = (bytes: Uint8Array, size: number) => Uint8Array;

/** Node has zstd from release 22.15 on. */
const { zstdDecompressSync } = zlib as { zstdDecompressSync?: typeof zlib.gunzipSync };
const inOnePiece = (size: number): zlib.ZlibOptions => ({ maxOutputLength: size, chunkSize: size + 64 });
let snappy: Codec | undefined;

const CODECS: Partial<Record<CompressionCodec, Codec>> = {
  UNCOMPRESSED: (bytes) => bytes,
  SNAPPY(bytes, size) {
    snappy ??= snappyUncompressor();
    return snappy(bytes, size);
  },
  GZIP: (bytes, size) => zlib.gunzipSync(bytes, inOnePiece(size)),
  BROTLI: (bytes, size) => zlib.brotliDecompressSync(bytes, inOnePiece(size)),
  ZSTD: (bytes, size) => zstdDecompressSync?.(bytes, inOnePiece(size)) ?? unzstd(bytes, new Uint8Array(size)),
};

export function decompress(name: CompressionCodec, bytes: Uint8Array, size: number): Buffer {
  const codec = CODECS[name];
  ensure(codec);
  const page = size === 0 ? new Uint8Array() : attempt(() => codec(bytes, size));
  ensure(page.length === size);
  return Buffer.from(page.buffer, page.byteOffset, size);
}
