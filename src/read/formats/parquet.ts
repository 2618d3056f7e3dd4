/**
 * On a damaged file hyparquet can loop without end, fill the heap, or reject a promise that no one holds.
 * So it runs in a worker, where each of those ends as an error.
 */

import type { Worker } from 'node:worker_threads';
import { code } from '#threads/parquet';
import { KeyfoldError, messageOf } from '../../common/errors.js';
import { escapeControls, quote } from '../../common/wording.js';
import { foldName } from '../../plan/columns.js';
import { startThread } from '../../threads/start.js';
import type { Input } from '../bytes/input.js';
import { badInput, type Format } from '../format.js';
import { isWanted } from '../options.js';
import { Flattener } from './flatten.js';
import type { FromWorker, GroupColumns, Outline, ToWorker } from './parquet-thread.js';
import { declaredType, valuesOf } from './parquet-values.js';

const ROWS_A_BATCH = 2000;
const EXACT_DECIMAL_DIGITS = 15;
/** A row group gets this long plus a share by size, which is tens of times what an intact one needs. */
const MIN_TIMEOUT_MS = 10_000;
const MAX_TIMEOUT_MS = 600_000;

export const parquet: Format = async (input, options, notes) => {
  const size = await input.size();
  const first = new Decoder(input, size);
  const { fields, groups } = await first.answer<Outline>(undefined, 0);
  // A load may have many files, so none keeps a thread while it waits its turn.
  await first.close();
  const flat = fields.filter(({ isNested }) => !isNested).map(({ element }) => element);
  for (const { name, precision = 0, scale } of flat) {
    if (precision <= EXACT_DECIMAL_DIGITS || !scale) continue;
    notes.add(
      'numbers',
      `Column ${quote(name)} is a decimal of up to ${precision} digits. A real keeps ${EXACT_DECIMAL_DIGITS}, and text all.`,
      name,
    );
  }
  for (const { name } of flat.filter(
    (each) => each.type === 'BYTE_ARRAY' && !each.converted_type && !each.logical_type,
  ))
    notes.add(
      'text',
      `Column ${quote(name)} is binary. It is read as text, and as \\x and hex digits where it is not UTF-8.`,
      name,
    );
  const all = fields.map(({ element }) => element.name);
  // Only wanted columns are decoded. A nested field is always decoded, because its columns are not yet known.
  const names = fields.flatMap(({ element: { name }, isNested }) =>
    isNested ||
    isWanted(options, name.trim(), all) ||
    name.trim() === '' ||
    all.filter((each) => foldName(each) === foldName(name)).length > 1
      ? name
      : [],
  );
  const types = new Map(flat.map((element) => [element.name, declaredType(element)]));

  return {
    unit: 'row',
    typed: true,
    declared: (name) => types.get(name),
    async *batches(pass) {
      let line = 0;
      const flattener = new Flattener(input.name, pass.notes, () => `${input.name}, row ${line}`);
      // This fixes the file's column order, which objects do not keep and an empty file would not show.
      for (const { name } of flat) flattener.row({ [name]: null });
      yield flattener.names.batch();
      const decoder = new Decoder(input, size);
      try {
        await decoder.answer(undefined, 0);
        for (const [group, { rows: count, bytes }] of groups.entries()) {
          const columns = await decoder.answer<GroupColumns>(
            { group, names },
            (bytes + 50 * count * fields.length) / 1000,
          );
          const readers = fields
            .map(({ element }, index) => [element.name, valuesOf(columns[index] ?? [], element)] as const)
            .filter(([name]) => names.includes(name));
          for (let left = fields.length > 0 ? count : 0; left > 0; left -= ROWS_A_BATCH) {
            const rows = Array.from({ length: Math.min(left, ROWS_A_BATCH) }, () =>
              flattener.row(Object.fromEntries(readers.map(([name, values]) => [name, values.next().value]))),
            );
            yield flattener.names.batch({ rows, lines: rows.map(() => ++line) });
          }
        }
      } finally {
        await decoder.close();
      }
    },
  };
};

class Decoder {
  readonly #name: string;
  readonly #worker: Worker;
  readonly #failed: Promise<never>;
  #onResult: (result: unknown) => void = () => {};

  constructor(input: Input, size: number) {
    this.#name = input.name;
    this.#worker = startThread(code, size);
    this.#failed = new Promise((_resolve, reject) => {
      this.#worker.on('error', reject).on('message', (message: FromWorker) => {
        if ('result' in message) return this.#onResult(message.result);
        const { id, start, end } = message;
        input.read(start, end - start).then((bytes) => this.#send({ id, bytes: new Uint8Array(bytes).buffer }), reject);
      });
    });
  }

  /** Returns the worker's next result. The first result needs no request. */
  async answer<Result>(request: ToWorker | undefined, extraMilliseconds: number): Promise<Result> {
    let timer: NodeJS.Timeout | undefined;
    const answered = new Promise<unknown>((resolve, reject) => {
      this.#onResult = resolve;
      const timeout = Math.min(MIN_TIMEOUT_MS + (Math.abs(extraMilliseconds) || 0), MAX_TIMEOUT_MS);
      timer = setTimeout(() => reject(new Error('decoding does not end')), timeout);
    });
    if (request) this.#send(request);
    try {
      return (await Promise.race([answered, this.#failed])) as Result;
    } catch (error) {
      await this.close();
      if (error instanceof KeyfoldError) throw error;
      throw badInput(
        this.#name,
        `the Parquet file is damaged, or uses a feature that cannot be read (${escapeControls(messageOf(error))}).`,
      );
    } finally {
      clearTimeout(timer);
    }
  }

  async close(): Promise<void> {
    await this.#worker.terminate();
  }

  #send(message: ToWorker): void {
    this.#worker.postMessage(message);
  }
}
