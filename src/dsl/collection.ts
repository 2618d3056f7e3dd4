import { type Field, isField } from '../aggregates/of.js';
import { checkChoice, checkName, checkOptions, invalid, isRecord, nameList } from '../common/arguments.js';
import { refuseExtraArguments } from '../common/extra-arguments.js';
import { quote } from '../common/wording.js';
import { checkZone } from '../common/zones.js';
import { type CompiledSQL, compileToSQL, type SQLOptions } from '../compile/to-sql.js';
import { type Columns, Expr, toExpression } from '../expr/expr.js';
import type { Operand, Typed, TypeOfDerived } from '../expr/expr-types.js';
import { inZone } from '../functions/in-zone.js';
import { type Column, namesOf } from '../plan/columns.js';
import type { FillableIn, MarkedFillable } from '../plan/fillable.js';
import { JOIN_TYPES, type JoinPlan, type JoinType, type Ordering, type Plan } from '../plan/nodes.js';
import { bindParameters, mapExpressions, parametersOf } from '../plan/parameters.js';
import type {
  Among,
  Checked,
  CheckedFields,
  Collision,
  IfKnown,
  Named,
  NameOf,
  Names,
  Plain,
  Schema,
  SchemaIfKnown,
  Surely,
} from '../plan/schema.js';
import * as shaping from '../plan/shaping.js';
import type { Applicable, FillableOf, OutputOf, Transform } from '../plan/transform.js';
import type { ColumnType, Scalar, ScalarType } from '../plan/types.js';
import { nodesOf } from '../plan/walk.js';
import { emitWarnings, withWarnings } from '../plan/warnings.js';
import { parseAssignment, parseExpression } from '../syntax/parse.js';
import { runCallback } from './callback.js';
import type {
  CheckedKeys,
  Combined,
  CombinedFillable,
  CombineOptions,
  FormulaProblems,
  GroupColumns,
} from './combine-types.js';
import { combine, formulaOf, levelIn } from './formulas.js';
import { anyJoin } from './join.js';
import type { AsOfKey, Joined, JoinKeys, JoinOptions, JoinProblem } from './join-types.js';
import { type KyselyHost, type KyselySelect, type ToKyselyOptions, toKysely } from './kysely.js';
import type { Carried, ParameterProblems, ParameterValues } from './parameter-types.js';
import { deriveWithSpans } from './spans.js';

/** Any collection, or any with the schema `S`. */
export interface AnyCollection<S = unknown> {
  readonly '~schema': S;
}

type Direction = 'asc' | 'desc';
type Derivable = Typed<unknown> | string | number | bigint | boolean | Date;
type Derived<S, Added> = S extends unknown
  ? SchemaIfKnown<
      NameOf<S> | NameOf<Added>,
      Plain<
        ([keyof S & keyof Added] extends [never] ? S : Omit<S, keyof Added>) & {
          [Name in keyof Added]: TypeOfDerived<Added[Name]>;
        }
      >
    >
  : never;
type DeriveProblem<S, Added> = IfKnown<
  NameOf<S> | NameOf<Added>,
  Collision<keyof S, Exclude<keyof Added, keyof S>, 'Choose another name'>,
  never
>;
type Selected<S, Given> = S extends unknown ? SchemaIfKnown<Among<Given>, Plain<Named<S, Given>>> : never;

/** The fillable columns of a collection, but for those that a step replaces. */
type Kept<Rows extends { readonly '~fillable'?: unknown }, Replaced = never> = MarkedFillable<
  Exclude<FillableIn<Rows['~fillable']>, Replaced>
>;

type Sorting<S> = NameOf<S> | readonly (NameOf<S> | readonly [NameOf<S>, Direction])[];

/** The partition and order of window functions, such as `lag` and `share`. */
export interface AcrossRows<S = Schema> {
  /** The keys of the groups. The default is one group. */
  readonly within?: Names<NameOf<S>> | undefined;
  /** The order in each group, as for `orderBy`. The default is the rows' order. */
  readonly along?: Sorting<S> | undefined;
}

function orderingOf(by: unknown, columns: readonly Column[], direction: Direction = 'asc'): Ordering[] {
  if (Array.isArray(by) && ['asc', 'desc'].includes(by[1]) && !namesOf(columns).includes(by[1]))
    throw invalid(`In a list, a column and its direction make a pair: [[${quote(by[0])}, ${quote(by[1])}]].`);
  return (Array.isArray(by) ? by : [by]).map((key) => {
    const [column, own = direction] = Array.isArray(key) ? key : [key];
    return {
      column: checkName(column, 'column'),
      descending: checkChoice(own, ['asc', 'desc'], 'A direction') === 'desc',
    };
  });
}

