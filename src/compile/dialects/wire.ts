/**
 * Encodes values for PostgreSQL, DuckDB and ClickHouse. Timestamps are UTC without a zone, and lists are JSON arrays of
 * text.
 */

import { type DataType, isScalar, type Scalar, type ScalarType } from '../../plan/types.js';
import { UnboundParameter } from '../../plan/unbound.js';
import type { Rows } from '../../sql/dialect.js';
import { type Sql, sql } from '../../sql/tree.js';

/** Returns the text from which these engines parse a value. */
export function wireText(value: Exclude<Scalar, null>, type: DataType['type']): string {
  return type === 'timestamp' ? String(value).replace('T', ' ').replace('Z', '') : String(value);
}

export function wireValue(value: Scalar | UnboundParameter, type: ScalarType): Sql {
  return sql`${sql.val(type === 'timestamp' && !(value instanceof UnboundParameter) && value !== null ? wireText(value, type) : value)}`;
}

/** Returns a JSON array of rows, each an array of texts and nulls. */
export function wireJson({ columns, rows }: Rows): string {
  return JSON.stringify(
    rows.map((row) => columns.map(({ type }, index) => (row[index] == null ? null : wireText(row[index], type)))),
  );
}

export function storedType({ type }: Pick<DataType, 'type'>): ScalarType {
  return isScalar(type) ? type : 'text';
}
