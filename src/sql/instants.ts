/** Apps store times as integers, or as text in several forms and zones. All must sort, group and match as instants. */

import { EPOCHS, type Epoch } from '../plan/types.js';
import { overGroup } from './aggregator.js';
import { type ByEngine, type Dialect, forEngine } from './dialect.js';
import { BINDING, type Fragment, type SqlExpression, within } from './fragment.js';
import { ownMarks } from './marks.js';
import { marked, type Sql, sql } from './tree.js';

type Time = Pick<Fragment, 'sql' | 'binding' | 'type'>;

const FROM_EPOCH: ByEngine<(count: Sql, epoch: Epoch) => Sql> = {
  sql: (count, epoch) =>
    sql`(timestamp '1970-01-01' + ${count} * interval ${sql.lit(epoch === 'epochSeconds' ? '1 second' : '1 millisecond')})`,
  sqlite: (count, epoch) => sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${inSeconds(count, epoch)}, 'unixepoch')`,
  duckdb: (count, epoch) => sql`make_timestamp(${count} * ${sql.lit(1e6 / EPOCHS[epoch])})`,
  clickhouse: (count, epoch) =>
    sql`fromUnixTimestamp64Micro(toInt64(${count}) * ${sql.lit(1e6 / EPOCHS[epoch])}, 'UTC')`,
};

function inSeconds(count: Sql, epoch: Epoch): Sql {
  return epoch === 'epochSeconds' ? count : sql`${count} / 1000.0`;
}

export function fromEpoch(number: SqlExpression, epoch: Epoch, dialect: Pick<Dialect, 'name'>): Sql {
  const count = within(BINDING.atom, number);
  return marked(forEngine(FROM_EPOCH, dialect)(count, epoch), { epoch: { count, epoch } });
}

/** Gives SQLite's text a zone. */
export function fromUtcText(text: Sql): Sql {
  return marked(sql`strftime('%Y-%m-%dT%H:%M:%fZ', ${text})`, { utcText: text });
}

/** SQLite's date functions take text without a zone for UTC, so they can read such a time as it is stored. */
export function storedText(time: Sql): Sql {
  return ownMarks(time).utcText ?? time;
}

/** Tests whether SQLite's time is sure to have a zone. */
export function isInstant(time: SqlExpression): boolean {
  const { epoch, utcText } = ownMarks(time.sql);
  return Boolean(epoch ?? utcText);
}

/** Returns the range of epoch values that covers the years 0 to 9999. */
export function rangeOf(epoch: Epoch): [min: number, max: number] {
  return [-62_167_219_200 * EPOCHS[epoch], 253_402_300_800 * EPOCHS[epoch] - 1];
}

/** Returns the time as arguments for SQLite's date functions. */
export function timeArguments(time: SqlExpression): Sql {
  const { epoch } = ownMarks(time.sql);
  return epoch ? sql`${inSeconds(epoch.count, epoch.epoch)}, 'unixepoch'` : storedText(time.sql);
}

/** Tests whether a time that SQLite stores as text has a zone. */
export function hasZone(time: SqlExpression): Sql {
  return sql`substr(${time.sql}, 12) glob '*[Zz+-]*'`;
}

export function isMixed(time: Time, dialect: Dialect): boolean {
  return time.type === 'timestamp' && Boolean(dialect.hasMixedTimes) && !ownMarks(time.sql).epoch;
}

/** Returns the time in seconds. SQLite's fraction stops at milliseconds, so the text's own fraction is added. */
export function instantOf(time: SqlExpression): Sql {
  return sql`(unixepoch(${time.sql}) + cast('0' || substr(${time.sql}, 20) as real))`;
}

/** Returns the expression to sort and group a value by. */
export function keyOf(value: Time & Pick<Fragment, 'stored'>, dialect: Dialect): Sql {
  if (value.stored?.isKey) return value.stored.sql;
  return isMixed(value, dialect) ? instantOf(value) : (ownMarks(value.sql).epoch?.count ?? value.sql);
}

/** Returns the earliest or latest time in its own spelling, where a plain min or max would be slow or wrong. */
export function extremeTime(
  which: 'min' | 'max',
  time: Time & Pick<Fragment, 'stored'>,
  dialect: Dialect,
  over = overGroup,
): Sql | undefined {
  const { epoch } = ownMarks(time.sql);
  const aggregate = (value: Sql): Sql => over(which, value);
  if (epoch) return fromEpoch({ sql: aggregate(epoch.count) }, epoch.epoch, dialect);
  if (time.stored?.readExtreme) return time.stored.readExtreme(aggregate(time.stored.sql));
  if (!isMixed(time, dialect)) return undefined;
  const inOrder = sql`strftime('%FT%H:%M:%f', ${storedText(time.sql)}) || ${within(BINDING.atom, time)}`;
  return marked(sql`substr(${aggregate(inOrder)}, 24)`, { extreme: { which, of: time.sql } });
}
