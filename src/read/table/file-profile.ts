import { namesOf } from '../../plan/columns.js';
import { type FileContext, type InferredType, inferType, settledMark } from '../cells/infer.js';
import { ColumnStats } from '../cells/statistics.js';
import type { Batch, Cell, Traits } from '../format.js';
import { isWanted, type ReadOptions } from '../options.js';

export interface FileColumn extends InferredType {
  readonly name: string;
  /** The position in the file's rows. */
  readonly position: number;
  readonly stats: ColumnStats;
}

/** The statistics of one file's columns. Each file has its own, since one may write 1,5 and the next 1.5. */
export class FileProfile {
  readonly #traits: Traits;
  readonly #options: ReadOptions;
  readonly #profilesSkipped: boolean;
  readonly #columns: { name: string; isWanted: boolean; stats: ColumnStats }[] = [];
  #provisional: Batch['provisional'];
  #inferred: FileColumn[] | undefined;

  constructor(traits: Traits, options: ReadOptions, profilesSkipped = false) {
    this.#traits = traits;
    this.#options = options;
    this.#profilesSkipped = profilesSkipped;
  }

  observe({ names, provisional, rows, lines }: Batch): void {
    this.#provisional = provisional;
    for (const [position, name] of names.entries()) {
      this.#columns[position] ??= {
        name,
        isWanted: isWanted(this.#options, name, names),
        stats: new ColumnStats(this.#options),
      };
      const { stats, isWanted: isLoaded } = this.#columns[position];
      if (stats.isSettledText || !(isLoaded || this.#profilesSkipped)) continue;
      for (let index = 0; index < rows.length; index++) {
        const cell = (rows[index] as Cell[])[position] ?? null;
        if (cell !== null) stats.observe(cell, lines[index] as number);
      }
    }
  }

  /** Call this when the statistics have changed. */
  forgetTypes(): void {
    this.#inferred = undefined;
  }

  get skipped(): string[] {
    return namesOf(this.#columns.filter(({ isWanted }) => !isWanted));
  }

  /** Whether a decimal mark is ambiguous, and a column that is not loaded might settle it. */
  get needsSkippedColumns(): boolean {
    const isAmbiguous = ({ eitherMark, numbers }: ColumnStats): boolean =>
      eitherMark !== undefined && numbers['.'].count === numbers[','].count;
    return (
      !this.#profilesSkipped &&
      !this.#options.decimal &&
      this.skipped.length > 0 &&
      this.#columns.some(({ stats }) => isAmbiguous(stats))
    );
  }

  /** The positions of the columns without a value yet. It is undefined while skipped columns rule out a scan. */
  get waiting(): number[] | undefined {
    const found = new Set(this.columns().map(({ position }) => position));
    const waiting = this.#columns.flatMap(({ isWanted }, position) =>
      isWanted && !found.has(position) ? position : [],
    );
    return this.#profilesSkipped ? undefined : waiting;
  }

  get context(): FileContext {
    const marks = new Set(this.#columns.flatMap(({ stats }) => settledMark(stats) ?? []));
    return { traits: this.#traits, options: this.#options, usualMark: marks.size === 1 ? [...marks][0] : undefined };
  }

  columns(): FileColumn[] {
    this.#inferred ??= this.#inferType();
    return this.#inferred;
  }

  #inferType(): FileColumn[] {
    const { context } = this;
    const wanted = [...this.#columns.entries()].filter(([, column]) => column.isWanted);
    const filled = wanted.filter(
      ([position, { stats }]) => !this.#provisional?.has(position) || stats.values + stats.markers > 0,
    );
    // A count asks for any one column, which may be an empty edge.
    return (filled.length > 0 ? filled : wanted).map(([position, { name, stats }]) => {
      const inferred = inferType(stats, name, context);
      const type = this.#traits.declared?.(name);
      if (!type) return { name, position, stats, ...inferred };
      const { mark, order, isOrderStated, refusal } = inferred;

      return { name, position, stats, type, mark: type === 'real' ? '.' : mark, order, isOrderStated, refusal };
    });
  }
}
