/**
 * Two parsers share a text. The scan reads ordinary rows as bytes, on every core. The general parser reads the start,
 * the end, and a chunk wherever the scan stops. Range boundaries depend only on the file, so no result depends on the
 * number of cores.
 */

import { readSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { isBulky } from '../../columnar/groups.js';
import { NoKernel } from '../../columnar/kernel.js';
import type { Thresholds } from '../../common/thresholds.js';
import { fileError } from '../../files/errors.js';
import type { Input } from '../bytes/input.js';
import type { ScanSpec } from '../format.js';
import type { TextCursor } from '../text/cursor.js';
import { type Range, type ReadAt, type ScanRequest, scanFromGuess, scanRange } from './range.js';
import type { Scanner, Threads } from './threads.js';

/** Fewer ranges leave fewer states to merge, but enough are needed to keep the cores busy to the end. */
const [RANGES_A_FILE, MAX_GROWTH] = [16, 16];
/** What a range keeps grows with it, and several ranges are in transit. */
const MAX_GROWTH_IF_BULKY = 2;
const LINES_OF_TAIL = 200;

/** Yields chunks of text, and scanned ranges while `ask` returns a request. `text` is at its end for the last chunk. */
export async function* chunksAndRanges(
  text: TextCursor,
  ask: (() => ScanRequest | undefined) | undefined,
): AsyncIterable<string | Range> {
  const { descriptor, knownSize = 0 } = text.input;
  const isWorthThreads =
    ask && descriptor !== undefined && knownSize >= text.thresholds.parallelFileBytes && text.thresholds.threads > 1;
  // The workers start while the first rows are being read.
  const threads = isWorthThreads ? await threadsFor(text, descriptor) : undefined;
  let tail: number | undefined;
  let mayScan = true;
  const giveUp = (error: unknown): undefined => {
    if (!(error instanceof NoKernel)) throw error;
    mayScan = false;
  };
  try {
    while (!text.isAtEnd) {
      const request = mayScan ? ask?.() : undefined;
      if (request && text.isInFile) tail ??= startOfTail(text);
      const range =
        request &&
        (await (text.isInFile ? scanFile(text, request, tail as number, threads) : scanStream(text, request)).catch(
          giveUp,
        ));
      if (range?.count) await text.skip(range.end - range.start, range);
      yield range?.count ? range : await text.next();
    }
  } finally {
    await threads?.close(text.isAtEnd);
    await text.close();
  }
}

async function threadsFor({ input, thresholds }: TextCursor, descriptor: number): Promise<Threads> {
  const [{ Threads }, { code }] = await Promise.all([import('./threads.js'), import('#threads/scan')]);
  const readAt = readerOf(input);
  const scanner: Scanner = {
    task: { code, data: descriptor },
    scan: (job) => scanRange(job, readAt, setImmediate),
    speculate: (job) => scanFromGuess(job, readAt, setImmediate),
  };
  return new Threads(scanner, thresholds);
}

/** The general parser is slow until optimized, so it gets only enough lines for a footer and its neighbours. */
function startOfTail({ input, thresholds: { tailBytes } }: TextCursor): number {
  const bytes = Buffer.allocUnsafe(tailBytes);
  const start = Math.max(0, (input.knownSize ?? 0) - tailBytes);
  const lines = bytes.subarray(0, readerOf(input)(bytes, start)).toString('latin1').split('\n');
  let [filled, length] = [0, 0];
  const isEnough = lines.findLast((line) => {
    length += line.length + 1;
    return /\w/.test(line) && ++filled > LINES_OF_TAIL;
  });
  return isEnough ? (input.knownSize ?? 0) - length + 1 : start;
}

export function rangeBytesFor({ spec }: ScanSpec, thresholds: Thresholds, fileBytes: number): number {
  const least = thresholds.rangeBytes[spec?.kind === 'blocks' ? 'pages' : (spec?.kind ?? 'groups')];
  const growth = spec?.kind === 'groups' && isBulky(spec) ? MAX_GROWTH_IF_BULKY : MAX_GROWTH;
  const grown = Math.min(growth * least, Math.ceil(fileBytes / RANGES_A_FILE));
  return spec?.kind === 'groups' ? Math.max(least, grown) : least;
}

function boundaryAfter(position: number, request: ScanRequest, thresholds: Thresholds, fileBytes = 0): number {
  const size = rangeBytesFor(request, thresholds, fileBytes);
  return position - (position % size) + size;
}

async function scanFile(
  text: TextCursor,
  { finisher, ...request }: ScanRequest,
  tail: number,
  threads: Threads | undefined,
): Promise<Range | undefined> {
  const { knownSize = 0 } = text.input;
  const { position: start, thresholds } = text;
  const limitAfter = (at: number): number => Math.min(boundaryAfter(at, request, thresholds, knownSize), tail);
  const job = { request, start, limit: limitAfter(start), blockBytes: thresholds.blockBytes };
  if (job.start >= job.limit) return undefined;
  await setImmediate();
  // JavaScript values take longer to move between threads than to make.
  const range = await (threads && request.spec?.kind !== 'values'
    ? threads.scan(job, limitAfter, finisher)
    : scanRange(job, readerOf(text.input), setImmediate));
  await text.input.changes?.check();
  // The file may have grown since it was opened, so its last row is left to the general parser.
  return range.end < knownSize ? range : undefined;
}

async function scanStream(text: TextCursor, request: ScanRequest): Promise<Range | undefined> {
  const start = text.position;
  const boundary = boundaryAfter(start, request, text.thresholds);
  const ahead = await text.ahead(boundary + text.thresholds.tailBytes - start);
  const limit = Math.min(boundary, start + ahead.length - text.thresholds.tailBytes);
  if (start >= limit) return undefined;
  // The last byte is withheld, so that the last row is left to the general parser.
  const readAt: ReadAt = (bytes, position) => ahead.copy(bytes, 0, position - start, ahead.length - 1);
  return scanRange({ request, start, limit, blockBytes: text.thresholds.blockBytes }, readAt, setImmediate);
}

function readerOf({ name, descriptor }: Input): ReadAt {
  return (bytes, position) => {
    try {
      return readSync(descriptor as number, bytes, 0, bytes.length, position);
    } catch (error) {
      throw fileError(`Cannot read ${name}`, error);
    }
  };
}
