/**
 * The scan's second stage turns a column's cells into values. It decides nothing by itself: it sorts cells into kinds, has `cells/`
 * convert the first of each, and reports that one with a count, for the evidence. A kind is all the plain numbers of one shape,
 * all the timestamps of one day and zone, or else all the cells that are equal.
 */

import type { BlockColumn } from '../../bulk/block.js';
import { emptyColumn, holdsNumbers, Start, withRoom } from '../../bulk/block.js';
import { CAPITAL_T, COMMA, POINT } from '../../bulk/characters.js';
import { KeyTable } from '../../bulk/key-table.js';
import { KeyWriter } from '../../bulk/keys.js';
import { NOT_RECALLED } from '../../bulk/recent-texts.js';
import type { Scalar } from '../../plan/types.js';
import type { Converter } from '../cells/convert.js';
import { converterFor } from '../cells/convert.js';
import { parseDate } from '../cells/dates.js';
import type { Alike, Cell, ColumnDemand, Scanned } from '../format.js';
import type { Day } from './clock.js';
import { Clock } from './clock.js';
import type { Cut } from './cut.js';
import { readNumber, Shape } from './plain-numbers.js';

/** A block's bytes, and after them room for the texts that differ from their cells. */
export interface Workspace {
  readonly bytes: Buffer;
  readonly view: DataView;
  length: number;
  /** How many lines come before the block. */
  line: number;
}

/** Of a stored timestamp, and of a number as text. */
export const LONGEST_VALUE = 32;

interface Kind {
  /** A cell that the option `nulls` names is null. */
  readonly cell: Cell;
  readonly line: number;
  /** Undefined for a cell that is not of the type. */
  readonly value: Scalar | undefined;
  /** What to write in place of the cell. */
  readonly text: string | undefined;
  readonly day: Day | undefined;
}

/** The kinds that every column starts with. The second is of text that teaches nothing. */
enum Known {
  Empty = 0,
  AnyText = 1,
}

export class ColumnScan {
  readonly column: BlockColumn;
  readonly #demand: ColumnDemand;
  readonly #nulls: readonly string[];
  readonly #space: Workspace;
  readonly #cut: Cut;
  readonly #natives: Uint8Array;
  readonly #convert: Converter;
  readonly #kinds: Kind[];
  /** The kinds of plain numbers, by shape. */
  readonly #byShape = new Int32Array(2 * Shape.Native);
  readonly #keys = new KeyTable();
  readonly #key = new KeyWriter();
  readonly #byKey: number[] = [];
  readonly #kindOfRow: Int32Array;
  /** The numbers that a text of `nulls` could spell, and by first byte the lengths of those texts, as bits. */
  readonly #nullNumbers: number[];
  readonly #nullLengths = new Int32Array(256);
  #clock: Clock | undefined;
  #times = new Float64Array(64);

