/**
 * Takes a statement's rows out of SQLite as a block. Each column of texts or integers is joined into one blob, which is much quicker
 * than handing over each value. Reals are slow to write as text, so they go to a function.
 */

import type { Block, BlockColumn } from '../../../bulk/block.js';
import { emptyColumn, holdsNumbers, SPARE_BYTES, Start, viewOf } from '../../../bulk/block.js';
import { COMMA, MINUS, ZERO } from '../../../bulk/characters.js';
import type { Statement } from '../../../compile/statement.js';
import type { ScalarType } from '../../../plan/types.js';
import type { Exchange } from './exchange.js';
import { TAKE } from './exchange.js';

/** UTF-8 has neither byte. Integers have commas between them, which is quicker. */
enum Mark {
  Between = 0xfe,
  Missing = 0xff,
}

export type Selecting = Pick<Statement, 'sql' | 'parameters'>;

/** The function gives the block for some named parameters, until its next call. It throws where a value cannot be folded exactly. */
export function blockReader(
  exchange: Exchange,
  { sql, parameters }: Selecting,
  types: readonly ScalarType[],
  mostRows: number,
): (named: object) => Block {
  const columns = types.map((type, place) => ({ type, name: `c${place}`, column: emptyColumn(mostRows) }));
  const [reals, joined] = [
    columns.filter(({ type }) => type === 'real'),
    columns.filter(({ type }) => type !== 'real'),
  ];
  const results = [
    reals.length > 0 ? `count(${TAKE}(${reals.map(({ name }) => name)}))` : '0',
    'count(*)',
    ...joined.map(
      ({ name, type }) => `cast(group_concat(coalesce(${name}, x'ff')${holdsNumbers(type) ? '' : ", x'fe'"}) as blob)`,
    ),
  ];
  const numbers = reals.map(({ column }) => column.numbers);
  let row = 0;
  const select = exchange.selecting(
    `with _keyfold_rows(${columns.map(({ name }) => name)}) as (${sql}) select ${results} from _keyfold_rows`,
    (values) => {
      for (let index = 0; index < values.length; index++) {
        const value = values[index] ?? Number.NaN;
        if (typeof value !== 'number') throw new Error('A value is no number.');
        (numbers[index] as Float64Array)[row] = value;
      }
      row++;
    },
  );
  return (named) => {
    row = 0;
    const [, rows, ...blobs] = select(parameters, named) as [number, number, ...(Buffer | null)[]];
    if (rows > mostRows) throw new Error('There are too many rows.');
    const between = Buffer.of(Mark.Between);
    const parts = blobs.flatMap((blob) => (blob ? [blob, between] : between));
    const bytes = Buffer.concat([...parts, Buffer.alloc(SPARE_BYTES)]);
    let end = 0;
    for (const [index, { type, column }] of rows > 0 ? joined.entries() : []) {
      const start = end;
      end += (blobs[index]?.length ?? 0) + 1;
      if ((holdsNumbers(type) ? readIntegers : readTexts)(bytes, start, rows, column) !== end)
        throw new Error('A value is not UTF-8.');
    }
    return { bytes, view: viewOf(bytes), length: end, rows, columns: columns.map(({ column }) => column) };
  };
}

/** Each returns where the last value has ended. */
function readTexts(bytes: Buffer, start: number, rows: number, { starts, ends }: BlockColumn): number {
  let at = start;
  for (let row = 0; row < rows; row++, at++) {
    starts[row] = bytes[at] === Mark.Missing ? Start.Missing : at;
    while (bytes[at] !== Mark.Between) at++;
    ends[row] = at;
  }
  return at;
}

function readIntegers(bytes: Buffer, start: number, rows: number, { numbers }: BlockColumn): number {
  let at = start;
  for (let row = 0; row < rows; row++, at++) {
    const first = bytes[at];
    if (first === MINUS || first === Mark.Missing) at++;
    let value = 0;
    for (let digit = (bytes[at] as number) - ZERO; digit >>> 0 <= 9; digit = (bytes[++at] as number) - ZERO)
      value = value * 10 + digit;
    const isEnded = bytes[at] === COMMA || bytes[at] === Mark.Between;
    if (!isEnded || value > Number.MAX_SAFE_INTEGER) throw new Error('A value is no safe integer.');
    numbers[row] = first === Mark.Missing ? Number.NaN : first === MINUS ? -value : value;
  }
  return at;
}
