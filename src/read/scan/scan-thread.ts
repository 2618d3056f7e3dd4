/** Scans ranges of a file beside the main thread. threads.ts says when their results count. */
import { readSync } from 'node:fs';
import type { Stage } from '../../threads/helper.js';
import { type Job, type Range, type ReadAt, scanFromGuess } from './range.js';

export default function scanning(descriptor: number): Stage<Job, Range | undefined> {
  const readAt: ReadAt = (bytes, position) => readSync(descriptor, bytes, 0, bytes.length, position);
  return { run: (job) => scanFromGuess(job, readAt) };
}
