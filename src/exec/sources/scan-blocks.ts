/**
 * Takes a statement's rows out of SQLite as a block. Each column of texts or integers is joined into one blob, which is much quicker
 * than handing over each value. Reals are slow to write as text, so they go to a function.
 */

import { type Block, holdsNumbers, viewOf } from '../../columnar/block.js';
import type { Kernel } from '../../columnar/kernel.js';
import { Concatenated } from '../../columnar/layouts.js';
import { type Declined, decline } from '../../common/reason.js';
import type { Statement } from '../../compile/statement.js';
import { TAKE, type VirtualTables } from '../../engines/sqlite/connection/virtual-tables.js';
import type { ScalarType } from '../../plan/types.js';

export type ScanStatement = Pick<Statement, 'sql' | 'parameters' | 'usesRegexp'>;

/** A larger block would outgrow the kernel's memory. */
const MAX_BLOCK_BYTES = 2 ** 27;
const UNUSUAL_VALUE = decline('out_of_range', 'a value is very large, or is not of its type');

/** Returns a function that reads the block of a range. The block is valid until its next call. */
export function blockReader(
  virtualTables: VirtualTables,
  kernel: Kernel,
  { sql, parameters }: ScanStatement,
  types: readonly ScalarType[],
  maxRows: number,
): (range: { first: bigint; last: bigint }) => Block | Declined {
  const columns = types.map((type, place) => ({ type, name: `c${place}`, column: kernel.column(maxRows) }));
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
  let hasOnlyNumbers = true;
  const select = virtualTables.prepareWithCallback(
    `with _keyfold_rows(${columns.map(({ name }) => name)}) as (${sql}) select ${results} from _keyfold_rows`,
    (values) => {
      for (let index = 0; index < values.length; index++) {
        const value = values[index] ?? Number.NaN;
        if (typeof value !== 'number') hasOnlyNumbers = false;
        else (numbers[index] as Float64Array)[row] = value;
      }
      row++;
    },
  );
  const { splitIntegers, splitTexts } = kernel.exports;
  let bytes = kernel.bytes(0);
  return (range) => {
    row = 0;
    const [, rows, ...blobs] = select(parameters, range) as [number, number, ...(Buffer | null)[]];

    const length = blobs.reduce((sum, blob) => sum + (blob?.length ?? 0) + 1, 0);
    if (!hasOnlyNumbers || length > MAX_BLOCK_BYTES) return UNUSUAL_VALUE;
    if (length > bytes.length) bytes = kernel.bytes(2 * length);
    let end = 0;
    for (const [index, { type, column }] of rows > 0 ? joined.entries() : []) {
      const start = end;
      end += blobs[index]?.copy(bytes, start) ?? 0;
      bytes[end++] = Concatenated.Between;
      const span = [bytes.byteOffset, start, end, rows] as const;
      const found = holdsNumbers(type)
        ? splitIntegers(...span, column.numbers.byteOffset)
        : splitTexts(...span, column.starts.byteOffset, column.ends.byteOffset);
      if (found !== end) return UNUSUAL_VALUE;
    }
    return { bytes, view: viewOf(bytes), length: end, rows, columns: columns.map(({ column }) => column) };
  };
}
