/** A list is JSON text on every engine. So these functions also take text that holds JSON arrays. */

import { invalid } from '../common/arguments.js';
import { assertionText } from '../sql/assertions.js';
import { type Dialect, forEngine } from '../sql/dialect.js';
import { BINDING, type Fragment, within } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { FAIL_ON_VIOLATION } from '../sql/type-violations.js';
import { type Accepts, type FunctionSql, type ScalarFunction, TEXT } from './function.js';

export const LIST: Accepts = { description: 'a list or JSON text', test: (type) => type === 'list' || type === 'text' };

/** An error quotes this many characters of text that is no array. */
const QUOTED_LENGTH = 40;

/** Returns the JSON of a list. Empty text is missing, and any other that is no array fails the statement. */
export function arrayIn(list: Fragment, dialect: Dialect): Sql {
  if (list.type === 'list') return list.sql;
  const text = sql`nullif(${list.sql}, '')`;
  const isOther = sql`ltrim(${text}) not like '[%'`;
  const isWrong = dialect.name === 'clickhouse' ? sql`${isOther} or not isValidJSON(${text})` : isOther;
  // ClickHouse would turn a message that can be null into null, in place of failing.
  const quoted = dialect.name === 'clickhouse' ? sql`ifNull(${text}, '')` : text;
  const message = assertionText('not_array', [], sql`substr(${quoted}, 1, ${sql.lit(QUOTED_LENGTH)})`);
  return sql`case when ${forEngine(FAIL_ON_VIOLATION, dialect)([[isWrong, message]])} then ${text} end`;
}

/** On SQLite, this quotes the text as a JSON array of its parts. U+FFFF is no character, so it can stand for the separator meanwhile. */
export function partsInSqlite(text: Fragment, separator: Fragment): Sql {
  const parts = sql`replace(json_quote(replace(${text.sql}, ${separator.sql}, char(65535))), char(65535), '","')`;
  return sql`('[' || ${parts} || ']')`;
}

/** The engines disagree on the parts of empty text, which here has none. */
function splitting(parts: (text: Fragment, separator: Fragment) => Sql): FunctionSql {
  return ([text, separator]) => ({
    sql: sql`case when ${within(BINDING.sum, text)} = '' then '[]' when ${within(BINDING.sum, text)} <> '' then ${parts(text, separator)} end`,
  });
}

export const LIST_FUNCTIONS = {
  split: {
    spelling: 'split',
    takes: [TEXT, TEXT],
    gives: ([, separator]) => {
      if (separator?.kind === 'literal' && separator.value) return 'text';
      throw invalid("split needs a fixed separator, as split(tags, ';').");
    },
    givesList: true,
    sql: splitting((text, by) => sql`cast(to_json(string_to_array(${text.sql}, ${by.sql})) as text)`),
    sqlite: splitting(partsInSqlite),
    clickhouse: splitting((text, by) => sql`toJSONString(splitByString(${by.sql}, ifNull(${text.sql}, '')))`),
  },
  arrayLength: {
    spelling: 'array_length',
    takes: [LIST],
    gives: 'integer',
    isNullable: ([list]) => Boolean(list?.nullable) || list?.type === 'text',
    sql: ([list], dialect) => ({
      sql: dialect.cast(sql`json_array_length(cast(${arrayIn(list, dialect)} as json))`, 'integer'),
    }),
    sqlite: ([list], dialect) => ({ sql: sql`json_array_length(${arrayIn(list, dialect)})` }),
    clickhouse: ([list], dialect) => ({ sql: dialect.cast(sql`JSONLength(${arrayIn(list, dialect)})`, 'integer') }),
  },
} satisfies Record<string, ScalarFunction>;
