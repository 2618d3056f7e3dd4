/**
 * This dialect targets current ClickHouse. Aggregates and Normalize of a table also keep to what version 18 accepts.
 */

import { KeyfoldError } from '../../../common/errors.js';
import { quote } from '../../../common/wording.js';
import { type DataType, isTemporal, isWhole, type ScalarType } from '../../../plan/types.js';
import { needing } from '../../../sql/clickhouse-settings.js';
import { type Sql, sql } from '../../../sql/tree.js';
import type { StatementDialect } from '../../statement-dialect.js';
import { storedType, wireJson, wireValue } from '../wire.js';
import { layout } from './layout.js';

export const CLICKHOUSE_TYPES: Readonly<Record<ScalarType, string>> = {
  text: 'String',
  integer: 'Int64',
  bigint: 'Int64',
  real: 'Float64',
  boolean: 'Bool',
  date: 'Date32',
  timestamp: "DateTime64(6, 'UTC')",
};

/** The server takes at most 128 KiB in one parameter, and a character may need six bytes. */
const CHARACTERS_A_PARAMETER = 20_000;

function cast(value: Sql, type: ScalarType): Sql {
  if (isWhole(type)) return sql`accurateCast(${value}, 'Nullable(Int64)')`;
  return needing(type === 'real' && 'exactReals', sql`cast(${value} as Nullable(${sql.raw(CLICKHOUSE_TYPES[type])}))`);
}

/** The server would clamp a date that is outside its range. */
export function checkRange(value: unknown, type: DataType['type']): void {
  if (!isTemporal(type) || typeof value !== 'string' || (value >= '1900' && value < '2300')) return;
  throw new KeyfoldError(
    'UNSUPPORTED',
    `ClickHouse holds the years 1900 to 2299, not ${quote(value)}. Keep such dates as text.`,
  );
}

const bind: StatementDialect['bind'] = (value, type) => {
  checkRange(value, type);
  return needing(type === 'real' && 'exactReals', sql`{${wireValue(value, type)}:${sql.raw(CLICKHOUSE_TYPES[type])}}`);
};

const values: StatementDialect['values'] = (rows) => {
  for (const [index, { type }] of rows.columns.entries()) for (const row of rows.rows) checkRange(row[index], type);
  const pieces = wireJson(rows).match(new RegExp(`.{1,${CHARACTERS_A_PARAMETER}}`, 'gsu')) ?? [];
  const json = sql`concat(${sql.join(pieces.map((piece) => bind(piece, 'text')))})`;
  const all = sql`(select JSONExtract(${json}, 'Array(Array(Nullable(String)))') as _keyfold_rows) as elements`;
  return {
    from: sql`${all} array join _keyfold_rows as _keyfold_cells, arrayEnumerate(_keyfold_rows) as _keyfold_place`,
    column: (index) =>
      cast(sql`_keyfold_cells[${sql.lit(index + 1)}]`, storedType(rows.columns[index] ?? { type: 'text' })),
    position: sql`_keyfold_place`,
  };
};

export const clickhouse: StatementDialect = {
  name: 'clickhouse',
  infinity: sql`inf`,
  escapeName: (name) => name.replace(/["\\]/g, '\\$&'),
  placeholder: (position) => `p${position}`,
  bind,
  missing: (type) => cast(sql`null`, storedType(type)),
  values,
  cast,
  asReal: (value) => sql`toFloat64(${value})`,
  // The value is written once, so that nested arithmetic does not double. Adding 0 turns -0, a separate key, into 0.
  number: (value) => ({ sql: sql`arrayMap(real -> if(isNaN(real), null, real + 0), [${value.sql}])[1]` }),
  layout,
  anyTimestamp: { read: (column) => sql`toTimeZone(${column}, 'UTC')` },
  realResult: (aggregate) => sql`if(isNaN(${aggregate}), null, ${aggregate})`,
  nullWithoutRows: (aggregate) => sql`case when count(*) > 0 then ${aggregate} end`,
};
