/**
 * Nearly every timestamp of a file is distinct, but what stands around its clock is not. So `cells/dates.ts` reads one cell
 * of each day and zone, and the others differ from that one only by the digits that are read here.
 */

import {
  CAPITAL_Z,
  COLON,
  COMMA,
  isDigit,
  LETTER_M,
  LOWER_CASE,
  POINT,
  putTwoDigits,
  twoDigits,
  ZERO,
} from '../../bulk/characters.js';
import type { KeyWriter } from '../../bulk/keys.js';
import { NOT_RECALLED, RecentTexts } from '../../bulk/recent-texts.js';
import type { Moment } from '../../plan/time.js';
import { formatDate } from '../../plan/time.js';

const LONGEST_TIME = 48;
/** Of `2024-03-31 01:30:00`, and where its clock starts. */
const [PLAIN_LENGTH, PLAIN_START] = [19, 11];
/** Of `1/1/24 0`. */
const SHORTEST_START = 8;

/** What cells of one day and zone share. */
export interface Day {
  /** In UTC: the day before, that day, and the next, each as three words of `2024-03-31T0`. */
  readonly dates: readonly number[];
  /** From the clock as it is written to the stored one, in minutes. */
  readonly shift: number;
  readonly isZoned: boolean;
  /** Whether its cells start as the stored ones do, and have no zone, so that the most usual form needs only its `T`. */
  readonly isAsStored: boolean;
}

/** The `h:mm`, with any seconds and decimals, that was last found. */
export class Clock {
  #start = 0;
  #end = 0;
  #fraction = 0;
  #hour = 0;
  #minute = 0;
  #second = 0;
  /** By what stands before the clock, the kinds of cells that have nothing or a `Z` after it. */
  readonly #recent = new RecentTexts();
  #mayRecur = false;

  find(bytes: Buffer, from: number, to: number): boolean {
    let colon = from + SHORTEST_START;
    while (colon < to && bytes[colon] !== COLON) colon++;
    if (to - from > LONGEST_TIME || !isDigit(bytes[colon - 1]) || !hasTwoDigits(bytes, colon, to)) return false;
    this.#start = isDigit(bytes[colon - 2]) ? colon - 2 : colon - 1;
    this.#hour = this.#start === colon - 2 ? twoDigits(bytes, colon - 2) : (bytes[colon - 1] as number) - ZERO;
    this.#minute = twoDigits(bytes, colon + 1);
    const hasSeconds = hasTwoDigits(bytes, colon + 3, to);
    this.#second = hasSeconds ? twoDigits(bytes, colon + 4) : 0;
    let end = hasSeconds ? colon + 6 : colon + 3;
    if (hasSeconds && end + 1 < to && (bytes[end] === POINT || bytes[end] === COMMA) && isDigit(bytes[end + 1])) end++;
    this.#fraction = end;
    while (end < to && isDigit(bytes[end])) end++;
    this.#end = end;
    const decimals = end - this.#fraction;
    const isWhole = decimals === 0 || (decimals <= 9 && this.#fraction === colon + 7 && hasSeconds);
    return isWhole && this.#hour < 24 && this.#minute < 60 && this.#second < 60;
  }

  /** The kind of a cell in the most usual form, if its day is a recent one. */
  recallPlain(view: DataView, from: number, to: number): number {
    if (to - from !== PLAIN_LENGTH) return NOT_RECALLED;
    // What is left of `01:3` and `0:00` has a digit's value in each byte, and 0 for a colon. A byte that is too large carries into its high bit.
    const early = view.getInt32(from + PLAIN_START) ^ 0x30303a30;
    const late = view.getInt32(from + PLAIN_START + 4) ^ 0x303a3030;
    const over = early | ((early + 0x7d767f7a) | 0) | late | ((late + 0x767f7a76) | 0);
    if ((over & ~0x7f7f7f7f) !== 0 || early >> 16 > 0x0203) return NOT_RECALLED;
    return this.#recent.recall(view, from, from + PLAIN_START, 0);
  }

  /** The kind of a recent cell with the same rest. */
  recall(bytes: Buffer, view: DataView, from: number, to: number): number {
    const after = to - this.#end;
    this.#mayRecur = after === 0 || (after === 1 && bytes[this.#end] === CAPITAL_Z);
    return this.#mayRecur ? this.#recent.recall(view, from, this.#start, after) : NOT_RECALLED;
  }

  /** Of the cell that was not recalled. */
  remember(kind: number): void {
    if (this.#mayRecur) this.#recent.remember(kind);
  }

  /** The rest of the cell. Beside AM or PM, 12 and the hours above it are each read in their own way. */
  addRest(keys: KeyWriter, bytes: Buffer, view: DataView, from: number, to: number): void {
    keys.addText(view, from, this.#start);
    if (to > this.#end) keys.addText(view, this.#end, to);
    for (let at = this.#end; at < to; at++)
      if (((bytes[at] as number) | LOWER_CASE) === LETTER_M) keys.addNumber(Math.sign(this.#hour - 12));
  }

  /** Of the cell that it was found in. Nothing, where a zone could take a time out of the years that have four digits. */
  dayOf(moment: Moment | undefined, written: string): Day | undefined {
    if (!moment?.time) return undefined;
    const { hour, offset } = moment.time;
    if (offset && (moment.year === 0 || moment.year === 9999)) return undefined;
    const date = formatDate(moment);
    const shift = (hour - this.#hour) * 60 - (offset ?? 0);
    const dates = [-1, 0, 1].flatMap((days) =>
      offset
        ? wordsOf(new Date(Date.parse(date) + days * 86_400_000).toISOString())
        : days === 0
          ? wordsOf(date)
          : [0, 0, 0],
    );
    const isZoned = offset !== undefined;
    return { dates, shift, isZoned, isAsStored: !isZoned && written.startsWith(date) };
  }

  /** As `formatTimestamp` does. Returns where it ends. */
  write({ dates, shift, isZoned }: Day, bytes: Buffer, view: DataView, start: number): number {
    const minutes = (this.#hour * 60 + this.#minute + shift + 24 * 60) | 0;
    const hours = (minutes / 60) | 0;
    const day = (hours / 24) | 0;
    for (let word = 0; word < 3; word++) view.setInt32(start + 4 * word, dates[3 * day + word] as number, true);
    putTwoDigits(bytes, start + 11, hours - 24 * day);
    bytes[start + 13] = COLON;
    putTwoDigits(bytes, start + 14, minutes - 60 * hours);
    bytes[start + 16] = COLON;
    putTwoDigits(bytes, start + 17, this.#second);
    bytes[start + 19] = POINT;
    let end = start + 20;
    for (let at = this.#fraction; at < this.#end; at++) bytes[end++] = bytes[at] as number;
    if (isZoned) {
      while (end < start + 23) bytes[end++] = ZERO;
      bytes[end] = CAPITAL_Z;
      return end + 1;
    }
    while (bytes[end - 1] === ZERO) end--;
    return end === start + 20 ? end - 1 : end;
  }
}

function wordsOf(date: string): number[] {
  const text = `${date.slice(0, 10)}T0`;
  const two = (at: number): number => text.charCodeAt(at) | (text.charCodeAt(at + 1) << 8);
  return [0, 4, 8].map((at) => two(at) | (two(at + 2) << 16));
}

/** After a colon. */
function hasTwoDigits(bytes: Buffer, colon: number, to: number): boolean {
  return colon + 2 < to && bytes[colon] === COLON && isDigit(bytes[colon + 1]) && isDigit(bytes[colon + 2]);
}
