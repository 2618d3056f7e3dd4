/** Extracts a field from a column that holds JSON text. */

import { invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import type { Expression } from '../plan/expressions.js';
import type { Fragment } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { type ScalarFunction, TEXT } from './function.js';

export const NOT_JSON = 'keyfold found text that is not JSON';

const STEP = /\.(?:"([^"\\]+)"|([^."[\]\\]+))|\[(\d{1,9})\]/gy;

/** Parses a path such as `address.city`, `items[0].sku` or `"a.b"`, with or without `$.` before it. */
function stepsOf(path: unknown): (string | number)[] {
  const text = String(path).replace(/^\$(?=[.[])|^(?![.[])/, (start) => (start ? '' : '.'));
  const steps = [...text.matchAll(STEP)];
  if (steps.length === 0 || steps.map(([step]) => step).join('') !== text)
    throw invalid(`${quote(path)} is not a field's path. Write one as 'plan', 'address.city' or 'items[0].sku'.`);
  return steps.map(([, quoted, plain, place]) => quoted ?? plain ?? Number(place));
}

function pathOf({ constant }: Fragment): string {
  return `$${stepsOf(constant)
    .map((step) => (typeof step === 'number' ? `[${step}]` : `."${step}"`))
    .join('')}`;
}

const unlessEmpty = (json: Fragment): Sql => sql`nullif(${json.sql}, '')`;

/** Gives a string without its quotes, and any other value as JSON. An absent or null field is missing. */
export const jsonField: ScalarFunction = {
  spelling: 'field',
  takes: [{ ...TEXT, description: 'JSON text' }, TEXT],
  gives: ([, path]: readonly Expression[]) => {
    if (path?.kind !== 'literal') throw invalid("A field's path must be fixed text, as 'address.city'.");
    return stepsOf(path.value) && 'text';
  },
  isNullable: () => true,
  sql: ([json, path], { bind }) => {
    const steps = stepsOf(path.constant).map((step) => bind(String(step), 'text'));
    return { sql: sql`json_extract_path_text(cast(${unlessEmpty(json)} as json), ${sql.join(steps)})` };
  },
  sqlite: ([json, path], { bind }) => {
    const [text, at] = [unlessEmpty(json), bind(pathOf(path), 'text')];
    return { sql: sql`iif(json_type(${text}, ${at}) in ('text', 'null'), ${text} ->> ${at}, ${text} -> ${at})` };
  },
  duckdb: ([json, path], { bind }) => ({
    sql: sql`json_extract_string(${unlessEmpty(json)}, ${bind(pathOf(path), 'text')})`,
  }),
  clickhouse: ([json, path], { bind }) => {
    const steps = stepsOf(path.constant).map((step) =>
      typeof step === 'number' ? sql.lit(step + 1) : bind(step, 'text'),
    );
    const text = sql`ifNull(${unlessEmpty(json)}, 'null')`;
    const at = sql.join([text, ...steps]);
    const isBroken = sql`throwIf(not isValidJSON(${text}), ${sql.lit(NOT_JSON)})`;
    return {
      sql: sql`multiIf(${isBroken} or JSONType(${at}) = 'Null', null, JSONType(${at}) = 'String', JSONExtractString(${at}), JSONExtractRaw(${at}))`,
    };
  },
};
