import { invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { cast } from '../functions/cast.js';
import { sqlOf } from '../functions/function.js';
import type { Fragment } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { type Context, combiner, definedBy, type RulesOf, SCALARS } from './combiner.js';
import { gathered, NUMBERED, sortedArray } from './group-by-key.js';
import { type ParameterizedAggregate, transformsOf } from './transforms.js';

function textOf(value: Fragment, { dialect }: Context): Sql {
  return value.type === 'text' ? value.sql : sqlOf(cast, [value], dialect, { type: 'text', nullable: true }).sql;
}

/** DuckDB needs a constant here, and does not accept a parameter. */
function separatorOf({ dialect, options }: Context): Sql {
  const separator = String(options.separator);
  return dialect.name === 'duckdb' ? sql.lit(separator) : dialect.bind(separator, 'text');
}

const stringAgg = combiner({
  name: 'stringAgg',
  label: 'StringAgg',
  calls: ['string_agg'],
  takes: SCALARS,
  argument: 'separator',
  options: {
    separator: (given) => {
      if (typeof given === 'string' && !given.includes('\0')) return given;
      throw invalid(`StringAgg needs a separator, such as ', ', not ${quote(given)}.`);
    },
  },
  result: 'text',
  gives: 'alsoEmpty',
  breaksTies: true,
  sql: ([value], context) => gathered('string_agg', sql`${textOf(value, context)}, ${separatorOf(context)}`, context),
  // SQLite's own function gives null where every text is empty.
  sqlite: ([value], context) => {
    const joined = gathered('group_concat', sql`${textOf(value, context)}, ${separatorOf(context)}`, context);
    return sql`case when count(${value.sql}) > 0 then coalesce(${joined}, '') end`;
  },
  clickhouse: {
    precomputed: NUMBERED,
    sql: ([value], context) => {
      const texts = sortedArray(sql`assumeNotNull(${textOf(value, context)})`, context, sql`isNotNull(${value.sql})`);
      return sql`if(count(${value.sql}) > 0, arrayStringConcat(${texts}, ${separatorOf(context)}), null)`;
    },
  },
});

/**
 * Joins the values of a column into one text, in the rows' order, skipping missing ones.
 *
 * @example
 * sales.combine('region', (c) => ({ products: StringAgg.of(c.product, ', ') })); // { region: string; products: string }
 */
export const StringAgg: ParameterizedAggregate<RulesOf<typeof stringAgg>, 'stringAgg', string> = definedBy(
  [stringAgg],
  transformsOf(stringAgg),
);
