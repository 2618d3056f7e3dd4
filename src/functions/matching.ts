import { BINDING, called, condition, infix, within } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { type ScalarFunction, type Signature, TEXT } from './function.js';

const MATCH: Signature = { takes: [TEXT, TEXT], gives: 'boolean' };

/** `ilike` and `lower` would fold other letters too. */
const lowerAscii = (text: Sql): Sql =>
  sql`translate(${text}, 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz')`;

export const MATCHING = {
  contains: {
    ...MATCH,
    spelling: 'contains',
    sql: ([text, part]) => condition(sql`strpos(${text.sql}, ${part.sql}) > 0`),
    sqlite: ([text, part]) => condition(sql`instr(${text.sql}, ${part.sql}) > 0`),
    clickhouse: ([text, part]) => condition(sql`position(${text.sql}, ${part.sql}) > 0`),
  },
  startsWith: {
    ...MATCH,
    spelling: 'starts_with',
    sql: ([text, part]) => called('starts_with', text, part),
    sqlite: ([text, part]) => condition(sql`instr(${text.sql}, ${part.sql}) = 1`),
    clickhouse: ([text, part]) => called('startsWith', text, part),
  },
  endsWith: {
    ...MATCH,
    spelling: 'ends_with',
    sql: ([text, part]) => infix(called('right', text, called('length', part)), '=', part, BINDING.comparison),
    sqlite: ([text, part]) =>
      infix(
        { sql: sql`substr(${text.sql}, -length(${part.sql}), length(${part.sql}))` },
        '=',
        part,
        BINDING.comparison,
      ),
    clickhouse: ([text, part]) => called('endsWith', text, part),
  },
  like: {
    ...MATCH,
    spelling: { signs: ['like'], binding: BINDING.comparison },
    sql: ([text, pattern]) => infix(text, 'like', pattern, BINDING.comparison),
    postgres: ([text, pattern]) =>
      condition(sql`${within(BINDING.atom, text)} collate "C" ilike ${within(BINDING.atom, pattern)} escape ''`),
    duckdb: ([text, pattern]) => condition(sql`${lowerAscii(text.sql)} like ${lowerAscii(pattern.sql)}`),
    clickhouse: ([text, pattern]) =>
      condition(sql`lower(${text.sql}) like replaceAll(lower(${pattern.sql}), '\\\\', '\\\\\\\\')`),
  },
} satisfies Record<string, ScalarFunction>;
