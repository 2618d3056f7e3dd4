/**
 * Adds days or months on a zone's clock, so that noon stays noon across a change of daylight saving time.
 *
 * The engines disagree on a local time that is skipped or repeated, so none is asked to convert one. The instant is moved as far as
 * the clock should move, and then corrected by what the clock really shows. A repeated time thus keeps its offset from UTC. A second
 * correction remains only for a skipped time, which moves forward.
 */

import type { Dialect } from '../sql/dialect.js';
import { BINDING, type Fragment, type SqlExpression } from '../sql/fragment.js';
import { fromEpoch, hasZone } from '../sql/instants.js';
import { type Sql, sql } from '../sql/tree.js';
import { secondsOf } from './buckets.js';
import { CALENDAR, isWithinDays, unitOf } from './calendar.js';
import { type ScalarFunction, sqlOf, TEXT, TIME, WHOLE } from './function.js';
import { checkFixedZone, localTime } from './local-time.js';

const SECOND: Fragment = { type: 'text', nullable: false, sql: sql`'second'`, constant: 'second' };

/** SQLite's formula for a local time is long, so there each value is computed once, in a CTE of a subquery. */
class Intermediates {
  readonly #isNamed: boolean;
  readonly #steps: Sql[] = [];

  constructor({ name }: Dialect) {
    this.#isNamed = name === 'sqlite';
  }

  add(name: string, value: Fragment): Fragment {
    if (!this.#isNamed) return value;
    const column = sql.raw(`_keyfold_${name}`);
    // The offset keeps SQLite from copying the formula to each use.
    const select =
      this.#steps.length > 0
        ? sql`select *, ${value.sql} as ${column} from ${this.#step(0)} limit 1 offset 0`
        : sql`select ${value.sql} as ${column}`;
    this.#steps.push(sql`${this.#step(1)} as (${select})`);
    return { type: value.type, nullable: value.nullable, sql: column };
  }

  around(result: SqlExpression): SqlExpression {
    if (!this.#isNamed) return result;
    return { sql: sql`(with ${sql.join(this.#steps)} select ${result.sql} from ${this.#step(0)})` };
  }

  #step(ahead: number): Sql {
    return sql.raw(`_keyfold_step${this.#steps.length + ahead}`);
  }
}

export const dateAddInZone: ScalarFunction = {
  spelling: 'date_add',
  takes: [TEXT, WHOLE, TIME, TEXT],
  gives: (operands) => {
    checkFixedZone(operands[3]);
    return CALENDAR.dateAdd.gives(operands);
  },
  hasSubquery: true,
  sql: ([unit, count, given, zone], dialect, result) => {
    const timestamp = (entry: ScalarFunction, ...operands: Fragment[]): Fragment => {
      const { sql, binding } = sqlOf(entry, operands, dialect, result);
      return { type: 'timestamp', nullable: result.nullable, zoned: given.zoned, sql, binding };
    };
    const isLocal = given.type === 'date' || (dialect.name !== 'sqlite' && !given.zoned);
    if (!zone || isLocal || isWithinDays(unitOf(unit))) return timestamp(CALENDAR.dateAdd, unit, count, given);

    const values = new Intermediates(dialect);
    const seconds = (value: Sql): Fragment => ({ type: 'integer', nullable: true, sql: value, binding: BINDING.sum });
    const time = values.add('time', given);
    const local = values.add('local', timestamp(localTime, time, zone));
    const wanted = values.add('wanted', seconds(secondsOf(timestamp(CALENDAR.dateAdd, unit, count, local), dialect)));
    const errorOf = (name: string, shift: Fragment): Sql => {
      const instant = values.add(name, seconds(sql`${secondsOf(time, dialect)} + ${shift.sql}`));
      const moved = { ...time, binding: undefined, sql: fromEpoch(instant, 'epochSeconds', dialect) };
      return sql`${wanted.sql} - ${secondsOf(timestamp(localTime, moved, zone), dialect)}`;
    };
    const plain = values.add('plain', seconds(sql`${wanted.sql} - ${secondsOf(local, dialect)}`));
    const corrected = values.add('corrected', seconds(sql`${plain.sql} + ${errorOf('first', plain)}`));
    const skipped = errorOf('second', corrected);
    const shift =
      dialect.name === 'sqlite'
        ? sql`iif(${hasZone(time)}, ${corrected.sql} + max(${skipped}, 0), ${plain.sql})`
        : sql`${corrected.sql} + greatest(${skipped}, 0)`;
    return values.around(timestamp(CALENDAR.dateAdd, SECOND, values.add('shift', seconds(shift)), time));
  },
};
