/** Writes a date or a time as text, by those fields of strftime that every engine can write alike. */

import { invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import type { Dialect } from '../sql/dialect.js';
import type { Fragment, SqlExpression } from '../sql/fragment.js';
import { timeArguments } from '../sql/instants.js';
import { datePart } from '../sql/sqlite-fallbacks.js';
import { type Sql, sql } from '../sql/tree.js';
import { partOf } from './calendar.js';
import { type ScalarFunction, TEXT, TIME, widened } from './function.js';

/** Maps each field to PostgreSQL's name for it. */
const FIELDS: Readonly<Record<string, string>> = {
  '%Y': 'YYYY',
  '%m': 'MM',
  '%d': 'DD',
  '%H': 'HH24',
  '%M': 'MI',
  '%S': 'SS',
  '%j': 'DDD',
  '%G': 'IYYY',
  '%V': 'IW',
  '%u': 'ID',
  '%B': 'FMMonth',
  '%b': 'Mon',
  '%A': 'FMDay',
  '%a': 'Dy',
  '%F': 'YYYY-MM-DD',
  '%T': 'HH24:MI:SS',
  '%%': '%',
};

const NAMES = {
  month: 'January February March April May June July August September October November December'.split(' '),
  weekday: 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' '),
};

/** Splits a format into its fields and the text between them. */
function piecesOf(format: unknown): string[] {
  return String(format).match(/%.?|[^%]+/gsu) ?? [];
}

export function showsClock(format: unknown): boolean {
  return piecesOf(format).some((piece) => /^%[HMST]/.test(piece));
}

/** SQLite has no names of months and days, and ClickHouse's depend on its settings. `write` gets the pieces between the names. */
function withNames(
  time: Fragment,
  format: Fragment,
  dialect: Dialect,
  write: (pieces: string[]) => Sql,
): SqlExpression {
  const runs: (string | string[])[] = [];
  for (const piece of piecesOf(format.constant)) {
    const last = runs.at(-1);
    if (/^%[ab]/i.test(piece) || (dialect.capabilities?.hasIsoDates === false && /^%[GVu]/.test(piece)))
      runs.push(piece);
    else if (Array.isArray(last)) last.push(piece);
    else runs.push([piece]);
  }
  const nameOf = (field: string): Sql => {
    if (!/[ab]/i.test(field)) return sql`cast(${datePart(field, timeArguments(time), dialect)} as text)`;
    const part = field.toLowerCase() === '%b' ? 'month' : 'weekday';
    const names = NAMES[part].map((name) => (field === field.toLowerCase() ? name.slice(0, 3) : name));
    const width = Math.max(...names.map(({ length }) => length));
    const all = sql.lit(names.map((name) => name.padEnd(width)).join(''));
    return sql`rtrim(substr(${all}, (${partOf(part, time, dialect)} - 1) * ${sql.lit(width)} + 1, ${sql.lit(width)}))`;
  };
  const parts = runs.map((run) => (Array.isArray(run) ? write(run) : nameOf(run)));
  return { sql: parts.length === 1 ? sql.join(parts) : sql`(${sql.join(parts, sql` || `)})` };
}

export const formatDate: ScalarFunction = {
  spelling: 'format_date',
  takes: [TIME, TEXT],
  gives: ([, format]) => {
    if (format?.kind !== 'literal' || !format.value) throw invalid("format_date needs a fixed format, as '%Y-%m'.");
    const unknown = piecesOf(format.value).find((piece) => piece.startsWith('%') && !FIELDS[piece]);
    if (unknown === undefined) return 'text';
    throw invalid(`format_date has no field ${quote(unknown)}. The fields are ${Object.keys(FIELDS).join(' ')}.`);
  },
  sql: ([time, format], dialect) => {
    // An empty pair of quotes keeps two fields from being read as one.
    const inPostgres = (piece: string, index: number, all: string[]): string =>
      piece.startsWith('%')
        ? `${FIELDS[piece]}${all[index + 1]?.startsWith('%') ? '""' : ''}`
        : `"${piece.replace(/["\\]/g, '\\$&')}"`;
    const own = piecesOf(format.constant).map(inPostgres).join('');
    return { sql: sql`to_char(${widened(time, 'timestamp', dialect).sql}, ${dialect.bind(own, 'text')})` };
  },
  duckdb: ([time, format], dialect) => {
    const own = piecesOf(format.constant).map((piece) => (piece === '%F' ? '%Y-%m-%d' : piece));
    return { sql: sql`strftime(${widened(time, 'timestamp', dialect).sql}, ${dialect.bind(own.join(''), 'text')})` };
  },
  sqlite: ([time, format], dialect) =>
    withNames(
      time,
      format,
      dialect,
      (pieces) => sql`strftime(${dialect.bind(pieces.join(''), 'text')}, ${timeArguments(time)})`,
    ),
  clickhouse: ([time, format], dialect) =>
    withNames(time, format, dialect, (pieces) => {
      const own = pieces.map((piece) => (piece === '%M' ? '%i' : piece)).join('');
      return sql`formatDateTime(${widened(time, 'timestamp', dialect).sql}, ${dialect.bind(own, 'text')}, 'UTC')`;
    }),
};
