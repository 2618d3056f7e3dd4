import { invalid } from '../common/arguments.js';
import { checkZone, type Era, erasOf, offsetsByYear, type YearlyDay } from '../common/zones.js';
import type { Expression } from '../plan/expressions.js';
import type { Dialect } from '../sql/dialect.js';
import { BINDING, type Fragment, type SqlExpression, within } from '../sql/fragment.js';
import { hasZone, isInstant, timeArguments } from '../sql/instants.js';
import { marked, type Sql, sql } from '../sql/tree.js';
import { type FunctionSql, type ScalarFunction, TEXT, TIMESTAMP } from './function.js';

/** Engines other than SQLite know for a whole column whether its times have a zone. */
function ifZoned(convert: (time: Fragment, zone: Sql, dialect: Dialect) => Sql): FunctionSql {
  return ([time, zone], dialect): SqlExpression =>
    time.zoned ? { sql: convert(time, sql`${sql.lit(checkZone(zone.constant))}`, dialect) } : time;
}

/** SQLite has no time zones, so the zone's current rule is written out, and earlier times look their offset up in a parameter. */
function offsetInSqlite(time: Sql, zone: string): Sql {
  const utc = sql`datetime(${time})`;
  const dayOf = ({ earliest, weekday }: YearlyDay): Sql =>
    sql`datetime(strftime(${sql.lit(`%Y-${earliest}`)}, ${time}), ${sql.lit(`weekday ${weekday}`)})`;
  const shift = (seconds: number): Sql => sql.lit(modifierOf(seconds));
  const during = ({ offset, season }: Era): Sql =>
    season
      ? sql`iif(${utc} >= ${dayOf(season.from)} and ${utc} < ${dayOf(season.until)}, ${shift(season.offset)}, ${shift(offset)})`
      : shift(offset);
  const eras = erasOf(zone);
  const [current] = eras;
  if (current?.start) {
    // Inside the subquery, a bare column called key or value would mean one of json_each.
    const given = marked(time, { qualifies: true });
    const history = sql.labelled(`the history of ${zone}`, historyOf(zone));
    const ofYear = sql`json_each(${history} ->> max(strftime('$."%Y"', ${given}), '$."1900"'))`;
    const earlier = sql`(select value from ${ofYear} where key <= datetime(${given}) limit 1)`;
    return sql`case when ${utc} >= ${sql.lit(current.start)} then ${during(current)} else ${earlier} end`;
  }
  return sql.join(eras.map(during));
}

function modifierOf(seconds: number): string {
  return seconds % 60 === 0 ? `${seconds / 60} minutes` : `${seconds} seconds`;
}

const HISTORIES = new Map<string, string>();

/** Returns JSON with each year before the current rule, and in it the offset from each change on, the latest first. */
function historyOf(zone: string): string {
  const years = (): [number, Record<string, string>][] =>
    offsetsByYear(zone).map(({ year, changes }) => [
      year,
      Object.fromEntries(changes.map(({ start, offset }) => [start, modifierOf(offset)])),
    ]);
  const history = HISTORIES.get(zone) ?? JSON.stringify(Object.fromEntries(years()));
  HISTORIES.set(zone, history);
  return history;
}

export function checkFixedZone(zone: Expression | undefined): void {
  if (zone?.kind !== 'literal') throw invalid("A time zone must be fixed text, as 'Asia/Tokyo'.");
  checkZone(zone.value);
}

/** Gives the local time in a zone, as a time without a zone. A time without a zone is already local. */
export const localTime: ScalarFunction = {
  spelling: 'local_time',
  takes: [TIMESTAMP, TEXT],
  gives: ([, zone]) => {
    checkFixedZone(zone);
    return 'timestamp';
  },
  isZoned: () => false,
  hasSubquery: true,
  sql: ifZoned((time, zone) => sql`(${within(BINDING.atom, time)} at time zone 'UTC' at time zone ${zone})`),
  clickhouse: ifZoned((time, zone, { cast }) => cast(sql`toString(${time.sql}, ${zone})`, 'timestamp')),
  sqlite: ([time, zone]) => {
    const given = timeArguments(time);
    const moved = sql`strftime('%Y-%m-%dT%H:%M:%f', ${given}, ${offsetInSqlite(given, String(zone.constant))})`;
    const local = sql`rtrim(rtrim(${moved}, '0'), '.')`;
    return { sql: isInstant(time) ? local : sql`iif(${hasZone(time)}, ${local}, ${time.sql})` };
  },
};
