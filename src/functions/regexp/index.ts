/**
 * These functions take regular expressions with RE2's syntax and meaning. DuckDB and ClickHouse have RE2 built in, SQLite calls
 * functions that keyfold registers, and PostgreSQL gets a translation.
 */

import { invalid } from '../../common/arguments.js';
import { KeyfoldError } from '../../common/errors.js';
import { escapeControls, plural, quote } from '../../common/wording.js';
import { type Expression, literal } from '../../plan/expressions.js';
import type { Dialect } from '../../sql/dialect.js';
import { BINDING, called, condition, type Fragment, within } from '../../sql/fragment.js';
import { type Sql, sql } from '../../sql/tree.js';
import { type ScalarFunction, TEXT, WHOLE } from '../function.js';
import { canMatchEmpty, type Pattern, parsePattern } from './pattern.js';
import { inPostgresSyntax } from './postgres.js';

/** DuckDB reads no later group, and a replacement has one digit for it. */
const MAX_GROUP = 9;

/**
 * ClickHouse first looks for text that it takes every match to contain, and gets that wrong for `é?`. An alternative that never
 * matches turns that off. The flag keeps a dot from matching a line end.
 */
const CLICKHOUSE_PREFIX = '[^\\s\\S]|(?-s)';

/** Returns undefined for a parameter that has no value yet. Its value is checked when the statement is compiled. */
function fixedOrParameter(operand: Expression | undefined, what: string): string | undefined {
  if (!operand || !('value' in operand)) throw invalid(`${what} must be fixed text or a parameter.`);
  return operand.value === undefined ? undefined : String(operand.value);
}

function checkedPattern(source: string, groups: readonly number[]): Pattern {
  const pattern = parsePattern(source);
  const absent = groups.find((group) => group > pattern.groups);
  if (absent === undefined) return pattern;
  throw invalid(
    `The pattern ${quote(source)} has ${plural(pattern.groups, 'group')} in round brackets, so there is no group ${absent}.`,
  );
}

function checkPattern(operand: Expression | undefined, groups: readonly number[] = []): void {
  const source = fixedOrParameter(operand, 'A pattern');
  if (source !== undefined) checkedPattern(source, groups);
}

/** Lists the whole match, and the groups that a replacement inserts. */
function groupsIn(replacement: string): number[] {
  const escapes = Array.from(replacement.matchAll(/\\(.?)/gs), ([, escaped = '']) => escaped);
  if (escapes.every((escaped) => /[\d\\]/.test(escaped)))
    return [0, ...escapes.filter((each) => each !== '\\').map(Number)];
  throw invalid(`In the replacement ${quote(replacement)}, write \\1 for a group, and \\\\ for a backslash.`);
}

/** Binds the pattern in the engine's own syntax. */
function patternSql(name: string, given: Fragment, groups: readonly number[], dialect: Dialect): Sql {
  if (given.constant === undefined) return given.sql;
  const pattern = checkedPattern(String(given.constant), groups);
  if (dialect.name === 'clickhouse') return dialect.bind(CLICKHOUSE_PREFIX + pattern.source, 'text');
  if (dialect.name !== 'postgres') return given.sql;
  const label = escapeControls(`the pattern ${pattern.source} in PostgreSQL's syntax`);
  return dialect.cast(sql.labelled(label, inPostgresSyntax(name, pattern, groups)), 'text');
}

/** PostgreSQL refuses a pattern under some collations, and would ignore the case of citext. */
function subjectOf(text: Fragment, dialect: Dialect): Sql {
  if (dialect.name !== 'postgres') return text.sql;
  return sql`${text.collation === 'citext' ? dialect.cast(text.sql, 'text') : within(BINDING.atom, text)} collate "C"`;
}

const regexpMatches: ScalarFunction = {
  spelling: 'regexp_matches',
  takes: [TEXT, TEXT],
  gives: ([, pattern]) => {
    checkPattern(pattern);
    return 'boolean';
  },
  sql: ([text, given], dialect) => {
    const [subject, pattern] = [subjectOf(text, dialect), patternSql('regexp_matches', given, [], dialect)];
    if (dialect.name === 'postgres') return condition(sql`${subject} ~ ${pattern}`);
    const name = { sqlite: 'keyfold_regexp_matches', duckdb: 'regexp_matches', clickhouse: 'match' }[dialect.name];
    return called(name, text, { sql: pattern });
  },
};

/** DuckDB and ClickHouse give empty text where nothing matches, so empty text is missing on every engine. */
const regexpExtract: ScalarFunction = {
  spelling: 'regexp_extract',
  takes: [TEXT, TEXT, WHOLE],
  fallback: literal(0),
  gives: ([, pattern, group]) => {
    const number = group?.kind === 'literal' ? Number(group.value) : -1;
    if (number < 0 || number > MAX_GROUP)
      throw invalid(`regexp_extract needs a fixed group from 1 to ${MAX_GROUP}, or 0 for the whole match.`);
    checkPattern(pattern, [number]);
    return 'text';
  },
  isNullable: () => true,
  sql: ([text, given, { constant }], dialect) => {
    const group = Number(constant);
    const [subject, pattern] = [subjectOf(text, dialect), patternSql('regexp_extract', given, [group], dialect)];
    // PostgreSQL returns only the groups, so the whole match becomes the first of them.
    if (dialect.name === 'postgres')
      return { sql: sql`nullif((regexp_match(${subject}, '(' || ${pattern} || ')'))[${sql.lit(group + 1)}], '')` };
    const name = { sqlite: 'keyfold_regexp_extract', duckdb: 'regexp_extract', clickhouse: 'regexpExtract' }[
      dialect.name
    ];
    return { sql: sql`nullif(${sql.raw(name)}(${subject}, ${pattern}, ${sql.lit(group)}), '')` };
  },
};

const regexpReplace: ScalarFunction = {
  spelling: 'regexp_replace',
  takes: [TEXT, TEXT, TEXT],
  gives: ([, pattern, replacement]) => {
    checkPattern(pattern, groupsIn(fixedOrParameter(replacement, 'A replacement') ?? ''));
    return 'text';
  },
  sql: ([text, given, by], dialect) => {
    const replacement = String(by.constant ?? '');
    const pattern = { sql: patternSql('regexp_replace', given, groupsIn(replacement), dialect) };
    if (dialect.name === 'sqlite') return called('keyfold_regexp_replace', text, pattern, by);
    if (dialect.name === 'duckdb') return called('regexp_replace', text, pattern, by, { sql: sql`'g'` });
    if (given.constant !== undefined && canMatchEmpty(parsePattern(String(given.constant)).root))
      throw new KeyfoldError(
        'UNSUPPORTED',
        `${dialect.name === 'postgres' ? 'PostgreSQL' : 'ClickHouse'} cannot run regexp_replace with the pattern ${quote(given.constant)}: it has its own rule for empty matches. Match at least one character, as with + for *.`,
      );
    if (dialect.name === 'clickhouse') return called('replaceRegexpAll', text, pattern, by);
    const own = replacement.replace(/\\./g, (escaped) => (escaped === '\\0' ? '\\&' : escaped));
    const inserted = own === replacement ? by.sql : dialect.bind(own, 'text');
    return { sql: sql`regexp_replace(${subjectOf(text, dialect)}, ${pattern.sql}, ${inserted}, 'g')` };
  },
};

export const REGEXP = { regexpMatches, regexpExtract, regexpReplace };
