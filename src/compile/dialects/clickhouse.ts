/** For current ClickHouse. Aggregates and Normalize of a table keep to what version 18 accepts too. */
import { sql } from 'kysely';
import type { Sql } from '../../combiners/combiner.js';
import { KeyfoldError } from '../../plan/errors.js';
import type { Bucket } from '../../plan/expressions.js';
import { type DataType, isTemporal, isWhole, type ScalarType } from '../../plan/types.js';
import { quote } from '../../plan/wording.js';
import type { Dialect } from '../dialect.js';
import { BINDING, condition, within } from '../fragment.js';
import { clampByCase, storedType, typedOperators, wireJson, wireValue } from './typed.js';

export const CLICKHOUSE_TYPES: Readonly<Record<ScalarType, string>> = {
  text: 'String',
  integer: 'Int64',
  bigint: 'Int64',
  real: 'Float64',
  boolean: 'Bool',
  date: 'Date32',
  timestamp: "DateTime64(6, 'UTC')",
};

const STARTS: Readonly<Record<Exclude<Bucket, 'hour'>, string>> = {
  day: 'toDate32',
  week: 'toMonday',
  month: 'toStartOfMonth',
  quarter: 'toStartOfQuarter',
  year: 'toStartOfYear',
};

/** Each setting is named only where the statement needs it, since a server refuses one that it does not know. */
const SETTINGS: readonly (readonly [need: RegExp, setting: string])[] = [
  [/left join/, 'join_use_nulls = 1'],
  [/toStartOf|toMonday/, 'enable_extended_results_for_datetime_functions = 1'],
  [/Float64[)}]/, 'precise_float_parsing = 1'],
];

/** The server takes at most 128 KiB in one parameter, and a character may need six bytes. */
const CHARACTERS_A_PARAMETER = 20_000;

function cast(value: Sql, type: ScalarType): Sql {
  if (isWhole(type)) return sql`accurateCast(${value}, 'Nullable(Int64)')`;
  return sql`cast(${value} as Nullable(${sql.raw(CLICKHOUSE_TYPES[type])}))`;
}

/** The server would move a date outside its range into it. */
export function checkRange(value: unknown, type: DataType['type']): void {
  if (!isTemporal(type) || typeof value !== 'string' || (value >= '1900' && value < '2300')) return;
  throw new KeyfoldError(
    'UNSUPPORTED',
    `ClickHouse holds the years 1900 to 2299, not ${quote(value)}. Keep such dates as text.`,
  );
}

const bind: Dialect['bind'] = (value, type) => {
  checkRange(value, type);
  return sql`{${wireValue(value, type)}:${sql.raw(CLICKHOUSE_TYPES[type])}}`;
};

const number = (value: Sql): Sql => sql`if(isNaN(${value}), null, ${value})`;

const values: Dialect['values'] = (rows) => {
  for (const [index, { type }] of rows.columns.entries()) for (const row of rows.rows) checkRange(row[index], type);
  const pieces = wireJson(rows).match(new RegExp(`.{1,${CHARACTERS_A_PARAMETER}}`, 'gsu')) ?? [];
  const json = sql`concat(${sql.join(pieces.map((piece) => bind(piece, 'text')))})`;
  const all = sql`(select JSONExtract(${json}, 'Array(Array(Nullable(String)))') as _keyfold_rows) as elements`;
  return {
    from: sql`${all} array join _keyfold_rows as _keyfold_cells, arrayEnumerate(_keyfold_rows) as _keyfold_place`,
    column: (index) =>
      cast(sql`_keyfold_cells[${sql.lit(index + 1)}]`, storedType(rows.columns[index] ?? { type: 'text' })),
    position: sql`_keyfold_place`,
  };
};

