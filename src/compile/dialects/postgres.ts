import { isWhole } from '../../plan/types.js';
import { BINDING, condition, type Fragment, infix } from '../../sql/fragment.js';
import { type Sql, sql } from '../../sql/tree.js';
import { standardLayout } from '../layout.js';
import type { StatementDialect } from '../statement-dialect.js';
import { escapeByDoubling } from '../text.js';
import { cast, STANDARD_DIALECT } from './standard.js';
import { storedType, wireJson, wireText } from './wire.js';

const LONGEST_NAME_BYTES = 63;
/** `ctid` is left out, because keyfold itself must name it for a table's order. */
const SYSTEM_COLUMNS = ['xmin', 'xmax', 'cmin', 'cmax', 'tableoid'];

/**
 * PostgreSQL silently truncates a long name, which could make two names equal, and it reserves a few names. Such a name
 * is stored with a hash of the whole name at its end.
 */
export function storedName(name: string): string {
  const bytes = new TextEncoder().encode(name);
  if (bytes.length <= LONGEST_NAME_BYTES && !SYSTEM_COLUMNS.includes(name)) return name;
  const hash = bytes.reduce((mixed, byte) => Math.imul(mixed ^ byte, 0x01000193) >>> 0, 0x811c9dc5);
  const start = new TextDecoder().decode(bytes.subarray(0, LONGEST_NAME_BYTES - 9), { stream: true });
  return `${start}_${hash.toString(16).padStart(8, '0')}`;
}

/** Sorts text by its bytes instead of the database's locale. */
const sortable = (value: Fragment): Sql | undefined =>
  value.type === 'text' ? sql`${value.sql} collate "C"` : undefined;

const values: StatementDialect['values'] = (rows) => ({
  from: sql`jsonb_array_elements(cast(${sql.val(wireJson(rows))} as jsonb)) with ordinality as element(cells, place)`,
  column: (index) =>
    cast(sql`element.cells ->> ${sql.lit(index)}`, storedType(rows.columns[index] ?? { type: 'text' })),
  position: sql`element.place`,
});

export const postgres: StatementDialect = {
  ...STANDARD_DIALECT,
  name: 'postgres',
  escapeName: (name) => escapeByDoubling(storedName(name)),
  values,
  sortable,
  anyTimestamp: {
    read: (column) => sql`(to_timestamp(extract(epoch from ${column})) at time zone 'UTC')`,
    matching: {
      // A parameter without a cast takes the column's own type, and a type without a zone ignores the offset.
      bound: ({ constant, isCalculated }) =>
        typeof constant === 'string' && !isCalculated
          ? sql`${sql.val(`${wireText(constant, 'timestamp')}${constant.includes(':') ? '' : ' 00:00'}+00`)}`
          : undefined,
      isOrdered: true,
    },
  },
  // `is not distinct from` cannot be hashed, so that join would be quadratic. Arrays can, and their nulls are equal.
  layout: standardLayout((left, right) => {
    if (!left.nullable || !right.nullable) return infix(left, '=', right, BINDING.comparison);
    const boxed = (key: Fragment): Sql =>
      sql`array[${isWhole(key.type) && [left.type, right.type].includes('real') ? cast(key.sql, 'real') : key.sql}]`;
    return condition(sql`${boxed(left)} = ${boxed(right)}`);
  }),
  // pg gives a bigint as text, and a date as a Date in the machine's own zone.
  forDriver: ({ sql: value, type }) => {
    if (type === 'timestamp') return sql`replace(${cast(value, 'text')}, ' ', 'T')`;
    return isWhole(type) ? cast(value, 'real') : type === 'date' ? cast(value, 'text') : value;
  },
};
