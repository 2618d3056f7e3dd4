/** Starts a thread from text that `build.mjs` generates, so that the code survives an app's bundler. */
import { Worker } from 'node:worker_threads';

export function startThread(code: string, workerData: unknown): Worker {
  const here = typeof __filename === 'string' ? __filename : import.meta.url;
  const run = `((require) => {${code}\n})(require('node:module').createRequire(${JSON.stringify(here)}))`;
  return new Worker(run, { eval: true, workerData, execArgv: [] });
}
