/** Runs a statement on a connection, and decodes its rows to their columns' types. */

import type { Statement } from '../../../compile/statement.js';
import { rowsDecoder } from '../../decode.js';
import type { QueryOptions } from '../../engine.js';
import type { Connection } from './connection.js';

export function decodedRows<Row>(
  connection: Connection,
  statement: Statement,
  options: QueryOptions,
  make: (values: unknown[]) => Row,
): Promise<Row[]> {
  const exact = needsBigints(statement, options);
  const decode = rowsDecoder(statement.columns, { exact, ...options });
  return connection.all(statement, exact, (rows) => decode(rows).map(make), options.signal);
}

export async function* decodedBatches(
  connection: Connection,
  statement: Statement,
  options: QueryOptions,
): AsyncIterable<unknown[][]> {
  const exact = needsBigints(statement, options);
  const decode = rowsDecoder(statement.columns, { exact, ...options });
  for await (const rows of connection.batches(statement, exact, options.signal)) yield decode(rows);
}

/** Bigints are slow to make. They are needed to be exact, and to tell that arithmetic overflowed into a real. */
function needsBigints({ columns, hasArithmetic }: Statement, { largeIntegers }: QueryOptions): boolean {
  return Boolean(largeIntegers) || hasArithmetic || columns.some(({ type }) => type === 'bigint');
}
