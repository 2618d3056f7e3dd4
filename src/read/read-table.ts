/**
 * Reads sources into a sink, with types that every row agrees with.
 *
 * The first pass judges each batch and hands it on under the types so far, so a file whose first rows are
 * typical is read once. If a later row changes a type, that pass only goes on judging, and a second pass
 * hands on every row again, from its source text.
 */
import type { Scalar, ScalarType } from '../plan/types.js';
import { plural, quote } from '../plan/wording.js';
import { type Converter, converterFor } from './cells/convert.js';
import { explainReading } from './cells/explain.js';
import { openTable } from './detect.js';
import { FileProfile } from './file-profile.js';
import { type Batch, badInput, type Cell, type Pass, type TableSource } from './format.js';
import type { Input } from './input.js';
import { checkLayout, layOut, readingOf, type StoredColumn, type TableColumn } from './layout.js';
import { LIMITS, overLimit } from './limits.js';
import { type Note, Notes } from './notes.js';
import type { ReadOptions } from './options.js';
import type { RejectsFile } from './rejects.js';
import { openPart, partsOf, type Source } from './sources.js';

export interface Sink {
  /** Called again when the types change: the rows so far are void. */
  start(columns: readonly { readonly name: string; readonly type: ScalarType }[]): Promise<void>;
  /** Whole rows, one after another. */
  write(values: Scalar[]): Promise<void>;
}

export interface Progress {
  readonly source: string;
  readonly rows: number;
  /** How much of the source has been read, from 0 to 1, where its size is known. */
  readonly fraction: number | undefined;
}

export interface ReadColumn extends Pick<TableColumn, 'name' | 'type' | 'untyped' | 'whyText'> {
  readonly missing: number;
}

export interface ReadResult {
  readonly sources: readonly string[];
  readonly rows: number;
  readonly rejected: number;
  readonly columns: readonly ReadColumn[];
  readonly notes: readonly Note[];
}

export interface ReadRequest {
  readonly options: ReadOptions;
  readonly stored: readonly StoredColumn[];
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

interface OpenFile {
  readonly input: Input;
  readonly table: TableSource;
  readonly profile: FileProfile;
  readonly notes: Notes;
}

export async function readTable(source: Source, request: ReadRequest, sink: Sink): Promise<ReadResult> {
  const inputs: Input[] = [];
  try {
    const files: OpenFile[] = [];
    for (const part of partsOf(source)) {
      const { input, format = openTable } = await openPart(part);
      inputs.push(input);
      const notes = new Notes(input.name);
      const table = await format(input, request.options, notes);
      files.push({ input, table, notes, profile: new FileProfile(table, request.options) });
    }
    return (
      (await new TablePass(files, request, sink, false).run()) ??
      ((await new TablePass(files, request, sink, true).run()) as ReadResult)
    );
  } finally {
    await Promise.allSettled(inputs.map((input) => input.close()));
  }
}

class TablePass {
  readonly #files: readonly OpenFile[];
  readonly #request: ReadRequest;
  readonly #sink: Sink;
  /** Whether every row has been judged already. */
  readonly #isFinal: boolean;
  /** What the rows handed on so far were read as: the table's types, and then each file's readings. */
  #handedOn: string[] = [];
  #isVoid = false;
  #rejects: RejectsFile | undefined;
  #missing: number[] = [];
  #seen = 0;
  #rows = 0;
  #rejected = 0;

  constructor(files: readonly OpenFile[], request: ReadRequest, sink: Sink, isFinal: boolean) {
    this.#files = files;
    this.#request = request;
    this.#sink = sink;
    this.#isFinal = isFinal;
  }

