/**
 * Loads the commands' bundle with the build's V8 code cache, which saves a fifth of a small query's time.
 *
 * V8 accepts a damaged cache, or one from another Node release with the same V8 or another source of the same length,
 * and then crashes. So the cache is named after the release, and starts with a checksum.
 */
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { Script } from 'node:vm';
import { checksum } from '../files/checksum.js';

/** V8 wants the cache to start at a multiple of 8. */
const HEADER_BYTES = 8;

const bundlePath = `${__dirname}/commands.bundle.cjs`;
const cachePath = `${__dirname}/commands-${process.version}-${process.platform}-${process.arch}.cache`;
const source = readFileSync(bundlePath);

function checksumOf(cache: Buffer): number {
  // Two builds of one release, such as a distribution's and the official one, differ in these.
  const build = JSON.stringify([process.versions, statSync(process.execPath, { throwIfNoEntry: false })?.size]);
  return [Buffer.from(build), source, cache].reduce((sum, bytes) => checksum(bytes, sum), 0);
}

function readCache(): Buffer | undefined {
  if (!existsSync(cachePath)) return undefined;
  const stored = readFileSync(cachePath);
  const cache = stored.subarray(HEADER_BYTES);
  return cache.length > 0 && stored.readInt32LE() === checksumOf(cache) ? cache : undefined;
}

function writeCache(): void {
  const [header, cache] = [Buffer.alloc(HEADER_BYTES), script.createCachedData()];
  header.writeInt32LE(checksumOf(cache));
  writeFileSync(cachePath, Buffer.concat([header, cache]));
}

const script = new Script(`(function (module, require, __filename) {${source.toString('latin1')}\n})`, {
  filename: bundlePath,
  cachedData: readCache(),
});
const bundle = { exports: {} };
script.runInThisContext()(bundle, require, bundlePath);

module.exports = { ...bundle.exports, writeCache, usesCache: script.cachedDataRejected === false };
