/**
 * Reads sources into a sink, with types that fit every row. The first pass writes each batch under the types inferred
 * so far, so a file with typical first rows is read once. If a later row changes a type, that pass only goes on
 * collecting statistics, and a second pass writes every row again from its source text.
 */

import type { Thresholds } from '../common/thresholds.js';
import type { Input } from './bytes/input.js';
import { type Constants, withConstants, withSourceColumn } from './formats/constants.js';
import { openTable } from './formats/detect.js';
import { partitionsOf } from './formats/partitions.js';
import { openPart, partsOf, pathOf } from './formats/sources.js';
import { Notes } from './notes.js';
import type { ReaderOptions, ReadOptions } from './options.js';
import type { Source } from './public-types.js';
import { FileProfile } from './table/file-profile.js';
import {
  type OpenFile,
  type PassOutcome,
  type ReadRequest,
  type ReadResult,
  type Sink,
  TablePass,
} from './table/pass.js';

/** Holds open sources. Every read gives the same result, even from a stream. */
export class TableReader {
  readonly #options: ReaderOptions;
  readonly #inputs: Input[] = [];
  readonly #files: (Omit<OpenFile, 'profile'> & { readonly context: string | undefined })[] = [];
  /** The files with their profiles from the last read. */
  #profiled: OpenFile[] = [];

  static async open(source: Source, options: ReadOptions, thresholds: Thresholds): Promise<TableReader> {
    const reader = new TableReader({ ...options, thresholds });
    try {
      for (const { part, constants } of await partitionsOf(partsOf(source))) await reader.#add(part, constants);
      return reader;
    } catch (error) {
      await reader.close();
      throw error;
    }
  }

  private constructor(options: ReaderOptions) {
    this.#options = options;
  }

  async read(sink: Sink, { stored = [], onProgress }: Partial<Omit<ReadRequest, 'options'>> = {}): Promise<ReadResult> {
    const options = this.#options;
    const files = this.#files.map((file) => ({ ...file, profile: new FileProfile(file.table, options) }));
    this.#profiled = files;
    const pass = (isFinal: boolean): Promise<PassOutcome> =>
      new TablePass(files, { options, stored, onProgress }, sink, isFinal).run();
    let outcome = await pass(false);
    if ('retry' in outcome && outcome.retry === 'skippedColumns') {
      for (const file of files) file.profile = new FileProfile(file.table, options, true);
      outcome = await pass(false);
    }
    if ('retry' in outcome) outcome = await pass(true);
    if ('retry' in outcome) throw new Error(`The final pass asked for another: ${outcome.retry}.`);
    return outcome.result;
  }

  /** Whether every file can be scanned again in parallel. */
  get isQuickToReread(): boolean {
    const isQuick = ({ input, table }: Omit<OpenFile, 'profile'>): boolean =>
      table.isScanned === true &&
      input.descriptor !== undefined &&
      (input.knownSize ?? 0) >= this.#options.thresholds.parallelFileBytes;
    return this.#options.rejects === undefined && this.#files.every(isQuick);
  }

  /** Reads again with the types that `read` inferred, so the sink is started only once. */
  async reread(sink: Sink): Promise<void> {
    await new TablePass(this.#profiled, { options: this.#options, stored: [] }, sink, true).run();
  }

  /** Gives a fingerprint of each file's content. Objects in memory have none. */
  async fingerprints(): Promise<(string | undefined)[]> {
    const { fingerprintOf } = await import('./bytes/fingerprint.js');
    const all: (string | undefined)[] = [];
    for (const { input, context } of this.#files) all.push(context && (await fingerprintOf(input, context)));
    return all;
  }

  /** Gives the names of the columns that the first rows of the first file have. */
  async firstNames(): Promise<readonly string[]> {
    for (const { table, notes } of this.#files)
      for await (const batch of table.batches({ notes, reject() {} })) if ('rows' in batch) return batch.names;
    return [];
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#inputs.splice(0).map((input) => input.close()));
  }

  async #add(part: Source, constants: Constants): Promise<void> {
    const { input, format = openTable } = await openPart(part);
    this.#inputs.push(input);
    const notes = new Notes(input.name);
    const options = this.#options;
    const own = withConstants(await format(input, options, notes), constants, options);
    const table = withSourceColumn(own, pathOf(part) ?? input.name, options);
    // The same bytes give other rows for another sheet, or in another partition.
    const context = format === openTable ? JSON.stringify([String(options.sheet ?? ''), ...constants]) : undefined;
    this.#files.push({ input, notes, table, context });
  }
}
