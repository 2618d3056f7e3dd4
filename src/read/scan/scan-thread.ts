/** Scans ranges of a file on a worker. `threads.ts` decides when a result is used. */
import { readSync } from 'node:fs';
import type { Stage } from '../../threads/pool.js';
import { type Job, type Range, type ReadAt, scanFromGuess } from './range.js';

export default function scanning(descriptor: number): Stage<Job, Range | undefined> {
  const readAt: ReadAt = (bytes, position) => readSync(descriptor, bytes, 0, bytes.length, position);
  return { run: (job) => scanFromGuess(job, readAt) };
}
