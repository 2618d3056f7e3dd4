/** One pass over every file. `read-table.ts` explains why there can be a second. */

import { type Consumer, type Output, packed } from '../../columnar/packing.js';
import { KeyfoldError } from '../../common/errors.js';
import { plural, quote } from '../../common/wording.js';
import { WholeFile } from '../../files/whole-file.js';
import { isNumeric, type Scalar, type ScalarType } from '../../plan/types.js';
import type { Input } from '../bytes/input.js';
import { conventionsOf, differences } from '../cells/conventions.js';
import { converterFor } from '../cells/convert.js';
import { explainFormat } from '../cells/explain.js';
import { fitsScale, widenScale } from '../cells/scale.js';
import type { Batch, Cell, Pass, Scanned, ScanSpec, TableSource } from '../format.js';
import { LIMITS, overLimit } from '../limits.js';
import { type Note, Notes } from '../notes.js';
import type { ReaderOptions } from '../options.js';
import type { Progress } from '../public-types.js';
import { convertRows, type Field, fieldsOf, type OnViolation, observeScanned } from './convert-rows.js';
import type { FileProfile } from './file-profile.js';
import { checkLayout, conventionsUpTo, formatOf, layOut, type StoredColumn, type TableColumn } from './layout.js';

export interface Sink {
  /** This is called again if the types change, and the rows so far must then be discarded. */
  start(
    columns: readonly { readonly name: string; readonly type: ScalarType }[],
    isLarge: boolean,
    sampleOf: Sample,
  ): Promise<Consumer>;
}

/** Gives the values that the column at a position has in the first rows. */
export type Sample = (position: number) => readonly Scalar[];

export interface ReadColumn
  extends Pick<TableColumn, 'name' | 'type' | 'scale' | 'untyped' | 'whyText' | 'conventions'> {
  readonly missing: number;
  /** For a real column whose every value has at most 15 digits, the most decimals that one of them needs. */
  readonly knownScale?: number | undefined;
}

export interface ReadResult {
  readonly sources: readonly string[];
  readonly rows: number;
  readonly rejected: number;
  /** The files' columns that the option `columns` left out. */
  readonly skipped: readonly string[];
  readonly columns: readonly ReadColumn[];
  readonly notes: readonly Note[];
}

/** A pass must be repeated if skipped columns could settle a decimal mark, or if a type or format changed. */
export type PassOutcome = { readonly result: ReadResult } | { readonly retry: 'skippedColumns' | 'typesChanged' };

export interface ReadRequest {
  readonly options: ReaderOptions;
  readonly stored: readonly StoredColumn[];
  readonly onProgress?: ((progress: Progress) => void) | undefined;
}

export interface OpenFile {
  readonly input: Input;
  readonly table: TableSource;
  profile: FileProfile;
  readonly notes: Notes;
}

export class TablePass {
  readonly #files: readonly OpenFile[];
  readonly #request: ReadRequest;
  readonly #sink: Sink;
  /** Whether the statistics already cover every row. */
  readonly #isFinal: boolean;
  /** How the rows so far were converted: the table's types, and then each file's formats. */
  #written: string[] = [];
  #consumer: Consumer | undefined;
  #isVoid = false;
  /** Writes a row to the rejects file, where there is one. */
  #setAside: ((source: string, line: number, problem: string, cells: readonly Cell[]) => void) | undefined;
  #missing: number[] = [];
  /** The scale of each real column's values so far, by position. */
  #scales = new Map<number, number>();
  #seen = 0;
  #rows = 0;
  #rejected = 0;

  constructor(files: readonly OpenFile[], request: ReadRequest, sink: Sink, isFinal: boolean) {
    this.#files = files;
    this.#request = request;
    this.#sink = sink;
    this.#isFinal = isFinal;
  }

  async run(): Promise<PassOutcome> {
    const { rejects } = this.#request.options;
    if (rejects === undefined) return this.#readFiles();
    const { REJECTS_HEADER, rejectsLine } = await import('./rejects.js');
    const file = await WholeFile.open(rejects);
    try {
      file.write(REJECTS_HEADER);
      this.#setAside = (...rejected) => file.write(rejectsLine(...rejected));
      const outcome = await this.#readFiles();
      if ('result' in outcome) await file.publish();
      return outcome;
    } finally {
      file.close();
    }
  }