function pairsOf(keys: unknown): JoinPlan['keys'] {
  const pairs = isRecord(keys) ? Object.entries(keys) : nameList(keys).map((key) => [key, key] as const);
  return pairs.map(([left, right]) => ({ left, right: checkName(right, 'column') }));
}

/** This is the border between a step's types and its plan. */
function collect<Made>(plan: Plan): Made {
  return new Collection(plan) as Made;
}

export function planOf(collection: unknown): Plan {
  if (collection instanceof Collection) return collection.plan;
  const hint = isRecord(collection) && 'expand' in collection ? ' Apply the transform to one, as sales.apply(…).' : '';
  throw invalid(`Expected a collection, from table() or Create.of(), not ${quote(collection)}.${hint}`);
}

/**
 * A query that has not run yet. Each method returns a new collection, and needs no connection. However many steps a
 * collection has, it compiles to one SQL statement.
 *
 * @example
 * const large = sales.filter((c) => c.units.gt(5)).apply(Mean.perKey('region', 'price'));
 * const rows = await db.run(large);
 */
export class Collection<S extends Schema = Schema> implements AnyCollection<S> {
  declare readonly '~schema': S;
  declare readonly '~fillable'?: { readonly ''?: true };
  declare readonly '~parameters'?: string;
  /** @internal */
  readonly plan: Plan;

  /** @internal */
  constructor(plan: Plan) {
    this.plan = plan;
    Object.freeze(this);
  }

  /** The result's columns, in order. */
  get columns(): readonly Column[] {
    return this.plan.columns;
  }

  /** The names of the tables that the pipeline reads. */
  get tables(): string[] {
    return [...new Set(nodesOf(this.plan).flatMap((node) => (node.kind === 'table' ? [node.name] : [])))];
  }

  /** The pipeline's named parameters, with the values that they have so far. */
  get parameters(): { name: string; type: ScalarType; value: Scalar | undefined }[] {
    return parametersOf(this.plan).map(({ name, type, value }) => ({ name, type, value }));
  }

  /**
   * Adds a transform, such as an aggregate or a normalization, as the next step.
   *
   * @example
   * sales.apply(Sum.perKey('region', 'units')).apply(Max.globally('sum'));
   */
  apply<T extends Transform>(
    transform: Applicable<T, S>,
  ): Collection<OutputOf<T, S, FillableIn<this['~fillable']>>> & FillableOf<T, S> & Carried<this['~parameters']> {
    const given: unknown = transform;
    if (!isRecord(given) || typeof given.expand !== 'function') {
      if (isField(given) || given instanceof Expr)
        throw invalid('.of() makes a field for Combine. To apply one aggregate, write .globally() or .perKey().');
      throw invalid(`apply needs a transform, such as Sum.perKey('region', 'units'), not ${quote(given)}.`);
    }
    return collect((given as unknown as Transform).expand(this.plan));
  }

  /**
   * Keeps the rows for which the condition is true. The condition may also be text in the command line's expression
   * language.
   *
   * @example
   * sales.filter((c) => c.price.gt(3));
   */
  filter<Condition extends Exclude<Operand<'boolean'>, boolean>>(
    condition: ((c: Columns<S>) => Condition) | string,
  ): Collection<S> & Kept<this> & Carried<this['~parameters'], Condition> {
    if (typeof condition === 'string') {
      return collect(shaping.filter(this.plan, parseExpression(condition, this.columns)));
    }
    const { kept, warnings } = runCallback('filter', condition, this.columns, (built) => {
      if (built instanceof Expr) return [{ expression: built.node }] as const;
      throw invalid(
        'A filter returns a condition built from methods, as (c) => c.price.gt(3). For ! and ===, write .not() and .eq().',
      );
    });
    return collect(withWarnings(shaping.filter(this.plan, kept[0].expression), warnings));
  }

