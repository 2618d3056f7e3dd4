/** Folds stretches of a table beside the main thread, on a connection of its own. */
import { parentPort, workerData } from 'node:worker_threads';
import { openFile } from '../open-file.js';
import type { Exchange } from './exchange.js';
import { foldStretches, type StretchWork } from './stretches.js';

const { path, work } = workerData as { path: string; work: StretchWork };
const connection = openFile(path, { readonly: true, timeout: 0 });
try {
  parentPort?.postMessage(foldStretches(connection.exchange as Exchange, work));
} finally {
  void connection.close();
}
