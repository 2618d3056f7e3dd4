/** Infers from names and a sample which of an app's integer and text columns hold times, and reads the scales of decimals. */

import { parseIso } from '../../../common/time.js';
import { type Decimal, type DeclaredType, type Epoch, isDecimal } from '../../../plan/types.js';
import type { TableInfo } from '../../engine.js';
import { type Connection, quoteName } from '../connection/connection.js';
import { pathOf, type SqliteColumn, type SqliteTable } from './tables.js';

const TIME_NAME =
  /(?:^|_)(?:at|on|ts|since|until|expires|expiry|epoch|created|updated|modified|deleted)(?:_|$)|date|time/;
/** These are the years 1985 and 2100, in epoch seconds. */
const [EARLY, LATE] = [4.8e8, 4.1e9];

/** These defaults, without their spaces, write the present time in UTC and give it no zone. */
const UTC_DEFAULT =
  /^\(*(?:current_timestamp|datetime\((?:'now'|current_timestamp)?(?:,?'subsec(?:ond)?')?\)|strftime\('(?:%Y-%m-%d|%F)T?(?:%H:%M(?::%[Sf])?|%T)'(?:,'now')?\))\)*$/i;

/** With `isTime`, the caller knows that the column holds times, and only their format is inferred. */
export async function proposeTime(
  connection: Connection,
  table: SqliteTable,
  column: SqliteColumn,
  isTime = /date|time/i.test(column.typeName),
): Promise<Epoch | 'date' | 'timestamp' | undefined> {
  const snakeCase = column.name.replace(/(?<=[a-z])(?=[A-Z])/g, '_').toLowerCase();
  const mayBeCount = column.type === 'integer' && (isTime || TIME_NAME.test(snakeCase));
  if (!mayBeCount && column.type !== 'text') return undefined;
  const name = quoteName(column.name);
  const rows = await connection.query(
    `select ${name} as value from ${pathOf(table)} where ${name} is not null limit 100`,
  );
  const values = rows.map(({ value }) => value);
  if (values.length === 0) return isTime && column.type === 'text' ? 'timestamp' : undefined;

  if (column.type === 'text') {
    if (!values.every((value) => parseIso(String(value)))) return undefined;
    return values.some((value) => String(value).length > 10) ? 'timestamp' : 'date';
  }
  const counts = values.map(Number).filter(Boolean);
  const perSecond = counts.some((count) => Math.abs(count) > 1e11) ? 1000 : 1;
  const isLikely = counts.length > 0 && counts.every((count) => count > EARLY * perSecond && count < LATE * perSecond);
  if (!isLikely && !(isTime && counts.some((count) => count > EARLY))) return undefined;
  return perSecond === 1 ? 'epochSeconds' : 'epochMillis';
}

function proposeDecimal({ typeName }: SqliteColumn): Decimal | undefined {
  const type = `decimal(${/^(?:decimal|numeric)\s*\(\s*\d+\s*,\s*([1-9]\d*)\s*\)$/i.exec(typeName)?.[1]})`;
  return isDecimal(type) ? type : undefined;
}

export async function proposalsFor(connection: Connection, table: SqliteTable): Promise<Pick<TableInfo, 'proposed'>> {
  const found: [string, DeclaredType][] = [];
  for (const column of table.columns.filter(({ blob }) => !blob)) {
    const isUtc = UTC_DEFAULT.test(column.defaultSql?.replace(/\s/g, '') ?? '');
    const own = proposeDecimal(column) ?? (await proposeTime(connection, table, column, isUtc || undefined));
    const type = isUtc && (own ?? column.type) === 'timestamp' ? 'utcTimestamp' : own;
    if (type) found.push([column.name, column.nullable ? `${type}?` : type]);
  }
  return found.length > 0 ? { proposed: Object.fromEntries(found) } : {};
}