  /**
   * Adds computed columns, or replaces those of the same name. As text, it is `name = expression` in the command line's
   * expression language.
   *
   * @example
   * sales.derive((c) => ({ total: c.units.times(c.price) }));
   * sales.derive((c) => ({ before: c.units.lag() }), { within: 'region', along: 'day' });
   */
  derive<const Added extends Record<string, Derivable> = Record<string, Typed<ColumnType>>>(
    columns: ((c: Columns<S>) => Checked<Added, DeriveProblem<S, Added>>) | string,
    options?: AcrossRows<NoInfer<S>>,
  ): Collection<Derived<S, Added>> & Kept<this, keyof Added> & Carried<this['~parameters'], Added[keyof Added]> {
    const { within = [], along = [] } = checkOptions(options, ['within', 'along']);
    const rows = { within: nameList(within), along: orderingOf(along, this.columns) };
    if (typeof columns === 'string')
      return collect(deriveWithSpans(this.plan, [parseAssignment(columns, this.columns)], rows));
    const { kept, warnings } = runCallback('derive', columns, this.columns, (added) => {
      if (!isRecord(added) || added instanceof Expr)
        throw invalid('derive needs named expressions, as (c) => ({ total: c.units.times(2) }).');
      return Object.entries(added).map(([name, value]) => ({ name, expression: toExpression(value) }));
    });
    return collect(withWarnings(deriveWithSpans(this.plan, kept, rows), warnings));
  }

  /**
   * Gives one row for each key, with named formulas of aggregates. With `[]` for keys, it gives one row for all. A
   * measure is an ordinary function of the columns, so it can be defined once and used anywhere.
   *
   * @example
   * const revenue = (c: Columns<{ units: 'integer'; price: 'real?' }>) => Sum.of(c.units.times(c.price));
   * sales.combine('region', (c) => ({ revenue: revenue(c), perSale: revenue(c).dividedBy(Count.of()) }));
   */
  combine<
    // Editors offer the names, and any other gets a sentence.
    const Keys extends Names<NameOf<S> | (string & {})>,
    const F extends Record<string, Derivable | Field>,
    const Totals extends boolean | string = false,
  >(
    keys: CheckedKeys<S, Keys, NoInfer<Totals>>,
    fields: (
      c: GroupColumns<S, S, Surely<NoInfer<Keys>>>,
    ) => CheckedFields<F, NoInfer<FormulaProblems<S, Keys, F, Totals>>>,
    options?: CombineOptions<Totals>,
  ): Collection<Combined<S, Keys, F, Totals>> & CombinedFillable<S, Keys, F, Totals> & Carried<this['~parameters']> {
    if (typeof keys === 'function') throw invalid('combine takes its keys first. For one row of all, pass [].');
    const { kept, warnings } = runCallback('combine', fields, this.columns, (named) => {
      if (!isRecord(named) || named instanceof Expr)
        throw invalid('combine needs named aggregates, as (c) => ({ units: Sum.of(c.units) }).');
      return Object.entries(named).map(([name, field]) => formulaOf(name, field));
    });
    return collect(withWarnings(combine(this.plan, nameList(keys), kept, true, levelIn(options)), warnings));
  }

  /**
   * Keeps these columns, in this order.
   *
   * @example
   * sales.select('day', 'units');
   */
  select<const Given extends readonly NameOf<S>[]>(
    ...names: Given
  ): Collection<Selected<S, Given>> & Kept<this, Exclude<keyof S, Surely<Given>>> & Carried<this['~parameters']> {
    return collect(shaping.select(this.plan, names));
  }

  /**
   * Sorts, with missing values last in both directions. Rows that tie keep their order. Totals still follow their rows,
   * unless the level is among the sort keys.
   *
   * @example
   * sales.orderBy('units', 'desc');
   * sales.orderBy(['region', ['units', 'desc']]);
   */
  orderBy(by: Sorting<S>, direction: Direction = 'asc'): Collection<S> & Kept<this> & Carried<this['~parameters']> {
    return collect(shaping.orderBy(this.plan, orderingOf(by, this.columns, direction)));
  }

  /**
   * Keeps the first rows. With `within`, it keeps the first rows of each group, and returns one group after another.
   *
   * @example
   * sales.orderBy('units', 'desc').limit(3, { within: 'region' });
   */
  limit(
    count: number,
    options?: Pick<AcrossRows<S>, 'within'>,
  ): Collection<S> & Kept<this> & Carried<this['~parameters']> {
    const { within = [] } = checkOptions(options, ['within']);
    return collect(shaping.limit(this.plan, count, nameList(within)));
  }