export const clickhouse: Dialect = {
  name: 'clickhouse',
  infinity: sql`inf`,
  escapeName: (name) => name.replace(/["\\]/g, '\\$&'),
  placeholder: (position) => `p${position}`,
  bind,
  missing: (type) => cast(sql`null`, storedType(type)),
  values,
  rowOrder: () => [],
  clamp: clampByCase,
  widen: (value) => sql`toInt128(${value})`,
  aliasesHideColumns: true,
  nestsSubqueries: true,
  hasDefaultExtremes: true,
  ordersListsByPosition: true,
  suffix: (statement) => {
    const needed = SETTINGS.filter(([need]) => need.test(statement)).map(([, setting]) => setting);
    return needed.length > 0 ? `\nsettings ${needed.join(', ')}` : '';
  },
  aggregates: {
    count: (counted) => sql`toInt64(${counted})`,
    asReal: (value) => sql`toFloat64(${value.sql})`,
    // An integer sum wraps in silence. One that has wrapped is far from the sum of the same values as reals.
    sum: ({ sql: value, type }) =>
      isWhole(type)
        ? sql`(sum(${value}) + throwIf(abs(sum(toFloat64(${value})) - sum(${value})) > 1e18))`
        : number(sql`sum(${value})`),
    mean: ({ sql: value, type }) => number(isWhole(type) ? sql`avg(toFloat64(${value}))` : sql`avg(${value})`),
    extreme: (which, value) => sql`${sql.raw(which)}(${value.sql})`,
    // groupArray skips a null, but not a pair that holds one.
    list: (value, [position = sql`0`], condition = sql`1`) =>
      sql`toJSONString(arrayMap(pair -> pair.2, arraySort(groupArrayIf((${position}, toString(${value.sql})), ${condition}))))`,
  },
  operators: typedOperators({
    cast,
    values,
    // Written once, so that nested arithmetic does not double. Adding 0 turns -0, a key of its own, into 0.
    number: (value) => sql`arrayMap(real -> if(isNaN(real), null, real + 0), [${value}])[1]`,
    checked: (operate, first) => ({ sql: cast(operate({ sql: sql`toInt128(${first.sql})` }).sql, 'bigint') }),
    // Its own round takes halves to the even neighbour.
    round: (value, digits) =>
      sql`(sign(${value}) * floor(abs(${value}) * pow(10, ${digits}) + 0.5) / pow(10, ${digits}) + 0)`,
    // By way of text, because its own functions round a time before 1970 upwards.
    startOf: (bucket, { sql: value, type }) => {
      if (bucket === 'hour') return cast(sql`concat(substring(toString(${value}), 1, 13), ':00:00')`, 'timestamp');
      return sql`${sql.raw(STARTS[bucket])}(${type === 'timestamp' ? cast(sql`substring(toString(${value}), 1, 10)`, 'date') : value})`;
    },
    matches: (text, pattern) => sql`match(${text}, ${pattern})`,
    fromZoned: (text) => sql`parseDateTime64BestEffortOrNull(${text}, 6, 'UTC')`,
    textMatches: {
      contains: ([text, part]) => condition(sql`position(${text.sql}, ${part.sql}) > 0`),
      startsWith: ([text, part]) => ({ sql: sql`startsWith(${text.sql}, ${part.sql})` }),
      endsWith: ([text, part]) => ({ sql: sql`endsWith(${text.sql}, ${part.sql})` }),
      like: ([text, pattern]) =>
        condition(sql`lower(${text.sql}) like replaceAll(lower(${pattern.sql}), '\\\\', '\\\\\\\\')`),
    },
  }),
  join: {
    using: (key, other) => {
      const value = within(BINDING.atom, key);
      const plain = isTemporal(key.type)
        ? sql`toString(${value})`
        : isWhole(key.type) && other.type === 'real'
          ? sql`toFloat64(${value})`
          : value;
      const filled = sql`ifNull(${plain}, ${key.type === 'text' || isTemporal(key.type) ? sql`''` : sql`0`})`;
      return key.nullable || other.nullable ? [sql`isNull(${value})`, filled] : [filled];
    },
  },
};