  async #readFiles(): Promise<PassOutcome> {
    const { options } = this.#request;
    const notes: Note[] = [];
    for (const [index, file] of this.#files.entries()) {
      const rowNotes = new Notes(file.input.name);
      // If the file changed, that error replaces any other, because it is the likely cause.
      await this.#readFile(file, index, rowNotes).finally(() => file.input.changes?.check(true));
      notes.push(...file.notes.list(), ...rowNotes.list());
    }
    const layout = this.#layOut();
    const sources = this.#files.map(({ input }) => input.name);
    if (this.#files.some(({ profile }) => profile.needsSkippedColumns)) return { retry: 'skippedColumns' };
    const skipped = [...new Set(this.#files.flatMap(({ profile }) => profile.skipped))];
    checkLayout(layout, skipped, sources, options);
    if (this.#isVoid) return { retry: 'typesChanged' };
    const columns = layout.map((column, index) => {
      const { name, type, scale, untyped, whyText } = column;
      const knownScale = this.#scales.get(index) === Infinity ? undefined : this.#scales.get(index);
      const missing = this.#missing[index] ?? 0;
      return { name, type, scale, knownScale, untyped, whyText, conventions: conventionsUpTo(column), missing };
    });
    notes.push(...this.#explain(layout));
    return { result: { sources, rows: this.#rows, rejected: this.#rejected, skipped, columns, notes } };
  }

  async #readFile({ input, table, profile }: OpenFile, fileIndex: number, notes: Notes): Promise<void> {
    const { options, onProgress } = this.#request;
    const nulls = new Set<Cell>(options.nulls);
    const rejected: { line: number; problem: string; cells: readonly Cell[] }[] = [];
    const reject = (...[line, cells, problem, remedy, code = 'BAD_INPUT']: Rejection): void => {
      if (!this.#setAside) {
        const message = `${problem}. ${remedy}. To set such rows aside, pass --rejects FILE.`;
        throw new KeyfoldError(code, `${input.name}, ${table.unit} ${line}: ${message}`);
      }
      rejected.push({ line, problem, cells });
    };
    // The format and then the converters reject rows, so sorting keeps the order independent of the batches.
    const writeRejected = (): void => {
      for (const { line, problem, cells } of rejected.splice(0).sort((a, b) => a.line - b.line)) {
        this.#setAside?.(input.name, line, problem, cells);
        this.#rejected++;
        notes.tally(
          'rejects',
          'rows',
          (count) =>
            `Wrote ${plural(count, 'rejected row')} to ${quote(options.rejects)}, first from ${table.unit} ${line}.`,
        );
      }
    };
    // The mark or the order may yet change, so only the final pass can be sure that a cell is wrong.
    const onViolation: OnViolation = (field, cell, line, row) => {
      if (this.#isFinal || this.#setAside)
        reject(line, row, ...describeViolation(field.column, cell), codeOfViolation(field, cell));
      else this.#isVoid = true;
    };
    let fields: Field[] = [];
    const seenBefore = this.#seen;
    const scanSpec = (): ScanSpec | undefined => {
      const empty = profile.waiting;
      if (!empty || fields.length === 0 || this.#seen - seenBefore < options.thresholds.firstRows) return undefined;
      const columns = fields.map(({ position, format, stats }) => ({
        position,
        format,
        needsStats: !this.#isFinal && stats?.isSettledText === false,
      }));
      const { spec, finisher } = (!this.#isVoid && this.#consumer) || {};
      return { columns, empty, nulls: options.nulls ?? [], spec, finisher };
    };

    for await (const batch of table.batches({ notes, reject, scanSpec })) {
      const count = 'rows' in batch ? batch.rows.length : batch.count;
      if ('rows' in batch && nulls.size > 0) blankOut(batch, nulls);
      if (!this.#isFinal) this.#observe(batch, profile, fields);
      fields = fieldsOf(this.#layOut(), fileIndex, options.nulls);
      if (!this.#isVoid) await this.#syncSink(fields, fileIndex, count, 'rows' in batch ? batch : undefined);
      if (!this.#isVoid && fields.length > 0)
        await ('rows' in batch ? this.#write(convertRows(batch, fields, onViolation)) : this.#take(batch));
      writeRejected();
      this.#seen += count;
      onProgress?.({
        source: input.name,
        rows: this.#seen,
        fraction: input.knownSize ? input.position / input.knownSize : undefined,
      });
    }
    writeRejected();
  }

  #observe(batch: Batch | Scanned, profile: FileProfile, fields: readonly Field[]): void {
    if ('rows' in batch) profile.observe(batch);
    else observeScanned(batch, fields);
    profile.forgetTypes();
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

  /** Starts the sink while no row has been written. After that, any change of type or format voids the pass. */
  async #syncSink(fields: readonly Field[], fileIndex: number, rows: number, first?: Batch): Promise<void> {
    const types = JSON.stringify(fields.map(({ column }) => [column.name, column.type]));
    const formats = JSON.stringify(fields.map(({ format }) => format));
    if (this.#written.length <= 1 && types !== this.#written[0]) {
      this.#written = [types];
      this.#missing = fields.map(() => 0);
      this.#scales = new Map(fields.flatMap(({ column }, slot) => (column.type === 'real' ? [[slot, 0]] : [])));
      const bytes = this.#files.reduce((sum, { input }) => sum + (input.knownSize ?? Infinity), 0);
      const columns = fields.map(({ column }) => column);
      const isLarge = bytes >= this.#request.options.thresholds.largeFileBytes;
      const sampleOf: Sample = (slot) => (first ? convertRows(first, fields.slice(slot, slot + 1), () => {}) : []);
      if (fields.length > 0) this.#consumer = await this.#sink.start(columns, isLarge, sampleOf);
    }
    if (rows > 0) this.#written[fileIndex + 1] ??= formats;
    this.#isVoid = types !== this.#written[0] || formats !== (this.#written[fileIndex + 1] ?? formats);
  }

  async #write(values: Scalar[]): Promise<void> {
    if (this.#isVoid || !this.#consumer || values.length === 0) return;
    const width = this.#missing.length;
    for (let index = values.indexOf(null); index >= 0; index = values.indexOf(null, index + 1))
      (this.#missing[index % width] as number)++;
    for (let [slot, scale] of this.#scales) {
      for (let index = slot; index < values.length; index += width) scale = widenScale(scale, Number(values[index]));
      this.#scales.set(slot, scale);
    }
    this.#rows += values.length / width;
    await this.#consumer.take(packed(this.#consumer.spec, values));
  }

  async #take({ columns, count, output }: Scanned): Promise<void> {
    for (const [slot, { missing }] of columns.entries()) (this.#missing[slot] as number) += missing;
    for (const [slot, scale] of this.#scales) this.#scales.set(slot, Math.max(scale, columns[slot]?.scale ?? 0));
    this.#rows += count;
    await this.#consumer?.take(output as Output);
  }

  #explain(layout: readonly TableColumn[]): Note[] {
    return this.#files.flatMap(({ input, profile }, fileIndex) => {
      const notes = new Notes(input.name);
      const { context } = profile;
      for (const column of layout) {
        const own = column.inFiles[fileIndex];
        const name = quote(column.name);
        if (!own) notes.add('columns', `Column ${name} is not in this file, so its rows have it missing.`, column.name);
        else if (column.whyText && own.whyText && !own.isQuiet)
          notes.add('text', `Column ${name} stays text: ${own.whyText}`, column.name);
        else {
          const format = formatOf(column, own);
          explainFormat(column.name, own.stats, format, context, notes);
          for (const description of differences(conventionsOf(own.stats, format), conventionsUpTo(column, fileIndex)))
            notes.add(isNumeric(column.type) ? 'numbers' : 'dates', `Column ${name} ${description}`, column.name);
        }
      }
      return notes.list();
    });
  }
}

function blankOut({ rows }: Batch, nulls: ReadonlySet<Cell>): void {
  for (const row of rows) {
    for (let position = 0; position < row.length; position++)
      if (nulls.has(String(row[position]))) row[position] = null;
  }
}

type Rejection = [...Parameters<Pass['reject']>, code?: KeyfoldError['code']];

/** A number with more decimals than the table stores is good input, which the table cannot hold. */
function codeOfViolation({ column, format }: Field, cell: Cell): KeyfoldError['code'] {
  const number = format && cell !== null && converterFor({ ...format, maxDecimals: undefined })(cell);
  const isTooFine = column.scale !== undefined && typeof number === 'number' && !fitsScale(number, column.scale);
  return column.stored && isTooFine ? 'SCHEMA_MISMATCH' : 'BAD_INPUT';
}

function describeViolation(
  { name, type, form, maxDecimals, stored, forced, inexact }: TableColumn,
  cell: Cell | undefined,
): [problem: string, remedy: string] {
  const remedy =
    stored && !forced
      ? `Another type would change the stored values${inexact ? `, such as ${inexact}` : ''}. Mend the cell, or load all the data again with --replace`
      : 'Mend it, or pass --null TEXT if it means missing';
  const expected = maxDecimals === undefined ? (form ?? type) : `decimal(${maxDecimals})`;
  return [`column ${quote(name)} is ${expected}, and ${quote(cell)} does not fit`, remedy];
}
