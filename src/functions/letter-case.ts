/**
 * These are `lower` and `upper` for all of Unicode. SQLite's handle only ASCII, so keyfold registers functions for
 * other text on its own connections. On an app's connection, the statement looks each character up in two alphabets,
 * which is far slower.
 */

import { CASE_OF_LETTER } from '../common/letter-case.js';
import type { Dialect } from '../sql/dialect.js';
import { BINDING, called, type Fragment, within } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { type ScalarFunction, TEXT } from './function.js';

type Case = 'lower' | 'upper';

/** The planes after the second have no letters with case. */
const LAST_CASED = 0x1ffff;
const alphabets: Partial<Record<Case, { from: string; to: string }>> = {};

function alphabetsFor(name: Case): { from: string; to: string } {
  let [from, to] = ['', ''];
  for (let code = 0x80; code <= LAST_CASED; code++) {
    const letter = String.fromCodePoint(code);
    const changed = CASE_OF_LETTER[name](letter);
    if (changed !== letter && [...changed].length === 1) [from, to] = [from + letter, to + changed];
  }
  return { from, to };
}

function byAlphabets(name: Case, text: Sql): Sql {
  alphabets[name] ??= alphabetsFor(name);
  const from = sql.labelled(`the letters that ${name} changes`, alphabets[name].from);
  const to = sql.labelled(`those letters in ${name} case`, alphabets[name].to);
  const ascii = name === 'lower' ? sql`lower(${text})` : sql`replace(upper(${text}), 'ß', 'SS')`;
  const letter = sql`substr(_keyfold_rest, 1, 1)`;
  const changed = sql`case when ${letter} < char(128) then ${letter} else coalesce(substr(${to}, nullif(instr(${from}, ${letter}), 0), 1), ${letter}) end`;
  const steps = sql`select '', ${ascii} union all select _keyfold_done || ${changed}, substr(_keyfold_rest, 2) from _keyfold_letters where _keyfold_rest <> ''`;
  const converted = sql`with recursive _keyfold_letters(_keyfold_done, _keyfold_rest) as (${steps}) select _keyfold_done from _keyfold_letters where _keyfold_rest = ''`;
  return sql`(${converted})`;
}

function inSqlite(name: Case, { sql: text, constant }: Fragment, dialect: Dialect): Sql {
  if (typeof constant === 'string') return dialect.bind(Array.from(constant, CASE_OF_LETTER[name]).join(''), 'text');
  const other = dialect.hasOwnFunctions ? sql`keyfold_${sql.raw(name)}(${text})` : byAlphabets(name, text);
  return sql`case when length(${text}) = length(cast(${text} as blob)) then ${sql.raw(name)}(${text}) else ${other} end`;
}

export function letterCase(name: Case): ScalarFunction {
  return {
    spelling: name,
    takes: [TEXT],
    gives: 'text',
    hasSubquery: true,
    sql: ([text]) => called(name, text),
    sqlite: ([text], dialect) => ({ sql: inSqlite(name, text, dialect) }),
    // Under the locale "C", PostgreSQL converts only ASCII.
    postgres: ([text]) => ({
      sql: sql`(${sql.raw(name)}(${within(BINDING.atom, text)} collate "und-x-icu") collate "C")`,
    }),
    clickhouse: ([text]) => called(`${name}UTF8`, text),
  };
}
