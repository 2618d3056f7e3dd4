import { Evidence } from './cells/evidence.js';
import { type FileContext, judge, settledMark, type Verdict } from './cells/verdict.js';
import type { Batch, Traits } from './format.js';
import type { ReadOptions } from './options.js';

export interface FileColumn extends Verdict {
  readonly name: string;
  /** In the file's rows. */
  readonly position: number;
  readonly evidence: Evidence;
}

/** What one file's columns have shown. Each file has its own, since one may write 1,5 and the next 1.5. */
export class FileProfile {
  readonly #traits: Traits;
  readonly #options: ReadOptions;
  readonly #columns: { name: string; evidence: Evidence }[] = [];
  #provisional: Batch['provisional'];
  #judged: FileColumn[] | undefined;

  constructor(traits: Traits, options: ReadOptions) {
    this.#traits = traits;
    this.#options = options;
  }

  observe(batch: Batch): void {
    this.#provisional = batch.provisional;
    this.#judged = undefined;
    for (const [position, name] of batch.names.entries()) {
      this.#columns[position] ??= { name, evidence: new Evidence(this.#options) };
      this.#columns[position].evidence.observe(batch, position);
    }
  }

  get context(): FileContext {
    const marks = new Set(this.#columns.flatMap(({ evidence }) => settledMark(evidence) ?? []));
    return { traits: this.#traits, options: this.#options, usualMark: marks.size === 1 ? [...marks][0] : undefined };
  }

  columns(): FileColumn[] {
    this.#judged ??= this.#judge();
    return this.#judged;
  }

  #judge(): FileColumn[] {
    const { context } = this;
    return this.#columns.flatMap(({ name, evidence }, position) => {
      if (this.#provisional?.has(position) && evidence.values + evidence.markers === 0) return [];
      const verdict = judge(evidence, name, context);
      const declared = this.#traits.declared?.(name);
      return {
        name,
        position,
        evidence,
        ...(declared
          ? { type: declared, mark: declared === 'real' ? '.' : verdict.mark, order: verdict.order }
          : verdict),
      };
    });
  }
}
