import { namesOf } from '../../plan/columns.js';
import { Evidence } from '../cells/evidence.js';
import { type FileContext, judge, settledMark, type Verdict } from '../cells/verdict.js';
import type { Batch, Cell, Traits } from '../format.js';
import type { ReadOptions } from '../options.js';
import { isWanted } from '../options.js';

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
  readonly #judgesSkipped: boolean;
  readonly #columns: { name: string; isWanted: boolean; evidence: Evidence }[] = [];
  #provisional: Batch['provisional'];
  #judged: FileColumn[] | undefined;

  constructor(traits: Traits, options: ReadOptions, judgesSkipped = false) {
    this.#traits = traits;
    this.#options = options;
    this.#judgesSkipped = judgesSkipped;
  }

  observe({ names, provisional, rows, lines }: Batch): void {
    this.#provisional = provisional;
    for (const [position, name] of names.entries()) {
      this.#columns[position] ??= {
        name,
        isWanted: isWanted(this.#options, name, names),
        evidence: new Evidence(this.#options),
      };
      const { evidence, isWanted: isLoaded } = this.#columns[position];
      if (evidence.isSettledText || !(isLoaded || this.#judgesSkipped)) continue;
      for (let index = 0; index < rows.length; index++) {
        const cell = (rows[index] as Cell[])[position] ?? null;
        if (cell !== null) evidence.observe(cell, lines[index] as number);
      }
    }
  }

  /** To call when the evidence has grown. */
  forgetVerdicts(): void {
    this.#judged = undefined;
  }

  get skipped(): string[] {
    return namesOf(this.#columns.filter(({ isWanted }) => !isWanted));
  }

  /** Whether a decimal mark is in doubt that a column which is not loaded might settle. */
  get needsSkippedColumns(): boolean {
    const isInDoubt = ({ eitherMark, numbers }: Evidence): boolean =>
      eitherMark !== undefined && numbers['.'].count === numbers[','].count;
    return (
      !this.#judgesSkipped &&
      !this.#options.decimal &&
      this.skipped.length > 0 &&
      this.#columns.some(({ evidence }) => isInDoubt(evidence))
    );
  }

  /** The positions of the columns that wait for their first value. Nothing, while columns are judged that the scan would not see. */
  get waiting(): number[] | undefined {
    const found = new Set(this.columns().map(({ position }) => position));
    const waiting = this.#columns.flatMap(({ isWanted }, position) =>
      isWanted && !found.has(position) ? position : [],
    );
    return this.#judgesSkipped ? undefined : waiting;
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
    const wanted = [...this.#columns.entries()].filter(([, column]) => column.isWanted);
    const filled = wanted.filter(
      ([position, { evidence }]) => !this.#provisional?.has(position) || evidence.values + evidence.markers > 0,
    );
    // A count asks for any one column, which may be an empty edge.
    return (filled.length > 0 ? filled : wanted).map(([position, { name, evidence }]) => {
      const verdict = judge(evidence, name, context);
      const declared = this.#traits.declared?.(name);
      return {
        name,
        position,
        evidence,
        ...(declared
          ? {
              type: declared,
              mark: declared === 'real' ? '.' : verdict.mark,
              order: verdict.order,
              isOrderStated: verdict.isOrderStated,
              refusal: verdict.refusal,
            }
          : verdict),
      };
    });
  }
}
