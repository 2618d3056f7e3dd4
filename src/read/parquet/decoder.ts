/**
 * On a damaged file hyparquet can loop without end, fill the heap, or reject a promise that no one holds.
 * So it runs in a worker, where each of those ends as an error.
 */

import type { Worker } from 'node:worker_threads';
import { code } from '#threads/parquet';
import { startThread } from '../../threads/start.js';
import type { Input } from '../bytes/input.js';
import type { RowGroup } from './footer.js';
import type { FromWorker, GroupColumns, ToWorker } from './parquet-thread.js';

/** A row group gets this long plus a share by size, which is tens of times what an intact one needs. */
const MIN_TIMEOUT_MS = 10_000;
const MAX_TIMEOUT_MS = 600_000;

export class Decoder {
  readonly #worker: Worker;
  readonly #failed: Promise<never>;
  #onResult: (result: GroupColumns) => void = () => {};

  constructor(input: Input, size: number) {
    this.#worker = startThread(code, size);
    this.#failed = new Promise((_resolve, reject) => {
      this.#worker.on('error', reject).on('message', (message: FromWorker) => {
        if ('result' in message) return this.#onResult(message.result);
        const { id, start, end } = message;
        input.read(start, end - start).then((bytes) => this.#send({ id, bytes: new Uint8Array(bytes).buffer }), reject);
      });
    });
  }

  async decode({ first, rows, bytes }: RowGroup, names: string[]): Promise<GroupColumns> {
    let timer: NodeJS.Timeout | undefined;
    const answered = new Promise<GroupColumns>((resolve, reject) => {
      this.#onResult = resolve;
      const share = Math.abs(bytes + 50 * rows * names.length) / 1000 || 0;
      timer = setTimeout(
        () => reject(new Error('decoding does not end')),
        Math.min(MIN_TIMEOUT_MS + share, MAX_TIMEOUT_MS),
      );
    });
    this.#send({ first, rows, names });
    return Promise.race([answered, this.#failed]).finally(() => clearTimeout(timer));
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  #send(message: ToWorker): void {
    this.#worker.postMessage(message);
  }
}
