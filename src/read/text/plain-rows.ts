/**
 * The fast path, for the rows of which large files are made: the header's width, no space around cells, no guarded
 * formula, and no line end or quote inside quotes. It reads simple numbers in place, and makes no string of a cell that is not
 * wanted. At the first other row it stops, and the general path takes over, so it decides nothing by itself.
 *
 * It is one long loop because it is most of a load's time in JavaScript.
 */
import { endianness } from 'node:os';
import type { Cell, PlainRows, PlainShape } from '../format.js';
import { APOSTROPHE, LINE_FEED, MINUS, NINE, NO_BREAK_SPACE, POINT, QUOTE, RETURN, SPACE, ZERO } from './characters.js';
import { isGuarded } from './formula-guard.js';

/** Up to here the digits and the power of ten are both exact, so their quotient is the nearest real. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

export interface PlainRequest extends PlainShape {
  /** Whether a row that starts with this cell is sure to be data. */
  isOrdinary(firstCell: Cell): boolean;
}

/** Reads the plain rows at the text's start. `end` is where the rest of it begins. */
export function readPlainRows(
  text: string,
  separator: string,
  { fields, width, isOrdinary }: PlainRequest,
): Omit<PlainRows, 'firstLine'> & { end: number } {
  const delimiter = separator.charCodeAt(0);
  const last = fields.length - 1;
  const slots = Int32Array.from(fields, ({ slot }) => slot);
  const mostPoints = Int8Array.from(fields, ({ reads }) => (reads === 'text' ? -1 : reads === 'integers' ? 0 : 1));
  const codes = codesOf(text);
  const limit = text.lastIndexOf('\n') + 1;
  // Room for rows like the first. An array that grows a cell at a time is copied again and again.
  const cells: Cell[] = new Array(
    Math.min(text.length, Math.ceil((1.2 * text.length) / (text.indexOf('\n') + 2)) * width),
  );
  const numbers = new Int32Array(width);
  let end = 0;
  let count = 0;

  rows: for (; end < limit; count++) {
    let at = end;
    let isBlank = true;
    for (let field = 0; field <= last; field++) {
      let from = at;
      let to: number;
      let code = codes[at] as number;
      let isNumber = false;
      let number = 0;
      if (code === QUOTE) {
        do code = codes[++at] as number;
        while (code !== QUOTE && code !== LINE_FEED && code !== RETURN);
        if (code !== QUOTE) break rows;
        from++;
        to = at;
        isBlank &&= to === from || !isInk(codes[from] as number);
        code = codes[++at] as number;
      } else {
        let points = mostPoints[field] as number;
        if (points >= 0) {
          const isNegative = code === MINUS;
          if (isNegative) code = codes[++at] as number;
          const first = at;
          let point = -1;
          for (; ; code = codes[++at] as number) {
            if (code >= ZERO && code <= NINE) number = number * 10 + (code - ZERO);
            else if (code === POINT && points-- > 0) point = at;
            else break;
          }
          const before = (point < 0 ? at : point) - first;
          const after = point < 0 ? 0 : at - point - 1;
          const isPadded = before > 1 && codes[first] === ZERO;
          isNumber = before > 0 && before + after <= EXACT_DIGITS && !isPadded && (point < 0 || after > 0);
          if (after > 0) number /= POWERS_OF_TEN[after] ?? 1;
          if (isNegative) number = -number;
        }
        to = at;
        while (code !== delimiter && code !== LINE_FEED && code !== RETURN) code = codes[++at] as number;
        isNumber &&= at === to;
        to = at;
        if (!isNumber && to > from && !(isInk(codes[from] as number) && isInk(codes[to - 1] as number))) break rows;
        isBlank &&= to === from;
      }
      if (field === last && code === RETURN) code = codes[++at] as number;
      if (code !== (field === last ? LINE_FEED : delimiter)) break rows;
      at++;

      const slot = slots[field] as number;
      if (slot < 0 && field > 0) continue;
      const cell = isNumber ? number : to > from ? text.slice(from, to) : null;
      if (field === 0 && !isOrdinary(cell)) break rows;
      if (codes[from] === APOSTROPHE && isGuarded(cell as string)) break rows;
      if (slot < 0) continue;
      cells[count * width + slot] = cell;
      if (isNumber) (numbers[slot] as number)++;
    }
    if (isBlank) break;
    end = at;
  }
  cells.length = count * width;
  // A row that was given up halfway has spoilt the counts.
  return { cells, count, end, onlyNumbers: Array.from(numbers, (found) => end === limit && found === count) };
}

/** Not a character that trimming would remove. */
function isInk(code: number): boolean {
  return code > SPACE && (code < NO_BREAK_SPACE || !/\s/.test(String.fromCharCode(code)));
}

let scratch = new Uint16Array(0);

/** V8 reads a typed array faster than it reads a string. */
function codesOf(text: string): Uint16Array {
  if (scratch.length < text.length) scratch = new Uint16Array(2 * text.length);
  const bytes = Buffer.from(scratch.buffer, 0, 2 * text.length);
  bytes.write(text, 'utf16le');
  if (endianness() === 'BE') bytes.swap16();
  return scratch;
}
