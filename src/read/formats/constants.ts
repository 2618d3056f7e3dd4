/** Adds columns that have one value for all of a file's rows: the partitions that its folders name, and its own name. */

import { KeyfoldError } from '../../common/errors.js';
import { escapeControls, plural, quote } from '../../common/wording.js';
import { foldName } from '../../plan/columns.js';
import type { Batch, Cell, Pass, TableSource } from '../format.js';
import type { Notes } from '../notes.js';
import { isWanted, type ReadOptions } from '../options.js';

export type Constants = ReadonlyMap<string, Cell>;

export function withConstants(table: TableSource, constants: Constants, options: ReadOptions): TableSource {
  if (constants.size === 0) return table;
  return {
    ...table,
    isScanned: false,
    async *batches(pass) {
      const columns = new Columns(constants, options, pass.notes);
      // The scan knows only the file's own fields, so it runs only where no constant is wanted.
      const scanSpec: Pass['scanSpec'] = () => (columns.hasConstants ? undefined : pass.scanSpec?.());
      for await (const batch of table.batches({ ...pass, scanSpec }))
        yield 'rows' in batch ? columns.extend(batch) : batch;
    },
  };
}

/** Adds the column that the option `sourceColumn` names. It is text, even for a file that is called 2024. */
export function withSourceColumn(table: TableSource, path: string, options: ReadOptions): TableSource {
  const { sourceColumn } = options;
  if (sourceColumn === undefined) return table;
  const checked: TableSource = {
    ...table,
    declared: (name) => (name === sourceColumn ? 'text' : table.declared?.(name)),
    async *batches(pass) {
      for await (const batch of table.batches(pass)) {
        const taken = 'rows' in batch ? batch.names.find(isNamed(sourceColumn)) : undefined;
        if (taken !== undefined)
          throw new KeyfoldError(
            'NAME_COLLISION',
            `${escapeControls(path)} already has a column ${quote(taken)}. Give --source-column another name (in code, the option sourceColumn).`,
          );
        yield batch;
      }
    },
  };
  return withConstants(checked, new Map([[sourceColumn, path]]), options);
}

function isNamed(name: string): (other: string) => boolean {
  return (other) => foldName(other) === foldName(name);
}

class Columns {
  readonly #constants: Constants;
  readonly #options: ReadOptions;
  readonly #notes: Notes;
  readonly #names: string[] = [];
  readonly #positions = new Map<string, number>();
  /** For each of the file's own columns, its position among all. */
  readonly #own: number[] = [];
  /** The constants that are wanted, which the first batch's names decide. */
  #wanted: { name: string; value: Cell; position: number }[] | undefined;

  constructor(constants: Constants, options: ReadOptions, notes: Notes) {
    this.#constants = constants;
    this.#options = options;
    this.#notes = notes;
  }

  get hasConstants(): boolean {
    return this.#wanted?.length !== 0;
  }

  extend(batch: Batch): Batch {
    for (const name of batch.names.slice(this.#own.length)) this.#own.push(this.#positionOf(name));
    this.#wanted ??= [...this.#constants]
      .filter(([name]) => isWanted(this.#options, name, [...batch.names, ...this.#constants.keys()]))
      .map(([name, value]) => ({ name, value, position: this.#positionOf(name) }));
    if (!this.hasConstants) return batch;
    return {
      names: this.#names,
      provisional: new Set([...(batch.provisional ?? [])].flatMap((position) => this.#own[position] ?? [])),
      rows: batch.rows.map((row) => this.#extendRow(row)),
      lines: batch.lines,
    };
  }

  #extendRow(own: readonly Cell[]): Cell[] {
    const row = Array<Cell>(this.#names.length).fill(null);
    for (const [index, position] of this.#own.entries()) row[position] = own[index] ?? null;
    for (const { name, value, position } of this.#wanted ?? []) {
      row[position] ??= value;
      const cell = String(row[position]);
      // Some writers repeat a partition key in the file, which needs no note if the two agree.
      if (cell === String(value)) continue;
      this.#notes.tally(
        `folder ${name}`,
        'header',
        (count) =>
          `Column ${quote(name)} differs from its folder's name in ${plural(count, 'row')}: ${quote(cell)}, not ${quote(String(value))}. The file's values are read. To have both, rename the folders' key.`,
      );
    }
    return row;
  }

  #positionOf(name: string): number {
    const position = this.#positions.get(foldName(name)) ?? this.#names.push(name) - 1;
    this.#positions.set(foldName(name), position);
    return position;
  }
}
