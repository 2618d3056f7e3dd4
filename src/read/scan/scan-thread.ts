/** Scans ranges of a file ahead of the main thread. threads.ts says when their results count. */

import { readSync } from 'node:fs';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { LINE_FEED } from '../../bulk/characters.js';
import type { Job, Range, ReadAt } from './range.js';
import { scanRange } from './range.js';

/** A guess starts at the first row from `start` on. */
export interface Task extends Job {
  readonly isGuess: boolean;
}

/** A line that ends inside quotes is seldom followed by what passes for a row, so the next lines get a try. */
const LINES_TRIED = 20;

const port = parentPort as MessagePort;
const readAt: ReadAt = (bytes, position) => readSync(workerData, bytes, 0, bytes.length, position);

async function scanFromGuess(task: Task): Promise<Range | undefined> {
  const bytes = Buffer.alloc(task.blockBytes);
  const lines = bytes.subarray(0, readAt(bytes, task.start - 1));
  for (let at = lines.indexOf(LINE_FEED), tries = 0; at >= 0 && tries < LINES_TRIED; tries++) {
    const range = await scanRange({ ...task, start: task.start + at }, readAt);
    if (range.count > 0) return range;
    at = lines.indexOf(LINE_FEED, at + 1);
  }
  return undefined;
}

port.on('message', async (task: Task) => {
  const range = await (task.isGuess ? scanFromGuess(task) : scanRange(task, readAt));
  // Nothing is transferred: once a thread has given a buffer away, V8 checks each use of every other.
  port.postMessage(range);
});
