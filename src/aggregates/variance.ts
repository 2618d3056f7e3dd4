import { invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import type { Names } from '../plan/schema.js';
import type { Finding, Reported, Transform } from '../plan/transform.js';
import { isWhole, type NumericType, type ScalarType } from '../plan/types.js';
import type { Fragment } from '../sql/fragment.js';
import { mathsCall } from '../sql/sqlite-fallbacks.js';
import { type Sql, sql } from '../sql/tree.js';
import { deviationOf, native, sumOfProducts } from './centring.js';
import { type Columns, type Combiner, type Context, definedBy, NUMBERS, type States } from './combiner.js';
import type { AggregateExpr, AggregateInput, Field, RowCondition, RowOptions } from './of.js';
import { type Accumulator, type AggregateState, count, error, type Merging, max, min, sum } from './states.js';
import { type Aggregate, type As, type GlobalAggregate, transformsOf } from './transforms.js';

/**
 * The sum of the squared deviations from the accumulator's own mean. It merges by the formula of Chan, Golub and
 * LeVeque.
 */
const squares: AggregateState = {
  name: 'squares',
  appliesTo: sum.appliesTo,
  type: 'real',
  stalenessStates: () => [widest],
  ofOne: () => '0.0',
  overGroup: (each, type) => `total(${totalOf(each, type)}) / sum(${each(count)})`,
  merge: (merging, type) => {
    const { each, sign } = merging;
    const offset = `total(${sign} * ${each(count)} * ${deviationOfMean(merging, type)})`;
    const left = `total(${sign} * ${aboutGroupMean(merging, type)}) - ${offset} * ${offset} / ${count.merge(merging, type)}`;
    return whileSeveral(merging, `coalesce(max(${left}, 0.0), 9e999)`);
  },
  // A difference keeps the rounding error of the larger value that it was taken from.
  isStale: (states) => `not coalesce(${states(squares)} between 0.01 * ${states(widest)} and 1e290, 0)`,
  // Merging rounds each mean. Integers are exact, so they are known to more digits than reals can have.
  isImprecise: (states, type) => {
    const rounding = `(${isWhole(type) ? '1e-6' : '1e-9'} * ${meanOf(states, type)})`;
    const isVaried = `${states(min)} < ${states(max)} and ${states(min.ties)} > 0 and ${states(max.ties)} > 0`;
    return `${isVaried} and ${states(squares)} < ${states(count)} * ${rounding} * ${rounding}`;
  },
  agrees: (stored, fresh) => {
    const rounding = `1e-14 * ${fresh(count)} * max(-${fresh(min)}, ${fresh(max)}) * (${fresh(max)} - ${fresh(min)})`;
    return `coalesce(abs(${stored(squares)} - ${fresh(squares)}) <= 1e-9 * ${fresh(squares)} + ${rounding}, 1)`;
  },
};

/** The largest value that `squares` had before any retraction. */
const widest: AggregateState = {
  name: 'widest',
  appliesTo: sum.appliesTo,
  type: 'real',
  ofOne: () => '0.0',
  merge: (merging, type) => {
    const before = `iif(min(${merging.sign}) < 0, total(${aboutGroupMean(merging, type)}), 0.0)`;
    return whileSeveral(merging, `max(max(${merging.each(widest)}), ${before})`);
  },
  agrees: () => '1',
};

function whileSeveral(merging: Merging, left: string): string {
  return `iif(${count.merge(merging, 'integer')} > 1, ${left}, 0.0)`;
}

function totalOf(states: Accumulator, type: ScalarType): string {
  return `(${states(sum)} + ${error.appliesTo(type) ? states(error) : '0.0'})`;
}

function meanOf(states: Accumulator, type: ScalarType): string {
  return `${totalOf(states, type)} / ${states(count)}`;
}

function deviationOfMean({ each, overGroup }: Merging, type: ScalarType): string {
  return `(${meanOf(each, type)} - ${overGroup(squares)})`;
}

/** Gives one accumulator's squared deviations from the mean of the whole group. */
function aboutGroupMean(merging: Merging, type: ScalarType): string {
  const deviation = deviationOfMean(merging, type);
  return `(${merging.each(squares)} + ${merging.each(count)} * ${deviation} * ${deviation})`;
}

/** Returns the degrees of freedom that are lost. A sample loses one to its mean. */
const lostDegrees = ({ options }: Context): number => (options.population ? 0 : 1);

function over(squared: Sql, values: Sql, context: Context): Sql {
  return lostDegrees(context) ? sql`${squared} / (${values} - 1)` : sql`${squared} / ${values}`;
}

/** The variance of a constant column is exactly 0, unless the constant is infinite. */
function unlessConstant(least: Fragment, greatest: Fragment, variance: Sql, values: Sql, context: Context): Sql {
  const andFinite = least.type === 'real' ? sql` and abs(min(${least.sql})) < ${context.dialect.infinity}` : sql``;
  const isVaried = sql`min(${least.sql}) < max(${greatest.sql})`;
  return sql`case when ${isVaried} then ${variance} when ${values} > ${sql.lit(lostDegrees(context))}${andFinite} then 0.0 end`;
}

function byEngine(ofSample: string, ofPopulation: string): (inputs: Columns, context: Context) => Sql {
  return ([value], context) => {
    const variance = native(lostDegrees(context) ? ofSample : ofPopulation, [value], context);
    return unlessConstant(value, value, variance, sql`count(${value.sql})`, context);
  };
}

function fromStates(states: States, context: Context): Sql {
  const [weight, deviation, values] = [
    states.count?.sql,
    context.precomputed.deviation?.sql,
    sql`sum(${states.count?.sql})`,
  ];
  const [least, greatest] = [states.min, states.max] as [Fragment, Fragment];
  const drift = sql`sum(${weight} * ${deviation})`;
  // The squares of one repeated value hold only rounding.
  const within = sql`total(case when ${least.sql} < ${greatest.sql} then ${states.squares?.sql} end)`;
  const squared = sql`max(${within} + sum(${weight} * ${deviation} * ${deviation}) - ${drift} * ${drift} / ${values}, 0.0)`;
  return unlessConstant(least, greatest, over(squared, values, context), values, context);
}

/**
 * Returns how far an accumulator's mean lies above its minimum. The mean itself would be rounded to the size of the
 * values, which for large values that lie close together is as much as their spread.
 */
function meanAboveLeast({ sum, error, count, min }: States): Sql {
  if (!error) return sql`cast(${sum?.sql} - ${count?.sql} * ${min?.sql} as real) / ${count?.sql}`;
  // Dekker's split leaves two halves, each of which a count multiplies exactly.
  const high = sql`coalesce(${min?.sql} * 134217729 - (${min?.sql} * 134217729 - ${min?.sql}), ${min?.sql})`;
  return sql`(${sum?.sql} - ${count?.sql} * ${high} + ${error.sql} - ${count?.sql} * (${min?.sql} - ${high})) / ${count?.sql}`;
}

/** `finish` turns a variance into the result. */
function spread(name: string, label: string, flag: string, finish: (variance: Sql, context: Context) => Sql): Combiner {
  const finished =
    <Inputs>(variance: (inputs: Inputs, context: Context) => Sql) =>
    (inputs: Inputs, context: Context): Sql =>
      finish(variance(inputs, context), context);
  return {
    name,
    label,
    calls: [name, `${name}_pop`],
    switches: { [`${name}_pop`]: 'population' },
    flag,
    takes: NUMBERS,
    options: {
      population: (given) => {
        if (given === undefined || typeof given === 'boolean') return given || undefined;
        throw invalid(`The option population must be true or false, not ${quote(given)}.`);
      },
    },
    result: 'real?',
    under: ({ options }) => (options.population ? { result: 'real' } : {}),
    gives: 'alsoEmpty',
    cancels: true,
    sql: finished(byEngine('var_samp', 'var_pop')),
    clickhouse: finished(byEngine('varSampStable', 'varPopStable')),
    sqlite: {
      precomputed: { role: 'centred', values: ([value], windows) => ({ deviation: deviationOf(value, windows) }) },
      sql: finished((_inputs, context) => {
        const deviation = context.precomputed.deviation as Fragment;
        return over(sumOfProducts(deviation, deviation), sql`count(${deviation.sql})`, context);
      }),
    },
    merge: {
      states: [count, sum, error, min, max, squares],
      precomputed: {
        role: 'centred',
        values: (states, { overGroup }) => {
          const total = sql`(${states.sum?.sql} + ${states.error?.sql ?? sql`0.0`})`;
          const mean = sql`sum(${total}) ${overGroup} / sum(${states.count?.sql}) ${overGroup}`;
          const aboveLeast = sql`case when ${states.min?.sql} < ${states.max?.sql} then ${meanAboveLeast(states)} else 0 end`;
          const deviation = sql`${states.min?.sql} - ${mean} + ${aboveLeast}`;
          return { deviation: { type: 'real', nullable: true, sql: deviation } };
        },
      },
      sql: finished(fromStates),
    },
  };
}

const variance = spread('variance', 'Variance', 'take the variance of a sample', (value) => sql`(${value})`);
export const stddev = spread('stddev', 'StdDev', 'take the standard deviation of a sample', (value, { dialect }) =>
  mathsCall('sqrt', value, dialect),
);

export interface SpreadOptions<Population extends boolean> {
  /** Divides by n instead of n - 1, so that one value gives 0 instead of null. */
  readonly population?: Population;
}

type SpreadRules<Label extends string, Population> = {
  accepts: NumericType;
  rule: `${Label} needs numbers`;
  result: [Population] extends [true] ? 'real' : 'real?';
  gives: 'alsoEmpty';
};

type SpreadField<Label extends string, Column extends string, Population> = Field<
  SpreadRules<Label, Population>,
  Column
>;

export interface Spread<Label extends string, Default extends string = Lowercase<Label>> {
  /**
   * Measures a column's spread over all rows. The rows count as a sample unless you set `population`. `column` defaults
   * to `'value'`.
   *
   * @example
   * sales.apply(StdDev.globally('units'));
   */
  globally<
    Column extends string = 'value',
    Name extends string = Default,
    Population extends boolean = false,
    Input = unknown,
    Made extends Transform = GlobalAggregate<{ [N in Name]: SpreadField<Label, Column, Population> }>,
    Found extends Finding<Made, Input> = unknown,
  >(
    ...args:
      | [options?: As<Name> & SpreadOptions<Population>]
      | [column: Column | undefined, options?: As<Name> & SpreadOptions<Population>]
  ): Reported<GlobalAggregate<{ [N in Name]: SpreadField<Label, Column, Population> }>, Input, Found>;
  /**
   * Measures a column's spread for each key. The rows count as a sample unless you set `population`. `keys` defaults to
   * `'key'` and `column` to `'value'`.
   *
   * @example
   * sales.apply(Variance.perKey('region', 'units', { population: true }));
   */
  perKey<
    const Keys extends Names = 'key',
    Column extends string = 'value',
    Name extends string = Default,
    Population extends boolean = false,
    Input = unknown,
    Made extends Transform = Aggregate<Keys, { [N in Name]: SpreadField<Label, Column, Population> }>,
    Found extends Finding<Made, Input> = unknown,
  >(
    ...args:
      | [options?: As<Name> & SpreadOptions<Population>]
      | [keys: Keys, options?: As<Name> & SpreadOptions<Population>]
      | [keys: Keys | undefined, column: Column, options?: As<Name> & SpreadOptions<Population>]
  ): Reported<Aggregate<Keys, { [N in Name]: SpreadField<Label, Column, Population> }>, Input, Found>;
  /**
   * Measures the spread of an expression in `combine`, or of a named column in `Combine`.
   *
   * @example
   * sales.combine('region', (c) => ({ spread: StdDev.of(c.price) }));
   */
  of<
    Column extends string,
    Population extends boolean = false,
    Type = never,
    IsExpr extends boolean = false,
    Where extends RowCondition = undefined,
  >(
    value: AggregateInput<SpreadRules<Label, false>, Column, Type, IsExpr>,
    options?: SpreadOptions<Population> & ([NoInfer<IsExpr>] extends [true] ? RowOptions<Where> : unknown),
  ): [IsExpr] extends [true]
    ? AggregateExpr<SpreadRules<Label, NoInfer<Population>>, Type, Type, Where>
    : SpreadField<Label, NoInfer<Column>, NoInfer<Population>>;
}

/**
 * The variance of a sample, skipping missing values. One value gives null.
 *
 * @example
 * sales.apply(Variance.perKey('region', 'units', { population: true })); // { region: string; variance: number }
 */
export const Variance: Spread<'Variance'> = definedBy([variance], transformsOf(variance, { named: ['population'] }));

/**
 * The standard deviation of a sample, skipping missing values. One value gives null.
 *
 * @example
 * sales.apply(StdDev.perKey('region', 'units')); // { region: string; stddev: number | null }
 */
export const StdDev: Spread<'StdDev'> = definedBy([stddev], transformsOf(stddev, { named: ['population'] }));
