/**
 * The way through a text: the scan takes the ordinary rows of which large files are made, as bytes and on every core, and the
 * general path takes the start, the end, and a piece wherever the scan has stopped.
 *
 * Where ranges begin and end follows from the file alone, so no result depends on the number of cores.
 */

import { readSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { NoKernel } from '../../columnar/kernel.js';
import type { Thresholds } from '../../common/thresholds.js';
import { fileError } from '../../files/errors.js';
import type { Input } from '../bytes/input.js';
import type { TextCursor } from '../text/cursor.js';
import type { Range, ReadAt, ScanRequest } from './range.js';
import { scanRange } from './range.js';
import type { Threads } from './threads.js';

/** Few ranges make few accumulators to merge, and enough of them keep the cores busy to the end. */
const [RANGES_A_FILE, MOST_GROWTH] = [16, 16];
const LINES_OF_TAIL = 200;

/** Gives pieces of text, and ranges of rows while `ask` has a request. The last piece comes when `text` is at its end. */
export async function* piecesAndRanges(
  text: TextCursor,
  ask: (() => ScanRequest | undefined) | undefined,
): AsyncIterable<string | Range> {
  const { descriptor, knownSize = 0 } = text.input;
  const isWorthThreads =
    ask && descriptor !== undefined && knownSize >= text.thresholds.parallelFileBytes && text.thresholds.threads > 1;
  // They start while the first rows are being read.
  const threads = isWorthThreads
    ? new (await import('./threads.js')).Threads(descriptor, text.thresholds, readerOf(text.input))
    : undefined;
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

/** The general path is slow while it is cold, so where lines are short it gets only as many as a footer and its neighbours can have. */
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

function borderAfter(position: number, { recipe }: ScanRequest, thresholds: Thresholds, fileBytes = 0): number {
  const least = thresholds.rangeBytes[recipe?.kind ?? 'groups'];
  const grown = Math.min(MOST_GROWTH * least, Math.ceil(fileBytes / RANGES_A_FILE));
  const size = recipe?.kind === 'groups' ? Math.max(least, grown) : least;
  return position - (position % size) + size;
}

async function scanFile(
  text: TextCursor,
  { finishing, ...request }: ScanRequest,
  tail: number,
  threads: Threads | undefined,
): Promise<Range | undefined> {
  const { knownSize = 0 } = text.input;
  const limitAfter = (position: number): number =>
    Math.min(borderAfter(position, request, text.thresholds, knownSize), tail);
  const job = {
    request,
    start: text.position,
    limit: limitAfter(text.position),
    blockBytes: text.thresholds.blockBytes,
  };
  if (job.start >= job.limit) return undefined;
  await setImmediate();
  // JavaScript values take longer to move between threads than to make.
  const range = await (threads && request.recipe?.kind !== 'values'
    ? threads.scan(job, limitAfter, finishing)
    : scanRange(job, readerOf(text.input), setImmediate));
  await text.input.changes?.check();
  // The file may have grown since it was opened, and its last row is the general path's.
  return range.end < knownSize ? range : undefined;
}

async function scanStream(text: TextCursor, request: ScanRequest): Promise<Range | undefined> {
  const start = text.position;
  const border = borderAfter(start, request, text.thresholds);
  const ahead = await text.ahead(border + text.thresholds.tailBytes - start);
  const limit = Math.min(border, start + ahead.length - text.thresholds.tailBytes);
  if (start >= limit) return undefined;
  // Without its last byte, so that the last row is the general path's.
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
