/** The probe side of hash joins: it turns a source's blocks into blocks of joined rows, in the order that SQL gives them. */

import type { Scalar, ScalarType } from '../plan/types.js';
import { type Block, type BlockColumn, emptyColumn, holdsNumbers, viewOf, withCapacity } from './block.js';
import { Evaluator } from './evaluator.js';
import { Start } from './layouts.js';
import { copyTexts, Lookup, type LookupTable, NO_ROW, takeIntegers, takeNumbers } from './lookup-table.js';
import type { Program } from './program.js';

/** The table's columns after its keys are added to the block's. */
export interface JoinSpec {
  readonly table: LookupTable;
  readonly type: 'inner' | 'left' | 'semi' | 'anti';
  readonly expect: 'one' | 'atMostOne' | undefined;
  /** Indexes into the block's columns, which the program's own follow. */
  readonly keys: readonly number[];
  readonly program: Program | undefined;
}

/** The first of a source's rows that a join finds no match for, and the first that it finds several for. */
export type JoinExamples = Record<'unmatched' | 'repeated', Scalar[][]>;

export const MAX_EXAMPLES = 1000;
/** A block's rows may have any number of matches, so the joined rows go on in blocks of this size. */
const MAX_ROWS = 8192;
/** Up to this size, one copy of all a table's texts is quicker than a copy for each row. */
const FEW_TEXT_BYTES = 2 ** 16;

export function typesAddedBy({ table, keys }: JoinSpec): ScalarType[] {
  return table.types.slice(keys.length);
}

/** Takes a block, and for each row its index in the source's block. Returns false if the plain statement is needed. */
type Next = (block: Block, origins: Int32Array) => boolean;

export class HashJoins {
  /** The types of the source's columns, and then of the joined ones. */
  readonly types: ScalarType[];
  readonly #joins: readonly HashJoin[];
  #inOrder = new Int32Array(0);

  constructor(specs: readonly JoinSpec[], own: readonly ScalarType[]) {
    this.types = [...own];
    this.#joins = specs.map((spec) => {
      const join = new HashJoin(spec, [...this.types], own);
      this.types.push(...typesAddedBy(spec));
      return join;
    });
  }

  /** Returns false if a row breaks an expectation or needs the plain statement, or if `take` returns false. */
  run(source: Block, take: (joined: Block) => boolean): boolean {
    if (source.rows > this.#inOrder.length) this.#inOrder = new Int32Array(2 * source.rows).map((_, row) => row);
    const first = this.#joins.reduceRight<Next>(
      (next, join) => (block, origins) => join.run(block, origins, source, next),
      take,
    );
    return first(source, this.#inOrder);
  }

  get examples(): JoinExamples[] {
    return this.#joins.map(({ examples }) => examples);
  }
}

class HashJoin {
  readonly #spec: JoinSpec;
  readonly #types: readonly ScalarType[];
  readonly #sourceTypes: readonly ScalarType[];
  readonly #lookup: Lookup;
  readonly #evaluator: Evaluator | undefined;
  readonly examples: JoinExamples = { unmatched: [], repeated: [] };
  /** For each joined row, its row in the block, its match, and its row in the source's block. */
  readonly #rows = new Int32Array(MAX_ROWS);
  readonly #matches = new Int32Array(MAX_ROWS);
  readonly #origins = new Int32Array(MAX_ROWS);
  readonly #picked: readonly BlockColumn[];
  readonly #added: readonly BlockColumn[];
  /** Those of the added columns that hold texts. */
  readonly #texts: readonly BlockColumn[];
  readonly #copiesAllTexts: boolean;
  #bytes = new Uint8Array(0);
  /** The source's block and row of the last example of each kind, since an earlier join may have repeated that row. */
  readonly #last: Partial<Record<keyof JoinExamples, { source: Block; origin: number }>> = {};

  constructor(spec: JoinSpec, types: readonly ScalarType[], sourceTypes: readonly ScalarType[]) {
    this.#spec = spec;
    this.#types = types;
    this.#sourceTypes = sourceTypes;
    this.#lookup = new Lookup(spec.table);
    this.#evaluator = spec.program && Evaluator.of(spec.program, types);
    this.#picked = types.map(() => emptyColumn(MAX_ROWS));
    const added = typesAddedBy(spec);
    this.#added = added.map(() => emptyColumn(MAX_ROWS));
    this.#texts = this.#added.filter((_, at) => !holdsNumbers(added[at] as ScalarType));
    // Rows must not share the text of a time, which may be coarsened in place.
    this.#copiesAllTexts = this.#lookup.texts.length <= FEW_TEXT_BYTES && !added.includes('timestamp');
  }

