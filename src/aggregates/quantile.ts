import { invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { formatReal } from '../plan/values.js';
import { type ByEngine, forEngine } from '../sql/dialect.js';
import type { Fragment } from '../sql/fragment.js';
import { named } from '../sql/marks.js';
import { type Sql, sql } from '../sql/tree.js';
import { type Combiner, type Context, combiner, definedBy, NUMBERS, type RulesOf } from './combiner.js';
import { columnAggregate, type ParameterizedAggregate, transformsOf } from './transforms.js';

/** Computes an exact quantile, with linear interpolation between neighbours. */
const QUANTILE: ByEngine<(value: Sql, fraction: Sql, isMedian: boolean) => Sql> = {
  sql: (value, fraction) => sql`percentile_cont(${fraction}) within group (order by ${value})`,
  sqlite: (value, fraction, isMedian) =>
    isMedian ? sql`median(${value})` : sql`percentile_cont(${value}, ${fraction})`,
  duckdb: (value, fraction, isMedian) => (isMedian ? sql`median(${value})` : sql`quantile_cont(${value}, ${fraction})`),
  clickhouse: (value, fraction) => sql`quantileExactInclusive(${fraction})(${value})`,
};

/** A SQLite without `percentile_cont` ranks each group's values first. */
const RANKED: Combiner['fallback'] = {
  without: 'percentile_cont',
  role: 'ranked',
  values: ([value], { rank, overGroup }) => ({
    value_rank: rank(value, false),
    value_count: { type: 'integer', nullable: false, sql: sql`count(${value.sql}) ${overGroup}` },
  }),
};

/** Interpolates between the two values whose ranks lie around the fraction, by SQLite's own formula. */
function fromRanks(value: Sql, fraction: Sql, { precomputed: { value_rank, value_count } }: Context): Sql {
  const place = sql`${fraction} * (${value_count?.sql} - 1)`;
  const nearest = (pick: string, sign: string): Sql =>
    sql`${sql.raw(pick)}(case when ${value_rank?.sql} - 1 ${sql.raw(sign)} ${place} then cast(${value} as real) end)`;
  const below = nearest('max', '<=');
  return sql`(${below} + (${nearest('min', '>=')} - ${below}) * max(${place} - cast(${place} as integer)))`;
}

function quantileOf(value: Fragment, fraction: number, context: Context): Sql {
  const { dialect, precomputed } = context;
  // The engines need a constant here, and do not accept a parameter.
  const constant = sql.raw(formatReal(fraction));
  const of = (each: Sql): Sql =>
    precomputed.value_rank
      ? fromRanks(each, constant, context)
      : forEngine(QUANTILE, dialect)(each, constant, fraction === 0.5);
  if (value.type !== 'real') return of(dialect.name === 'sqlite' ? value.sql : dialect.asReal(value.sql));
  // A decimal is never infinite.
  if (dialect.name !== 'sqlite' || value.scale !== undefined) return dialect.realResult(of(value.sql));
  // SQLite fails on an infinity. So a huge real replaces it, and a result that is pulled towards that real is infinite.
  const replaced = sql`case ${value.sql} when 9e999 then 1e308 when -9e999 then -1e308 else ${value.sql} end`;
  const finite = named(`at_${fraction}`, of(replaced));
  const above = sql`when ${finite} > 1e290 and ${named('max', sql`max(${value.sql})`)} = 9e999 then 9e999`;
  const below = sql`when ${finite} < -1e290 and ${named('min', sql`min(${value.sql})`)} = -9e999 then -9e999`;
  return sql`case ${above} ${below} else ${finite} end`;
}

const SHARED = { takes: NUMBERS, result: 'real', gives: 'alsoEmpty', cancels: true, fallback: RANKED } as const;

export const median = combiner({
  ...SHARED,
  name: 'median',
  label: 'Median',
  calls: ['median'],
  flag: 'take the middle value',
  sql: ([value], context) => quantileOf(value, 0.5, context),
});

const quantile = combiner({
  ...SHARED,
  name: 'quantile',
  label: 'Quantile',
  calls: ['quantile'],
  argument: 'fraction',
  options: {
    fraction: (given) => {
      if (typeof given === 'number' && given >= 0 && given <= 1) return given;
      throw invalid(`A quantile needs a fraction from 0 to 1, such as 0.9, not ${quote(given)}.`);
    },
  },
  sql: ([value], context) => quantileOf(value, Number(context.options.fraction), context),
});

/** The distance between the quartiles, which Normalize divides by. */
export const iqr = combiner({
  ...SHARED,
  name: 'iqr',
  label: 'The interquartile range',
  calls: ['iqr'],
  sql: ([value], context) =>
    context.dialect.realResult(sql`(${quantileOf(value, 0.75, context)} - ${quantileOf(value, 0.25, context)})`),
});

/**
 * The middle value of a column, or the mean of the two in the middle, skipping missing values.
 *
 * @example
 * sales.apply(Median.perKey('region', 'units')); // { region: string; median: number }
 */
export const Median = columnAggregate(median);

/**
 * The value below which a fraction of a column lies: exact, and linear between neighbours, as in NumPy.
 *
 * @example
 * sales.apply(Quantile.perKey('region', 'units', 0.9, { as: 'p90' })); // { region: string; p90: number }
 */
export const Quantile: ParameterizedAggregate<RulesOf<typeof quantile>, 'quantile', number> = definedBy(
  [quantile, iqr],
  transformsOf(quantile),
);
