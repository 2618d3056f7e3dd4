/** Writes a result's lines straight from a file's blocks. `optimizer/row-formulas.ts` says why. */
import { type Block, type BlockColumn, holdsNumbers } from '../columnar/block.js';
import { Evaluator } from '../columnar/evaluator.js';
import { HashJoins, type JoinSpec } from '../columnar/hash-join.js';
import { Start } from '../columnar/layouts.js';
import type { Program } from '../columnar/program.js';
import type { ScalarType } from '../plan/types.js';
import type { CellWriter } from '../present/cell-writer.js';

/** This is plain data, so that it can be sent to a thread. */
export interface BlockWork {
  readonly types: readonly ScalarType[];
  readonly joins: readonly JoinSpec[];
  readonly program: Program;
  /** Each `place` is an index into a block's columns, which those of the joins and then the program's own follow. */
  readonly results: readonly { readonly place: number; readonly nullable: boolean }[];
}

/** With more distinct inputs than this, a dictionary costs more time and memory than the statement does. */
const MAX_DICTIONARY_SIZE = 30_000;

enum Kind {
  Number = 0,
  Boolean = 1,
  Bigint = 2,
  Text = 3,
}

export class BlockLines {
  readonly #joins: HashJoins;
  readonly #evaluator: Evaluator;
  readonly #results: BlockWork['results'];
  readonly #kinds: readonly Kind[];

  constructor({ types, joins, program, results }: BlockWork) {
    this.#joins = new HashJoins(joins, types);
    this.#evaluator = Evaluator.of(program, this.#joins.types);
    this.#results = results;
    this.#kinds = results.map(({ place }) => kindOf(this.#evaluator.types[place] as ScalarType));
  }

  /** Returns false if the block is left to the statement. The writer may then hold a part of the lines. */
  add(source: Block, writer: CellWriter): boolean {
    if (this.#evaluator.dictionarySize > MAX_DICTIONARY_SIZE) return false;
    return this.#joins.run(source, (joined) => {
      const block = this.#evaluator.run(joined);
      const columns = this.#results.map(({ place }) => block?.columns[place] as BlockColumn);
      return block !== undefined && this.#write(block, columns, writer);
    });
  }

  #write({ bytes, view, rows }: Block, columns: readonly BlockColumn[], writer: CellWriter): boolean {
    const kinds = this.#kinds;
    for (let row = 0; row < rows; row++) {
      for (let index = 0; index < kinds.length; index++) {
        const kind = kinds[index];
        const { numbers, starts, ends } = columns[index] as BlockColumn;
        const isNumber = kind === Kind.Number || kind === Kind.Boolean;
        writer.startCell(index);
        if (isNumber ? Number.isNaN(numbers[row]) : starts[row] === Start.Missing) {
          if (!this.#results[index]?.nullable) return false;
          writer.addValue(null);
        } else if (kind === Kind.Number) writer.addNumber(numbers[row] as number);
        else if (kind === Kind.Text) writer.addUtf8(view, starts[row] as number, ends[row] as number);
        else writer.addValue(isNumber ? numbers[row] === 1 : BigInt(bytes.toString('latin1', starts[row], ends[row])));
      }
      writer.endLine();
    }
    return true;
  }
}

function kindOf(type: ScalarType): Kind {
  if (holdsNumbers(type)) return type === 'boolean' ? Kind.Boolean : Kind.Number;
  return type === 'bigint' ? Kind.Bigint : Kind.Text;
}
