/**
 * Adds days or months on a zone's clock, so that noon stays noon across a change of daylight saving time.
 *
 * The engines disagree on a local time that is skipped or repeated, so none is asked to convert one. The instant is moved as far as
 * the clock should move, and then corrected by what the clock really shows. A repeated time thus keeps its offset from UTC. A second
 * correction remains only for a skipped time, which moves forward.
 */

import type { Dialect } from '../sql/dialect.js';
import { BINDING, type Fragment } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { secondsOf } from './buckets.js';
import { CALENDAR, isWithinDays, unitOf } from './calendar.js';
import { type ScalarFunction, sqlOf, TEXT, TIME, WHOLE } from './function.js';
import { checkFixedZone, localTime } from './local-time.js';

const SECOND: Fragment = { type: 'text', nullable: false, sql: sql`'second'`, constant: 'second' };

/** SQLite's formula for a local time is long, so there each value is computed once, in a nested select. */
class Intermediates {
  readonly #isNested: boolean;
  #select: Sql | undefined;

  constructor({ name }: Dialect) {
    this.#isNested = name === 'sqlite';
  }

  add(name: string, value: Fragment): Fragment {
    if (!this.#isNested) return value;
    const column = sql.raw(`_keyfold_${name}`);
    // The offset keeps SQLite from copying the formula to each use.
    this.#select = this.#select
      ? sql`select *, ${value.sql} as ${column}\nfrom (${this.#select}) limit 1 offset 0`
      : sql`select ${value.sql} as ${column}`;
    return { type: value.type, nullable: value.nullable, sql: column };
  }

  around(result: Fragment): Fragment {
    return this.#select ? { ...result, binding: undefined, sql: sql`(select ${result.sql}\nfrom (${this.#select}))` } : result;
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
    const after = (shift: Fragment): Fragment => timestamp(CALENDAR.dateAdd, SECOND, shift, time);
    const errorOf = (name: string, shift: Fragment): Sql =>
      sql`${wanted.sql} - ${secondsOf(timestamp(localTime, values.add(name, after(shift)), zone), dialect)}`;
    const plain = values.add('plain', seconds(sql`${wanted.sql} - ${secondsOf(local, dialect)}`));
    const corrected = values.add('corrected', seconds(sql`${plain.sql} + ${errorOf('first', plain)}`));
    const skipped = sql`${sql.raw(dialect.name === 'sqlite' ? 'max' : 'greatest')}(${errorOf('second', corrected)}, 0)`;
    return values.around(after(values.add('shift', seconds(sql`${corrected.sql} + ${skipped}`))));
  },
};