  /** Without `converts`, every cell fits. */
  constructor(demand: ColumnDemand, nulls: readonly string[], converts: boolean, space: Workspace, cut: Cut) {
    const { position, reading } = demand;
    const slots = [position * cut.capacity, (position + 1) * cut.capacity] as const;
    const own = emptyColumn(cut.capacity);
    own.starts.fill(Start.Missing);
    // In a second pass, the table has columns that the file has yet to show.
    this.column =
      position < 0 || position >= cut.width
        ? own
        : { numbers: own.numbers, starts: cut.starts.subarray(...slots), ends: cut.ends.subarray(...slots) };
    this.#natives = this.column === own ? new Uint8Array(cut.capacity) : cut.natives.subarray(...slots);
    this.#demand = demand;
    this.#nulls = nulls;
    this.#space = space;
    this.#cut = cut;
    this.#convert = converts && reading ? converterFor(reading) : () => null;
    this.#kinds = [null, ''].map((value) => ({ cell: null, line: 0, value, text: undefined, day: undefined }));
    this.#kindOfRow = new Int32Array(cut.capacity);
    this.#nullNumbers = nulls.map((text) => Number(text.replace(',', '.'))).filter(Number.isFinite);
    for (const bytes of nulls.map((text) => Buffer.from(text)))
      (this.#nullLengths[bytes[0] ?? 0] as number) |= 1 << bytes.length;
  }

  get kinds(): number {
    return this.#kinds.length;
  }

  /** Returns how many rows come before the first that does not fit. */
  read(rows: number): number {
    const { reading, isJudged } = this.#demand;
    if (reading?.type === 'text' && !isJudged && !reading.form) return this.#readTexts(rows);
    if (reading?.type === 'timestamp') return this.#readTimes(rows);
    const isNumber = (reading?.type === 'integer' || reading?.type === 'real') && !reading.form;
    if (isNumber || (reading?.type === 'text' && !reading.form))
      return this.#readNumbers(rows, reading.mark === ',' ? COMMA : POINT, isNumber);
    for (let row = 0; row < rows; row++) if (!this.#readOther(row)) return row;
    return rows;
  }

  /** Counts the rows that fit every column. */
  tally(rows: number): void {
    this.#times = withRoom(this.#times, this.#kinds.length);
    const times = this.#times;
    const kindOfRow = this.#kindOfRow;
    for (let row = 0; row < rows; row++) (times[kindOfRow[row] as number] as number)++;
  }

  finish(): Scanned['columns'][number] {
    const alike: Alike[] = [];
    let missing = 0;
    for (const [index, { cell, line, value }] of this.#kinds.entries()) {
      const times = this.#times[index] ?? 0;
      if (value === null) missing += times;
      if (times > 0 && cell !== null && this.#demand.isJudged) alike.push({ cell, line, times });
    }
    return { alike, missing };
  }

  #readTexts(rows: number): number {
    const { starts, ends } = this.column;
    const kindOfRow = this.#kindOfRow;
    const natives = this.#natives;
    const hasNulls = this.#nulls.length > 0;
    for (let row = 0; row < rows; row++) {
      const from = starts[row] as number;
      if (from !== Start.Missing && natives[row] === 0 && !(hasNulls && this.#mayBeNull(from, ends[row] as number)))
        kindOfRow[row] = Known.AnyText;
      else if (!this.#readOther(row)) return row;
    }
    return rows;
  }

  /** In a column of text, only for the sake of the evidence. */
  #readNumbers(rows: number, mark: number, takesNatives: boolean): number {
    const { numbers, starts, ends } = this.column;
    const { bytes } = this.#space;
    const kindOfRow = this.#kindOfRow;
    const natives = this.#natives;
    const byShape = this.#byShape;
    const hasNulls = this.#nulls.length > 0;
    const hasNullNumbers = this.#nullNumbers.length > 0;
    for (let row = 0; row < rows; row++) {
      const from = starts[row] as number;
      const native = natives[row] as number;
      const isRead = from !== Start.Missing && (takesNatives || native === 0);
      const shape = isRead
        ? readNumber(bytes, from, ends[row] as number, native === 0 ? mark : POINT, numbers, row)
        : Shape.None;
      if (
        shape === Shape.None ||
        (hasNulls && shape === Shape.Clock) ||
        (hasNullNumbers && this.#nullNumbers.includes(numbers[row] as number))
      ) {
        if (!this.#readOther(row)) return row;
        continue;
      }
      const slot = shape + native * Shape.Native;
      if (byShape[slot] === 0) {
        const kind = this.#addKind(row, false);
        if (this.#kinds[kind]?.value === undefined) return row;
        byShape[slot] = kind;
      }
      kindOfRow[row] = byShape[slot] as number;
    }
    return rows;
  }

  #readTimes(rows: number): number {
    const { starts, ends } = this.column;
    const space = this.#space;
    const { bytes, view } = space;
    this.#clock ??= new Clock();
    const [kinds, kindOfRow] = [this.#kinds, this.#kindOfRow];
    const [clock, key, hasNulls] = [this.#clock, this.#key, this.#nulls.length > 0];
    for (let row = 0; row < rows; row++) {
      const from = starts[row] as number;
      const to = ends[row] as number;
      const mayBeNull = from === Start.Missing || (hasNulls && this.#mayBeNull(from, to));
      const plain = mayBeNull ? NOT_RECALLED : clock.recallPlain(view, from, to);
      if (plain !== NOT_RECALLED && (kinds[plain] as Kind).day?.isAsStored) {
        kindOfRow[row] = plain;
        bytes[from + 10] = CAPITAL_T;
        continue;
      }
      if (mayBeNull || !clock.find(bytes, from, to)) {
        if (!this.#readOther(row)) return row;
        continue;
      }
      let kind = clock.recall(bytes, view, from, to);
      if (kind === NOT_RECALLED) {
        key.clear();
        clock.addRest(key, bytes, view, from, to);
        kind = this.#kindOfKey(row, true);
        clock.remember(kind);
      }
      kindOfRow[row] = kind;
      const { day, value } = kinds[kind] as Kind;
      if (!day && value !== null) return row;
      starts[row] = space.length;
      if (day) space.length = clock.write(day, bytes, view, space.length);
      ends[row] = space.length;
    }
    return rows;
  }

  #mayBeNull(from: number, to: number): boolean {
    const first = to > from ? (this.#space.bytes[from] as number) : 0;
    return ((this.#nullLengths[first] as number) & (1 << (to - from))) !== 0;
  }

  /** Returns whether the cell fits. */
  #readOther(row: number): boolean {
    const { numbers, starts, ends } = this.column;
    const space = this.#space;
    const { bytes, view } = space;
    const from = starts[row] as number;
    const to = ends[row] as number;
    if (from === Start.Missing) {
      numbers[row] = Number.NaN;
      this.#kindOfRow[row] = Known.Empty;
      return true;
    }
    this.#key.clear();
    this.#key.addText(view, from, to);
    // Keeps the key apart from that of a day, and `1` from `"1"`.
    this.#key.addNumber(this.#natives[row] as number);
    const kind = this.#kindOfKey(row, false);
    this.#kindOfRow[row] = kind;
    const { value, text } = this.#kinds[kind] as Kind;
    numbers[row] = typeof value === 'number' || typeof value === 'boolean' ? Number(value) : Number.NaN;
    if (value === null) starts[row] = Start.Missing;
    else if (text !== undefined) {
      starts[row] = space.length;
      for (let at = 0; at < text.length; at++) bytes[space.length++] = text.charCodeAt(at);
      ends[row] = space.length;
    }
    return value !== undefined;
  }

  #kindOfKey(row: number, hasClock: boolean): number {
    this.#key.endKey();
    const key = this.#keys.find(this.#key.words);
    if (key === this.#byKey.length) this.#byKey.push(this.#addKind(row, hasClock));
    return this.#byKey[key] as number;
  }

  #addKind(row: number, hasClock: boolean): number {
    const written = this.#space.bytes.toString('utf8', this.column.starts[row], this.column.ends[row]);
    const own = this.#natives[row] === 1 ? nativeOf(written) : written;
    const cell = this.#nulls.includes(String(own)) ? null : own;
    const { type = 'text', order = 'dmy' } = this.#demand.reading ?? {};
    const value = cell === null ? null : this.#convert(cell);
    const day = hasClock && value ? this.#clock?.dayOf(parseDate(written, order), written) : undefined;
    const isRewritten = value != null && !holdsNumbers(type) && String(value) !== written;
    const line = this.#space.line + (this.#cut.lines[row] as number);
    const text = isRewritten ? String(value) : undefined;
    return this.#kinds.push({ cell, line, value, text, day }) - 1;
  }
}

function nativeOf(literal: string): number | bigint | boolean {
  return /^-?\d{16,300}$/.test(literal) ? BigInt(literal) : JSON.parse(literal);
}
