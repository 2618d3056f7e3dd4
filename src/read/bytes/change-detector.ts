/**
 * Detects that a file is truncated or rewritten while it is read. A file may grow, as a log does, because only its
 * original bytes are read. Times and sizes cannot tell growth from a longer rewrite, so samples are compared too.
 */

import { type BigIntStats, fstatSync, readSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { KeyfoldError } from '../../common/errors.js';
import { checksum } from '../../files/checksum.js';

const SAMPLE_BYTES = 4096;
/** The samples cover all of a file of up to 2 MB. */
const MAX_SAMPLES = 512;
/** An append sets the file's time a moment before its size. */
const MILLISECONDS_TO_GROW = [1, 10, 100, 400];

const sample = Buffer.alloc(SAMPLE_BYTES);

export class ChangeDetector {
  readonly size: number;
  readonly #name: string;
  readonly #descriptor: number;
  readonly #opened: BigIntStats;
  /** The samples are evenly spaced from the file's first byte to its last. */
  readonly #samples: { readonly position: number; readonly sum: number }[];
  #checked: BigIntStats;

  constructor(name: string, descriptor: number) {
    this.#name = name;
    this.#descriptor = descriptor;
    this.#opened = this.#checked = this.#stats();
    this.size = Number(this.#opened.size);
    const count = Math.min(Math.ceil(this.size / SAMPLE_BYTES), MAX_SAMPLES);
    this.#samples = Array.from({ length: count }, (_, index) => {
      const position = index && Math.floor((index * (this.size - SAMPLE_BYTES)) / (count - 1));
      return { position, sum: this.#sumAt(position) };
    });
  }

  /** This is cheap enough to follow every read, because only the final check compares all samples. */
  async check(isAtEnd = false): Promise<void> {
    const now = this.#stats();
    if (!isAtEnd && now.ctimeNs === this.#checked.ctimeNs && now.size === this.#checked.size) return;
    const samples = this.#samples.filter((_, index, all) => isAtEnd || index === 0 || index === all.length - 1);
    const isIntact =
      now.size >= this.size &&
      samples.every(({ position, sum }) => this.#sumAt(position) === sum) &&
      (now.mtimeNs === this.#opened.mtimeNs || (await this.#grows()));
    if (!isIntact) throw this.error();
    this.#checked = now;
  }

  error(): KeyfoldError {
    return new KeyfoldError(
      'FILE_ERROR',
      `Cannot read ${this.#name}: it was truncated or rewritten while it was being read. Try again when it is complete.`,
    );
  }

  async #grows(): Promise<boolean> {
    for (const pause of MILLISECONDS_TO_GROW) {
      if (this.#stats().size !== this.#opened.size) break;
      await setTimeout(pause);
    }
    return this.#stats().size > this.size;
  }

  #stats(): BigIntStats {
    return fstatSync(this.#descriptor, { bigint: true });
  }

  #sumAt(position: number): number {
    const length = readSync(this.#descriptor, sample, 0, Math.min(SAMPLE_BYTES, this.size), position);
    return checksum(sample.subarray(0, length));
  }
}