  /** Gives nothing where a second pass is needed. */
  async run(): Promise<ReadResult | undefined> {
    const { options } = this.#request;
    this.#rejects =
      options.rejects === undefined ? undefined : new (await import('./rejects.js')).RejectsFile(options.rejects);
    const notes: Note[] = [];
    try {
      for (const [index, file] of this.#files.entries()) {
        const rowNotes = new Notes(file.input.name);
        await this.#readFile(file, index, rowNotes);
        notes.push(...file.notes.list(), ...rowNotes.list());
      }
    } finally {
      this.#rejects?.close();
    }
    const layout = this.#layOut();
    const sources = this.#files.map(({ input }) => input.name);
    checkLayout(layout, sources, options);
    if (this.#isVoid) return undefined;
    const columns = layout.map(({ name, type, untyped, whyText }, index) => ({
      name,
      type,
      untyped,
      whyText,
      missing: this.#missing[index] ?? 0,
    }));
    return {
      sources,
      rows: this.#rows,
      rejected: this.#rejected,
      columns,
      notes: [...notes, ...this.#explain(layout)],
    };
  }

  async #readFile({ input, table, profile }: OpenFile, fileIndex: number, notes: Notes): Promise<void> {
    const { options, onProgress } = this.#request;
    const nulls = new Set<Cell>(options.nulls);
    const reject: Pass['reject'] = (line, cells, problem, remedy) => {
      if (!this.#rejects) {
        throw badInput(
          `${input.name}, ${table.unit} ${line}`,
          `${problem}. ${remedy}. To set such rows aside, pass --rejects FILE.`,
        );
      }
      this.#rejects.add(input.name, line, problem, cells);
      this.#rejected++;
      notes.tally(
        'rejects',
        'rows',
        (count) =>
          `Wrote ${plural(count, 'rejected row')} to ${quote(options.rejects)}, first from ${table.unit} ${line}.`,
      );
    };
    for await (const batch of table.batches({ notes, reject })) {
      if (nulls.size > 0) blankOut(batch, nulls);
      if (!this.#isFinal) profile.observe(batch);
      if (!this.#isVoid) await this.#handOn(batch, fileIndex, reject);
      this.#seen += batch.rows.length;
      onProgress?.({
        source: input.name,
        rows: this.#seen,
        fraction: input.knownSize ? input.position / input.knownSize : undefined,
      });
    }
  }

  #layOut(): TableColumn[] {
    const layout = layOut(
      this.#files.map(({ profile }) => profile.columns()),
      this.#request.stored,
      this.#request.options,
    );
    if (layout.length > LIMITS.columns) throw overLimit('The files together', 'the table', LIMITS.columns, 'columns');
    return layout;
  }

  async #handOn(batch: Batch, fileIndex: number, reject: Pass['reject']): Promise<void> {
    const layout = this.#layOut();
    const fields = layout.map((column) => {
      const own = column.inFiles[fileIndex];
      return { column, position: own?.position ?? -1, reading: own && readingOf(column, own) };
    });
    const types = JSON.stringify(layout.map(({ name, type }) => [name, type]));
    const readings = JSON.stringify(fields.map(({ reading }) => reading));
    if (this.#handedOn.length <= 1 && types !== this.#handedOn[0]) {
      this.#handedOn = [types];
      this.#missing = layout.map(() => 0);
      if (layout.length > 0) await this.#sink.start(layout);
    }
    if (batch.rows.length > 0) this.#handedOn[fileIndex + 1] ??= readings;
    this.#isVoid = types !== this.#handedOn[0] || readings !== (this.#handedOn[fileIndex + 1] ?? readings);
    if (this.#isVoid || layout.length === 0) return;

    const converters = fields.map(({ reading }) => (reading ? converterFor(reading) : String));
    const values = convertRows(
      batch,
      fields.map(({ position }) => position),
      converters,
      (row, line, field) => {
        const { column, position } = fields[field] as (typeof fields)[number];
        // The mark or the order may yet change, so only the final pass can be sure that the cell is wrong.
        if (this.#isFinal || this.#rejects) reject(line, row, ...describeMisfit(column, row[position]));
        else this.#isVoid = true;
      },
    );
    if (this.#isVoid) return;
    for (let index = 0; index < values.length; index++) {
      if (values[index] === null) (this.#missing[index % layout.length] as number)++;
    }
    this.#rows += values.length / layout.length;
    await this.#sink.write(values);
  }

  #explain(layout: readonly TableColumn[]): Note[] {
    return this.#files.flatMap(({ input, profile }, fileIndex) => {
      const notes = new Notes(input.name);
      const { context } = profile;
      for (const column of layout) {
        const own = column.inFiles[fileIndex];
        const name = quote(column.name);
        if (!own) notes.add('columns', `Column ${name} is not in this file, so its rows have it missing.`, column.name);
        else if (column.whyText && own.whyText)
          notes.add('text', `Column ${name} stays text: ${own.whyText}`, column.name);
        else explainReading(column.name, own.evidence, readingOf(column, own), context, notes);
      }
      return notes.list();
    });
  }
}

function blankOut({ rows }: Batch, nulls: ReadonlySet<Cell>): void {
  for (const row of rows) {
    for (const [position, cell] of row.entries()) if (nulls.has(String(cell))) row[position] = null;
  }
}

function describeMisfit(
  { name, type, stored, forced, inexact }: TableColumn,
  cell: Cell | undefined,
): [problem: string, remedy: string] {
  const remedy =
    stored && !forced
      ? `Another type would change the stored values${inexact ? `, such as ${inexact}` : ''}. Mend the cell, or load all the data again with --replace`
      : 'Mend it, or pass --null TEXT if it means missing';
  return [`column ${quote(name)} is ${type}, and ${quote(cell)} does not fit`, remedy];
}

/** Leaves out each row that has a misfit, and reports it. */
function convertRows(
  { rows, lines }: Batch,
  positions: readonly number[],
  converters: readonly Converter[],
  onMisfit: (row: Cell[], line: number, field: number) => void,
): Scalar[] {
  const width = positions.length;
  const values: Scalar[] = new Array(rows.length * width);
  let end = 0;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index] as Cell[];
    let field = 0;
    for (; field < width; field++) {
      const position = positions[field] as number;
      const cell = position < 0 ? null : (row[position] ?? null);
      const value = cell === null ? null : (converters[field] as Converter)(cell);
      if (value === undefined) break;
      values[end + field] = value;
    }
    if (field === width) end += width;
    else onMisfit(row, lines[index] as number, field);
  }
  values.length = end;
  return values;
}
