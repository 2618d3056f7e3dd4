/**
 * Takes a statement's rows out of SQLite as a block. Each column of texts or integers is joined into one blob, which is much quicker
 * than handing over each value. Reals are slow to write as text, so they go to a function.
 */

import type { Block } from '../../../bulk/block.js';
import { holdsNumbers, viewOf } from '../../../bulk/block.js';
import type { Kernel } from '../../../bulk/kernel.js';
import { Joined } from '../../../bulk/layouts.js';
import type { Statement } from '../../../compile/statement.js';
import type { ScalarType } from '../../../plan/types.js';
import type { Exchange } from './exchange.js';
import { TAKE } from './exchange.js';

export type Selecting = Pick<Statement, 'sql' | 'parameters'>;

/** The function gives the block for some named parameters, until its next call. It throws where a value cannot be folded exactly. */
export function blockReader(
  exchange: Exchange,
  kernel: Kernel,
  { sql, parameters }: Selecting,
  types: readonly ScalarType[],
  mostRows: number,
): (named: object) => Block {
  const columns = types.map((type, place) => ({ type, name: `c${place}`, column: kernel.column(mostRows) }));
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
  const { splitIntegers, splitTexts } = kernel.exports;
  let bytes = kernel.bytes(0);
  return (named) => {
    row = 0;
    const [, rows, ...blobs] = select(parameters, named) as [number, number, ...(Buffer | null)[]];
    if (rows > mostRows) throw new Error('There are too many rows.');
    const length = blobs.reduce((sum, blob) => sum + (blob?.length ?? 0) + 1, 0);
    if (length > bytes.length) bytes = kernel.bytes(2 * length);
    let end = 0;
    for (const [index, { type, column }] of rows > 0 ? joined.entries() : []) {
      const start = end;
      end += blobs[index]?.copy(bytes, start) ?? 0;
      bytes[end++] = Joined.Between;
      const span = [bytes.byteOffset, start, end, rows] as const;
      const found = holdsNumbers(type)
        ? splitIntegers(...span, column.numbers.byteOffset)
        : splitTexts(...span, column.starts.byteOffset, column.ends.byteOffset);
      if (found !== end) throw new Error('A value is no safe integer, or is not UTF-8.');
    }
    return { bytes, view: viewOf(bytes), length: end, rows, columns: columns.map(({ column }) => column) };
  };
}
