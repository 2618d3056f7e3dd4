import { offsetAt } from '../common/zones.js';
import { sql } from '../sql/tree.js';
import { CONDITION, type ScalarFunction, TEXT } from './function.js';
import { checkFixedZone } from './local-time.js';

/** The date is bound when the statement is compiled. So the SQL is the same on every day, and no server's clock or zone matters. */
export const today: ScalarFunction = {
  spelling: 'today',
  isNullary: true,
  takes: [CONDITION, TEXT],
  count: [1, 2],
  gives: ([, zone]) => {
    if (zone) checkFixedZone(zone);
    return 'date';
  },
  sql: (operands, { name, cast, now = Date.now() }) => {
    const zone = String(operands.at(1)?.constant ?? 'UTC');
    const date = new Date(now + offsetAt(zone, now) * 1000).toISOString().slice(0, 10);
    const bound = sql`${sql.labelled(`today in ${zone}`, date)}`;
    return { sql: name === 'sqlite' ? bound : name === 'clickhouse' ? sql`{${bound}:Date32}` : cast(bound, 'date') };
  },
};