  run(block: Block, origins: Int32Array, source: Block, next: Next): boolean {
    const { type, expect, keys, table } = this.#spec;
    const keyed = this.#evaluator ? this.#evaluator.run(block) : block;
    if (!keyed) return false;
    const { rows } = block;
    const found = this.#lookup.find(
      keyed,
      keys.map((place) => keyed.columns[place] as BlockColumn),
    );
    const { nextMatch } = this.#lookup;
    const repeats = (row: number): boolean => found[row] !== NO_ROW && nextMatch[found[row] as number] !== NO_ROW;
    const hasUnmatched = found.subarray(0, rows).includes(NO_ROW);
    const hasRepeated = !table.isUnique && found.subarray(0, rows).some((_, row) => repeats(row));
    if ((hasUnmatched && expect === 'one') || (hasRepeated && expect)) return false;
    if (hasUnmatched) this.#keepExamples('unmatched', rows, origins, source, (row) => found[row] === NO_ROW);
    if (hasRepeated) this.#keepExamples('repeated', rows, origins, source, repeats);

    const [keepsUnmatched, onlyFilters] = [type === 'left' || type === 'anti', type === 'semi' || type === 'anti'];
    const isOneToOne = type !== 'anti' && (keepsUnmatched || !hasUnmatched) && (onlyFilters || !hasRepeated);
    if (isOneToOne && rows <= MAX_ROWS) return next(this.#withMatches(block, block.columns, rows, found), origins);
    let count = 0;
    for (let row = 0; row < rows; row++) {
      let match = found[row] as number;
      if (match === NO_ROW ? !keepsUnmatched : type === 'anti') continue;
      do {
        this.#rows[count] = row;
        this.#matches[count++] = match;
        if (count === MAX_ROWS && !this.#passOn(block, origins, count, next)) return false;
        count %= MAX_ROWS;
        match = match === NO_ROW || onlyFilters ? NO_ROW : (nextMatch[match] as number);
      } while (match !== NO_ROW);
    }
    return count === 0 || this.#passOn(block, origins, count, next);
  }

  #passOn(block: Block, origins: Int32Array, count: number, next: Next): boolean {
    for (const [place, type] of this.#types.entries()) {
      const [from, to] = [block.columns[place] as BlockColumn, this.#picked[place] as BlockColumn];
      if (holdsNumbers(type)) takeNumbers(count, this.#rows, from.numbers, to.numbers);
      else for (const part of ['starts', 'ends'] as const) takeIntegers(count, this.#rows, from[part], to[part]);
    }
    takeIntegers(count, this.#rows, origins, this.#origins);
    return next(this.#withMatches(block, this.#picked, count, this.#matches), this.#origins);
  }

  /** A block has one array of bytes, so the joined texts go after a copy of its own. */
  #withMatches(block: Block, own: readonly BlockColumn[], rows: number, matches: Int32Array): Block {
    const [lookup, added, first] = [this.#lookup, this.#added, this.#spec.keys.length];
    const { texts } = lookup;
    const start = this.#copiesAllTexts ? block.length : 0;
    const ofRows = added.reduce((sum, column, at) => sum + lookup.gather(first + at, rows, matches, column, start), 0);
    const columns = own.concat(added);
    let { length } = block;
    // Times are coarsened in place, which must not touch rows that are still to be passed on.
    if (this.#texts.length === 0 && own === block.columns)
      return { bytes: block.bytes, view: block.view, length, rows, columns };
    this.#bytes = withCapacity(this.#bytes, length + (this.#copiesAllTexts ? texts.length : ofRows));
    const bytes = Buffer.from(this.#bytes.buffer);
    bytes.set(block.bytes.subarray(0, length));
    if (this.#copiesAllTexts) {
      bytes.set(texts, length);
      length += texts.length;
    } else for (const column of this.#texts) length = copyTexts(rows, column, texts, bytes, length);
    return { bytes, view: viewOf(bytes), length, rows, columns };
  }

  #keepExamples(
    kind: keyof JoinExamples,
    rows: number,
    origins: Int32Array,
    source: Block,
    isWanted: (row: number) => boolean,
  ): void {
    const kept = this.examples[kind];
    for (let row = 0; row < rows && kept.length < MAX_EXAMPLES; row++) {
      const [origin, last] = [origins[row] as number, this.#last[kind]];
      if (!isWanted(row) || (last?.source === source && last.origin === origin)) continue;
      this.#last[kind] = { source, origin };
      kept.push(this.#sourceTypes.map((type, place) => cellOf(source, place, origin, type)));
    }
  }
}

function cellOf({ bytes, columns }: Block, place: number, row: number, type: ScalarType): Scalar {
  const { numbers, starts, ends } = columns[place] as BlockColumn;
  if (holdsNumbers(type)) {
    const number = numbers[row] as number;
    return Number.isNaN(number) ? null : type === 'boolean' ? number === 1 : number;
  }
  if (starts[row] === Start.Missing) return null;
  const text = bytes.toString('utf8', starts[row], ends[row]);
  return type === 'bigint' ? BigInt(text) : text;
}