  /**
   * Skips the first rows.
   *
   * @example
   * sales.orderBy('day').offset(20).limit(10);
   */
  offset(count: number): Collection<S> & Kept<this> & Carried<this['~parameters']> {
    return collect(shaping.offset(this.plan, count));
  }

  /**
   * Adds the columns of the other collection's rows that have the same keys. A missing key matches a missing key,
   * unless `matchMissing` is false.
   *
   * @example
   * orders.join(customers, { customer_id: 'id' }, { type: 'left', as: { name: 'customer' } });
   * orders.join(prices, 'product', { asOf: { day: 'valid_from' } });
   */
  join<
    Other,
    const Keys extends JoinKeys,
    Type extends JoinType = 'inner',
    const As extends Record<string, string> = Record<never, never>,
    const AsOf extends AsOfKey = never,
    const Indicator extends string = never,
  >(
    other: AnyCollection<Other>,
    keys: Checked<Keys, JoinProblem<S, Other, Keys, NoInfer<Type>, As, NoInfer<AsOf>, NoInfer<Indicator>>>,
    options?: JoinOptions<Type, As, AsOf, Indicator>,
  ): Collection<Joined<S, Other, Keys, Type, As, NoInfer<Indicator>>> & Carried<this['~parameters']> {
    const known = ['type', 'as', 'matchMissing', 'expect', 'asOf', 'indicator'] as const;
    const { type, as = {}, matchMissing, expect, asOf, indicator } = checkOptions(options, known);
    if (!isRecord(as)) throw invalid("A join's `as` is an object of names, as { name: 'customer' }.");
    const times = asOf === undefined ? undefined : pairsOf(asOf);
    if (times && times.length !== 1)
      throw invalid("A join's asOf names one time on each side, as { day: 'valid_from' }.");
    return collect(
      anyJoin(this.plan, {
        other: planOf(other),
        type: type === undefined ? undefined : checkChoice(type, JOIN_TYPES, "A join's type"),
        expect,
        matchMissing,
        indicator,
        asOf: times?.[0],
        keys: pairsOf(keys),
        renames: new Map(Object.entries(as)),
      }),
    );
  }

  /**
   * Returns the same pipeline in an IANA time zone. The zone decides the days and hours of times that have a zone, and
   * the meaning of dates that are compared with them. Steps that you add afterwards are not affected.
   *
   * @example
   * clicks.derive((c) => ({ day: c.at.bucket('day') })).inTimeZone('Europe/Berlin');
   */
  inTimeZone(zone: string): Collection<S> & Kept<this> & Carried<this['~parameters']> {
    const name = checkZone(zone);
    let hadEffect = false;
    const plan = mapExpressions(this.plan, (expression) => {
      const local = inZone(expression, name);
      hadEffect ||= local !== expression;
      return local;
    });
    return collect(Object.freeze({ ...plan, zone: { name, hadEffect } }));
  }

  /**
   * Returns the same pipeline with values for its named parameters.
   *
   * @example
   * const inRegion = sales.filter((c) => c.region.eq(param('region', 'text')));
   * await db.run(inRegion.withParameters({ region: 'north' }));
   */
  withParameters<Values extends ParameterValues>(
    values: CheckedFields<Values, NoInfer<ParameterProblems<this['~parameters'], Values>>>,
  ): Collection<S> & Kept<this> & Carried<this['~parameters']> {
    if (!isRecord(values)) throw invalid(`withParameters needs values by name, not ${quote(values)}.`);
    return collect(bindParameters(this.plan, values));
  }

  /**
   * Returns the statement and its bound values. It needs no connection.
   *
   * @example
   * const { sql } = sales.apply(Mean.perKey('region', 'price')).toSQL({ dialect: 'postgres' });
   */
  toSQL(options?: SQLOptions): CompiledSQL {
    return compileToSQL(emitWarnings(this.plan), options);
  }

  /**
   * Returns the pipeline as a Kysely select from a subquery named `result`, which you can extend or nest. Its rows keep
   * their order through a join, unless you sort, group or aggregate them.
   *
   * @example
   * await totals.toKysely(kysely).where('sum', '>', 100).orderBy('region').execute();
   */
  toKysely<DB, CamelCase extends boolean = false>(
    host: KyselyHost<DB>,
    options?: ToKyselyOptions<CamelCase>,
  ): KyselySelect<DB, S, CamelCase> {
    return toKysely(emitWarnings(this.plan), host, options);
  }
}

refuseExtraArguments(Collection.prototype, { select: Infinity, orderBy: 2 });
