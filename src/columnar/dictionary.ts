/**
 * Evaluates any function on a block, by running its own SQL once for each distinct tuple of its operands. `lower(region)` then
 * costs one look-up in a hash table for each row, and cannot differ from the plain statement.
 */

import type Sqlite from 'better-sqlite3';
import { CASE_FUNCTIONS } from '../common/letter-case.js';
import type { ScalarType } from '../plan/types.js';
import { type Block, type BlockColumn, holdsNumbers, withCapacity } from './block.js';
import type { Kernel } from './kernel.js';
import { KeyReader } from './key-reader.js';
import { KeyTable } from './key-table.js';
import { Start } from './layouts.js';
import { type DictionaryQuery, dictionaryTable, type Program, type Step } from './program.js';

const FIRST_KEY_BYTES = 2 ** 16;
/** A call into SQLite costs more than a row does. */
const VALUES_AT_ONCE = 128;

type HasProgram = { readonly program?: Program | undefined };

/** Each thread has one empty database for this. */
let database: Sqlite.Database | undefined;

/** A thread must await this before it runs the program. Most programs need no SQLite, and then the thread does not load it. */
export async function prepareDictionaries(
  spec: HasProgram & { readonly joins?: readonly HasProgram[] },
): Promise<void> {
  const steps = [spec, ...(spec.joins ?? [])].flatMap(({ program }) => program?.steps ?? []);
  if (database || !steps.some(({ kind }) => kind === 'dictionary')) return;
  const { default: Database } = await import('better-sqlite3');
  database ??= new Database(':memory:');
  for (const { name, run } of CASE_FUNCTIONS) database.function(name, { deterministic: true }, run);
}

export class Dictionary {
  readonly #keys: KeyTable;
  readonly #types: readonly ScalarType[];
  readonly #type: ScalarType;
  readonly #evaluate: (rows: readonly unknown[][]) => unknown[] | undefined;
  /** The bytes of the keys that have been evaluated, and their number. */
  #keyBytes = 0;
  #size = 0;
  /** Each key's result. A text is given by its index in `#texts`. */
  #results = new Float64Array(0);
  readonly #indexes = new Map<string, number>();
  /** The distinct texts, one after another, and the offset of each. */
  #texts: Uint8Array = new Uint8Array(0);
  readonly #offsets = [0];
  /** Where each text stands in the block that is being written, and the number of the block for which that holds. */
  #places = new Int32Array(0);
  #blocks = 0;

  /** `types` are those of all the columns. `kernel` must not hold the blocks, because times are coarsened in place. */
  constructor(step: Step<number> & DictionaryQuery, types: readonly ScalarType[], kernel: Kernel) {
    const keys = step.operands.map((column, index) => ({ column, coarsening: step.coarsenings[index] }));
    this.#keys = new KeyTable(keys, types, FIRST_KEY_BYTES, kernel);
    this.#types = step.operands.map((column) => types[column] as ScalarType);
    this.#type = step.type;
    this.#evaluate = evaluatorOf(step, keys.length);
  }

  get size(): number {
    return this.#size;
  }

  /** The memory that it takes, roughly. */
  get bytes(): number {
    return this.#keyBytes + 32 * this.#size + 3 * this.#texts.length;
  }

