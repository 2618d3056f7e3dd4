/** Runs a program on blocks: it adds the computed columns, and drops the rows that fail the filter. */

import type { ScalarType } from '../plan/types.js';
import { type Block, type BlockColumn, emptyColumn, holdsNumbers, viewOf } from './block.js';
import { Dictionary } from './dictionary.js';
import { Kernel } from './kernel.js';
import { loopOf } from './operations.js';
import { type Program, type Step, toText } from './program.js';

/** Past this size the dictionaries start afresh. */
const MAX_DICTIONARY_BYTES = 16_000_000;

/** A thread's last evaluator is kept until memory is needed, so that the next range finds its dictionaries filled. */
let last: { readonly text: string; readonly evaluator: WeakRef<Evaluator> } | undefined;

export class Evaluator {
  /** The types of the block's own columns, and then of the computed ones. */
  readonly types: readonly ScalarType[];
  readonly #program: Program;
  readonly #width: number;
  /** The dictionaries by the index of their step, and the kernel that holds their keys. */
  readonly #dictionaries = new Map<number, Dictionary>();
  #kernel: Kernel | undefined;
  #capacity = 0;
  #computed: BlockColumn[] = [];
  #filtered: BlockColumn[] = [];
  #selection = new Int32Array(0);
  #bytes = Buffer.alloc(0);

  static of(program: Program, types: readonly ScalarType[]): Evaluator {
    const text = toText([program, types]);
    const evaluator = (last?.text === text && last.evaluator.deref()) || new Evaluator(program, types);
    last = { text, evaluator: new WeakRef(evaluator) };
    return evaluator;
  }

  private constructor(program: Program, types: readonly ScalarType[]) {
    this.#program = program;
    this.#width = types.length;
    this.types = [...types, ...program.steps.map(({ type }) => type)];
  }

  /** The number of distinct inputs that its dictionaries hold. */
  get dictionarySize(): number {
    return [...this.#dictionaries.values()].reduce((sum, { size }) => sum + size, 0);
  }

  /** Returns a block that is valid until the next call, or nothing if some row needs the plain statement. */
  run({ bytes, view, length, rows, columns: own }: Block): Block | undefined {
    if (rows > this.#capacity || this.#capacity === 0) this.#allocate(2 * rows + 1);
    let taken = 0;
    for (const dictionary of this.#dictionaries.values()) taken += dictionary.bytes;
    if (taken > MAX_DICTIONARY_BYTES) this.#clear();
    const { steps, filter } = this.#program;
    const block = { bytes, view, length, rows, columns: own.concat(this.#computed) };
    for (let index = 0; index < steps.length; index++) if (!this.#runStep(index, block)) return undefined;
    return this.#withTexts(filter ? this.#filter(block, filter) : block);
  }

  #clear(): void {
    this.#dictionaries.clear();
    this.#kernel?.release();
    this.#kernel = undefined;
  }

  #allocate(capacity: number): void {
    const { steps, filter } = this.#program;
    this.#capacity = capacity;
    this.#computed = steps.map((step) => {
      const column = emptyColumn(capacity);
      if (step.kind === 'constant') column.numbers.fill(step.value);
      return column;
    });
    this.#filtered = this.types.map((_, place) => emptyColumn(filter?.kept.includes(place) ? capacity : 0));
    this.#selection = new Int32Array(capacity);
  }

  #runStep(index: number, block: Block): boolean {
    const step = this.#program.steps[index] as Step<number>;
    const out = (this.#computed[index] as BlockColumn).numbers;
    if (step.kind === 'constant') return true;
    if (step.kind === 'operation') {
      const operand = (at: number): Float64Array => block.columns[step.operands[at] ?? this.#width]?.numbers ?? out;
      return loopOf(step.operation)(block.rows, out, operand(0), operand(1), operand(2)) !== false;
    }
    this.#kernel ??= Kernel.acquire();
    const dictionary = this.#dictionaries.get(index) ?? new Dictionary(step, this.types, this.#kernel);
    this.#dictionaries.set(index, dictionary);
    if (dictionary.lookUp(block, out)) return true;
    // The dictionary now has keys without results.
    this.#clear();
    return false;
  }

  #filter({ bytes, view, length, rows, columns }: Block, { condition, kept }: NonNullable<Program['filter']>): Block {
    const selection = this.#selection;
    const count = select(rows, (columns[condition] as BlockColumn).numbers, selection);
    for (const place of kept) {
      const [from, to] = [columns[place] as BlockColumn, this.#filtered[place] as BlockColumn];
      // A computed text is still a number, which its dictionary knows.
      if (place >= this.#width || holdsNumbers(this.types[place] as ScalarType))
        pickNumbers(count, selection, from.numbers, to.numbers);
      else pickSpans(count, selection, from, to);
    }
    return { bytes, view, length, rows: count, columns: this.#filtered };
  }

  /** A block has one array of bytes, so the computed texts go after a copy of its own. */
  #withTexts(block: Block): Block {
    const { rows, columns } = block;
    const texts: { dictionary: Dictionary; column: BlockColumn; start: number }[] = [];
    let length = block.length;
    for (const [index, dictionary] of this.#dictionaries) {
      const place = this.#width + index;
      if (holdsNumbers(this.types[place] as ScalarType) || this.#program.filter?.kept.includes(place) === false)
        continue;
      const column = columns[place] as BlockColumn;
      texts.push({ dictionary, column, start: length });
      length += dictionary.lengthOfTexts(column, rows);
    }
    if (texts.length === 0) return block;
    if (length > this.#bytes.length) this.#bytes = Buffer.alloc(2 * length);
    const bytes = this.#bytes;
    block.bytes.copy(bytes, 0, 0, block.length);
    for (const { dictionary, column, start } of texts) dictionary.writeTexts(column, rows, bytes, start);
    return { bytes, view: viewOf(bytes), length, rows, columns };
  }
}

/** Lists the rows where the condition is true, without a branch that the processor could mispredict. */
function select(rows: number, condition: Float64Array, selection: Int32Array): number {
  let count = 0;
  for (let row = 0; row < rows; row++) {
    selection[count] = row;
    count += +(condition[row] === 1);
  }
  return count;
}

function pickNumbers(count: number, selection: Int32Array, from: Float64Array, to: Float64Array): void {
  for (let row = 0; row < count; row++) to[row] = from[selection[row] as number] as number;
}

function pickSpans(count: number, selection: Int32Array, { starts, ends }: BlockColumn, to: BlockColumn): void {
  for (let row = 0; row < count; row++) {
    to.starts[row] = starts[selection[row] as number] as number;
    to.ends[row] = ends[selection[row] as number] as number;
  }
}
