/** Scans ranges of a file beside the main thread. threads.ts says when their results count. */
import { readSync } from 'node:fs';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { type Job, type ReadAt, scanFromGuess } from './range.js';

const port = parentPort as MessagePort;
const readAt: ReadAt = (bytes, position) => readSync(workerData, bytes, 0, bytes.length, position);

// Nothing is transferred: once a thread has given a buffer away, V8 checks each use of every other.
port.on('message', async (job: Job) => port.postMessage(await scanFromGuess(job, readAt)));