  /** Puts each row's result in `out`. It returns false if SQLite fails, or gives a value that a block cannot hold. */
  lookUp(block: Block, out: Float64Array): boolean {
    const numbers = this.#keys.numberRows(block);
    if (this.#keys.size > this.#size && !this.#addNewKeys()) return false;
    gather(block.rows, out, this.#results, numbers);
    return true;
  }

  /** Counts the bytes of the texts that `lookUp` has put in a column, with a text that several rows have counted for each. */
  lengthOfTexts({ numbers }: BlockColumn, rows: number): number {
    const offsets = this.#offsets;
    let length = 0;
    for (let row = 0; row < rows; row++) {
      const index = numbers[row] as number;
      if (index >= 0) length += (offsets[(index | 0) + 1] as number) - (offsets[index | 0] as number);
    }
    return length;
  }

  /** Writes those texts into `bytes` from `start` on, each once, and points the column's rows at them. */
  writeTexts({ numbers, starts, ends }: BlockColumn, rows: number, bytes: Uint8Array, start: number): void {
    this.#places = withCapacity(this.#places, 2 * this.#offsets.length);
    const [places, offsets, texts, block] = [this.#places, this.#offsets, this.#texts, ++this.#blocks];
    for (let row = 0, end = start; row < rows; row++) {
      starts[row] = Start.Missing;
      if (Number.isNaN(numbers[row])) continue;
      const index = (numbers[row] as number) | 0;
      const from = offsets[index] as number;
      const to = offsets[index + 1] as number;
      if (places[2 * index + 1] !== block) {
        places[2 * index] = end;
        places[2 * index + 1] = block;
        for (let at = from; at < to; at++) bytes[end++] = texts[at] as number;
      }
      starts[row] = places[2 * index] as number;
      ends[row] = (places[2 * index] as number) + to - from;
    }
  }

  #addNewKeys(): boolean {
    const { size, bytes } = this.#keys;
    const reader = new KeyReader(bytes.subarray(this.#keyBytes));
    const values = this.#evaluate(Array.from({ length: size - this.#size }, () => reader.row(this.#types)));
    if (!values) return false;
    this.#keyBytes = bytes.length;
    this.#results = withCapacity(this.#results, size);
    for (const value of values) {
      const result = value === null ? Number.NaN : this.#encode(value);
      if (result === undefined) return false;
      this.#results[this.#size++] = result;
    }
    return true;
  }

  #encode(value: unknown): number | undefined {
    if (holdsNumbers(this.#type)) {
      if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : undefined;
      // An integer that has overflowed is a real.
      return typeof value === 'number' && this.#type === 'real' ? value : undefined;
    }
    if (typeof value !== 'string') return undefined;
    const known = this.#indexes.get(value);
    if (known !== undefined) return known;
    const [text, start] = [Buffer.from(value), this.#offsets.at(-1) as number];
    this.#texts = withCapacity(this.#texts, start + text.length);
    this.#texts.set(text, start);
    this.#offsets.push(start + text.length);
    this.#indexes.set(value, this.#indexes.size);
    return this.#indexes.size - 1;
  }
}

function gather(rows: number, out: Float64Array, results: Float64Array, numbers: Int32Array): void {
  for (let row = 0; row < rows; row++) out[row] = results[numbers[row] as number] as number;
}

/** Returns a function that gives the query's result for each tuple of operands, or nothing if SQLite reports an error. */
function evaluatorOf(
  { sql, parameters }: DictionaryQuery,
  width: number,
): (rows: readonly unknown[][]) => unknown[] | undefined {
  const own = database as Sqlite.Database;
  const table = dictionaryTable(width);
  const names = Array.from({ length: width }, (_, index) => `c${index}`);
  let run: ((rows: readonly unknown[][]) => unknown[]) | undefined;
  const prepare = (): NonNullable<typeof run> => {
    // The last column is there because a table needs one.
    own.exec(`create table if not exists ${table} (${[...names, 'unused']})`);
    const count = Math.ceil(VALUES_AT_ONCE / (width + 1));
    const tuple = `(${[...names.map(() => '?'), 'null']})`;
    const [one, many] = [1, count].map((rows) => own.prepare(`insert into ${table} values ${Array(rows).fill(tuple)}`));
    const [select, clear] = [own.prepare(sql).pluck().safeIntegers(), own.prepare(`delete from ${table}`)];
    return own.transaction((rows: readonly unknown[][]) => {
      let done = 0;
      for (; done + count <= rows.length; done += count) many?.run(...rows.slice(done, done + count));
      for (const row of rows.slice(done)) one?.run(row);
      const results = select.all(parameters);
      clear.run();
      return results;
    });
  };
  return (rows) => {
    try {
      run ??= prepare();
      return run(rows);
    } catch (error) {
      // The plain statement may never evaluate this row, or else reports the error in its own words.
      if (String(Object(error).code).startsWith('SQLITE_')) return undefined;
      throw error;
    }
  };
}
