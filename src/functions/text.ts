/** These are the text functions. Positions and lengths count code points. */

import { invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import type { Call, Expression } from '../plan/expressions.js';
import type { Dialect } from '../sql/dialect.js';
import { BINDING, called, type Fragment, type SqlExpression, within } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { cast } from './cast.js';
import { SCALAR, type ScalarFunction, sqlOf, TEXT, WHOLE } from './function.js';
import { letterCase } from './letter-case.js';
import { partsInSqlite } from './lists.js';

/** `trim` removes spaces, tabs, line ends and no-break spaces. */
const BLANKS = ' \t\n\r\u00a0';
/** This exceeds the length of any text, and still fits in 32 bits. */
const MAX_LENGTH = 1e9;

export const BARS_ARE_NOT_OR = '|| joins text, and not conditions. Write or.';

function fixed(operand: Expression | undefined): unknown {
  return operand?.kind === 'literal' ? operand.value : undefined;
}

function asText(value: Fragment, dialect: Dialect): SqlExpression {
  return value.type === 'text' ? value : sqlOf(cast, [value], dialect, { type: 'text', nullable: value.nullable });
}

/** Converts a count of characters to the small integer that the engines want. A count below `min` gives null. */
function characters(count: Fragment, min: number, dialect: Dialect): Sql {
  if (count.constant !== undefined && Number(count.constant) >= min)
    return sql`${sql.lit(Math.min(Number(count.constant), MAX_LENGTH))}`;
  const [n, longest] = [within(BINDING.sum, count), sql.lit(MAX_LENGTH)];
  const bounded = sql`case when ${n} > ${longest} then ${longest} when ${n} >= ${sql.lit(min)} then ${n} end`;
  return dialect.name === 'postgres' ? sql`cast(${bounded} as integer)` : bounded;
}

function checkSubstring([, start, length]: Call['operands']): 'text' {
  if (Number(fixed(start)) === 0) throw invalid('substr counts from 1, or back from the end with -1.');
  if (Number(fixed(length)) < 0) throw invalid('The length of substr must be 0 or more.');
  return 'text';
}

export const TEXT_FUNCTIONS = {
  lower: letterCase('lower'),
  upper: letterCase('upper'),
  trim: {
    spelling: 'trim',
    takes: [TEXT],
    gives: 'text',
    sql: ([text], { bind }) => ({ sql: sql`trim(${text.sql}, ${bind(BLANKS, 'text')})` }),
    // ClickHouse's `trim` works on bytes.
    clickhouse: ([text], { bind }) => ({
      sql: sql`replaceRegexpAll(${text.sql}, ${bind(`^[${BLANKS}]+|[${BLANKS}]+$`, 'text')}, '')`,
    }),
  },
  replace: {
    spelling: 'replace',
    takes: [TEXT, TEXT, TEXT],
    gives: 'text',
    sql: (operands) => called('replace', ...operands),
  },
  length: {
    spelling: 'length',
    takes: [TEXT],
    gives: 'integer',
    sql: ([text]) => called('length', text),
    postgres: ([text], dialect) => ({ sql: dialect.cast(sql`length(${text.sql})`, 'integer') }),
    clickhouse: ([text], dialect) => ({ sql: dialect.cast(sql`lengthUTF8(${text.sql})`, 'integer') }),
  },
  substr: {
    spelling: 'substr',
    takes: [TEXT, WHOLE, WHOLE],
    count: [2, 3],
    gives: checkSubstring,
    isNullable: ([text, ...counts]) => Boolean(text?.nullable) || counts.some(({ kind }) => kind !== 'literal'),
    sql: ([text, start, ...length], dialect) => {
      const [substr, right] = dialect.name === 'clickhouse' ? ['substringUTF8', 'rightUTF8'] : ['substr', 'right'];
      const back = Math.min(-Number(start.constant), MAX_LENGTH);
      const end = (): Sql =>
        dialect.name === 'sqlite'
          ? sql`substr(${text.sql}, ${sql.lit(-back)})`
          : sql`${sql.raw(right)}(${text.sql}, ${sql.lit(back)})`;
      if (back > 0 && length.length === 0) return { sql: end() };
      const from = back > 0 ? [end(), sql`1`] : [text.sql, characters(start, 1, dialect)];
      return {
        sql: sql`${sql.raw(substr)}(${sql.join([...from, ...length.map((each) => characters(each, 0, dialect))])})`,
      };
    },
  },
  splitPart: {
    spelling: 'split_part',
    takes: [TEXT, TEXT, WHOLE],
    gives: ([, separator, place]) => {
      if (fixed(separator) && fixed(place) && Math.abs(Number(fixed(place))) <= MAX_LENGTH) return 'text';
      throw invalid(
        "split_part needs a fixed separator and a fixed position other than 0, as split_part(email, '@', 2).",
      );
    },
    sql: ([text, separator, place]) => ({
      sql: sql`split_part(${text.sql}, ${separator.sql}, ${sql.lit(Number(place.constant))})`,
    }),
    sqlite: ([text, separator, { constant }]) => {
      const path = sql.lit(Number(constant) > 0 ? `$[${Number(constant) - 1}]` : `$[#${constant}]`);
      return { sql: sql`coalesce(${partsInSqlite(text, separator)} ->> ${path}, substr(${text.sql}, 1, 0))` };
    },
    clickhouse: ([text, separator, place]) => ({
      sql: sql`if(isNull(${text.sql}), null, splitByString(${separator.sql}, ifNull(${text.sql}, ''))[${sql.lit(Number(place.constant))}])`,
    }),
  },
  concat: {
    spelling: { signs: ['||'], binding: BINDING.concat },
    takes: [SCALAR, SCALAR],
    gives: (operands) => {
      if (operands.some(({ type }) => type !== 'boolean')) return 'text';
      throw new KeyfoldError('INVALID_EXPRESSION', BARS_ARE_NOT_OR);
    },
    // The engines disagree on the precedence of `||`.
    sql: ([left, right], dialect) => {
      const [first, second] = [asText(left, dialect), asText(right, dialect)];
      const start = first.binding === BINDING.concat ? first.sql : within(BINDING.atom, first);
      return { sql: sql`${start} || ${within(BINDING.atom, second)}`, binding: BINDING.concat };
    },
  },
} satisfies Record<string, ScalarFunction>;
