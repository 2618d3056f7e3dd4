/**
 * PostgreSQL and DuckDB have the dates and timestamps `infinity` and `-infinity`, which apps use for open-ended periods.
 * They are read as days at the calendar's ends. As missing values, they would drop out of `valid_to > '2024-01-01'`.
 */

import { cast } from '../../compile/dialects/standard.js';
import { type Sql, sql } from '../../sql/tree.js';
import type { NativeType } from './driver.js';

/** Midnight of these days is in the years 1 to 9999 in every time zone. */
const [FIRST_DAY, LAST_DAY] = ['0001-01-02', '9999-12-31'];
const IN_AN_END_YEAR = /^(?:000[01]|9999)-/;

/** Converts between the column's own type and keyfold's. */
interface Conversion {
  read(column: Sql): Sql;
  write(value: Sql): Sql;
}

export function withinCalendar(
  type: 'date' | 'timestamp',
  conversion?: Conversion,
): Required<Pick<NativeType, 'type' | 'read' | 'matching'>> {
  const [first, last] = [FIRST_DAY, LAST_DAY].map((day) => cast(sql.lit(day), type));
  const read = (column: Sql): Sql =>
    sql`case ${column} when 'infinity' then ${last} when '-infinity' then ${first} else ${conversion?.read(column) ?? column} end`;
  return {
    type,
    read,
    matching: {
      // Near the ends, a stored infinity does not compare as the day that is read for it.
      bound: ({ sql: value, constant }) =>
        IN_AN_END_YEAR.test(String(constant)) ? undefined : (conversion?.write(value) ?? value),
      isOrdered: true,
      isKey: true,
      readExtreme: read,
    },
  };
}
