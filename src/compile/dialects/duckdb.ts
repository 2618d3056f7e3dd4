import { sql } from 'kysely';
import type { Sql } from '../../combiners/combiner.js';
import { among } from '../../plan/columns.js';
import { isWhole } from '../../plan/types.js';
import type { Dialect } from '../dialect.js';
import { BINDING, condition, infix } from '../fragment.js';
import { escapeByDoubling } from '../text.js';
import { cast, gathered, STANDARD_AGGREGATES, STANDARD_DIALECT, STANDARD_MATCHES, STANDARD_WORDS } from './standard.js';
import { storedType, typedOperators, wireJson } from './typed.js';

const values: Dialect['values'] = (rows) => ({
  from: sql`json_each(cast(${wireJson(rows)} as json)) as element`,
  column: (index) =>
    cast(sql`element.value ->> ${sql.lit(index)}`, storedType(rows.columns[index] ?? { type: 'text' })),
  position: cast(sql`element.key`, 'integer'),
});

/** `ilike` and `lower` would fold other letters too. */
const lowerAscii = (text: Sql): Sql =>
  sql`translate(${text}, 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz')`;

export const duckdb: Dialect = {
  ...STANDARD_DIALECT,
  name: 'duckdb',
  escapeName: escapeByDoubling,
  values,
  rowOrder: (columnNames) => (among(columnNames)('rowid') ? [] : ['rowid']),
  widen: (value) => sql`cast(${value} as hugeint)`,
  aggregates: {
    ...STANDARD_AGGREGATES,
    mean: (value) => (isWhole(value.type) ? sql`avg(${value.sql})` : STANDARD_WORDS.number(sql`avg(${value.sql})`)),
    extreme: (which, value) => sql`${sql.raw(which)}(${value.sql})`,
    list: (...list) => cast(sql`to_json(coalesce(${gathered('list', ...list)}, []))`, 'text'),
  },
  operators: typedOperators({
    ...STANDARD_WORDS,
    values,
    round: (value, digits) => sql`round(${value}, cast(${digits} as integer))`,
    matches: (text, pattern) => sql`regexp_matches(${text}, ${pattern})`,
    fromZoned: (text) => sql`make_timestamp(epoch_us(cast(${text} as timestamptz)))`,
    textMatches: {
      ...STANDARD_MATCHES,
      like: ([text, pattern]) => condition(sql`${lowerAscii(text.sql)} like ${lowerAscii(pattern.sql)}`),
    },
  }),
  join: { on: (left, right) => infix(left, 'is not distinct from', right, BINDING.comparison) },
};
