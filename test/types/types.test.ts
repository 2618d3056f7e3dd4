/** Each case is compiled against the built declarations, and then run, so that the types and the values must agree. */
import Sqlite from 'better-sqlite3';
import { transformSync } from 'esbuild';
import { Kysely, SqliteDialect } from 'kysely';
import { beforeAll, describe, expect, test } from 'vitest';
import * as keyfold from '../../src/index.js';
import { typeCheck } from '../support/compiler.js';
import { fails } from '../support/fixtures.js';

const SETUP = `
  const sales = table('sales', { region: 'text', day: 'date', units: 'integer', price: 'real?', id: 'bigint' });
  const goals = table('goals', { region: 'text', goal: 'real' });
  const small = sales.select('region', 'units');
  const spread = {
    createAccumulator: (): [number, number] => [Infinity, -Infinity],
    addInput: ([low, high]: [number, number], value: number): [number, number] => [Math.min(low, value), Math.max(high, value)],
    mergeAccumulators: (all: [number, number][]) => all[0],
    extractOutput: (both: [number, number]) => both,
  };`;

const PRELUDE = `
  import type { Kysely } from 'kysely';
  import { ${Object.keys(keyfold)}, type Database } from 'keyfold';
  declare const db: Database;
  declare const kysely: Kysely<{ orders: { total: number; note: string | null } }>;
  ${SETUP}`;

const ROWS = [
  [
    "small.derive((c) => ({ parts: c.region.split(';'), n: c.region.nullIf('').split(';').length() }))",
    'region: string; units: number; parts: string[]; n: number | null',
  ],
  [
    "small.derive((c) => ({ region: c.region.split(';') })).apply(Explode.of('region')).filter((c) => c.region.like('a%'))",
    'region: string; units: number',
  ],
  [
    "sales.apply(GroupByKey.create('region', 'price')).apply(Explode.of('values'))",
    'region: string; values: number | null',
  ],
  [
    "small.join(goals, 'region', { type: 'full', indicator: 'side' })",
    'region: string; units: number | null; goal: number | null; side: string',
  ],
  [
    "small.join(sales.select('price'), { units: 'price' }, { type: 'full' })",
    'region: string | null; units: number | null',
  ],
  [
    "small.join(goals.select('goal'), [], { type: 'left', asOf: { units: 'goal' } })",
    'region: string; units: number; goal: number | null',
  ],
  [
    "table('t', { at: 'epochMillis', seen: 'epochSeconds?' }).derive((c) => ({ day: c.at.bucket('day'), late: c.seen.gt(new Date()) }))",
    'at: string; seen: string | null; day: string; late: boolean | null',
  ],
  [
    "small.derive((c) => ({ at: c.units.cast('epochSeconds'), seats: c.region.field('plan.seats', 'integer') }))",
    'region: string; units: number; at: string; seats: number | null',
  ],
  [
    "small.apply(Step.of({ units: 'integer' }, (rows) => rows.derive((c) => ({ twice: c.units.times(2) }))))",
    'region: string; units: number; twice: number',
  ],
  ["sales.apply(Step.of({ units: 'integer?' }, (rows) => rows.apply(Max.globally('units'))))", 'max: number | null'],
  ["sales.apply(Mean.perKey('region', 'price'))", 'region: string; mean: number | null'],
  ["sales.apply(Mean.globally('units', { as: 'average' }))", 'average: number'],
  ["sales.apply(Sum.globally('id'))", 'sum: bigint'],
  ["sales.apply(Sum.longsPerKey(['region', 'day'], 'units'))", 'region: string; day: string; sum: bigint'],
  ["sales.apply(Sum.doublesGlobally('price'))", 'sum: number | null'],
  ["sales.apply(Min.globally('day'))", 'min: string | null'],
  ["sales.apply(Min.globally('day').withoutDefaults())", 'min: string'],
  ["sales.apply(Max.perKey('price', 'units'))", 'price: number | null; max: number'],
  ["sales.apply(Max.perKey([], 'units'))", 'max: number'],
  ['sales.apply(Count.globally())', 'count: number'],
  ["small.apply(Count.perElement({ as: 'n' }))", 'region: string; units: number; n: number'],
  [
    "sales.apply(Combine.perKey('region', { n: Count.of(), m: Count.of('price'), top: Max.of('price') }))",
    'region: string; n: number; m: number; top: number | null',
  ],
  [
    "sales.apply(Combine.globally({ units: Sum.of('units'), first: Min.of('day') }))",
    'units: number; first: string | null',
  ],
  ["sales.apply(Sum.perKey('region', 'units')).apply(Max.globally('sum'))", 'max: number | null'],
  ["small.apply(Normalize.perKey('region', 'units'))", 'region: string; units: number; norm_units: number'],
  ["goals.apply(Normalize.globally('goal', { as: 'share' }))", 'region: string; goal: number; share: number | null'],
  ["sales.apply(Normalize.fit('region', 'units'))", 'region: string; units_min: number; units_max: number'],
  ["sales.apply(Normalize.fit([], 'units'))", 'units_min: number | null; units_max: number | null'],
  [
    "small.apply(Normalize.using(sales.apply(Normalize.fit('region', 'units'))))",
    'region: string; units: number; norm_units: number | null',
  ],
  ["sales.apply(Variance.perKey('region', 'units'))", 'region: string; variance: number | null'],
  ["sales.apply(StdDev.perKey('region', 'id', { population: true, as: 's' }))", 'region: string; s: number'],
  ["sales.apply(StdDev.globally('units', { population: true }))", 'stddev: number | null'],
  ["sales.apply(Median.perKey('region', 'id'))", 'region: string; median: number'],
  ["sales.apply(Correlation.perKey('region', 'units', 'id'))", 'region: string; correlation: number | null'],
  ["sales.apply(Median.globally('units'))", 'median: number | null'],
  ["sales.apply(Quantile.perKey('region', 'price', 0.9))", 'region: string; quantile: number | null'],
  [
    "sales.apply(Combine.perKey('region', { a: Latest.of('id', 'day'), b: Earliest.of('day', 'price') }))",
    'region: string; a: bigint; b: string | null',
  ],
  [
    "sales.derive((c) => ({ big: c.units.gt(3) })).apply(Combine.globally({ n: Sum.of('big'), share: Mean.of('big') }))",
    'n: number; share: number',
  ],
  [
    "sales.apply(Normalize.fit('region', 'units', { method: 'zscore' }))",
    'region: string; units_mean: number; units_stddev: number',
  ],
  [
    "small.apply(Normalize.using(sales.apply(Normalize.fit([], 'units', { method: 'robust' }))))",
    'region: string; units: number; norm_units: number | null',
  ],
  [
    "small.apply(Normalize.globally('units', { method: 'zscore' }))",
    'region: string; units: number; norm_units: number',
  ],
  [
    "sales.derive((c) => ({ a: c.price.gt(1).ifElse('x', 'y'), b: c.units.gt(1).ifElse(c.id, null), c: c.units.gt(1).ifElse(1, c.price), d: c.price.greatest(0), e: c.units.nullIf(0) })).select('a', 'b', 'c', 'd', 'e')",
    'a: string; b: bigint | null; c: number | null; d: number; e: number | null',
  ],
  [
    "sales.derive((c) => ({ a: c.region.trim().lower().length(), b: c.region.substr(2, 1), c: c.region.substr(c.units), d: c.region.concat(c.price), e: c.region.contains('N', { ignoreCase: true }) })).select('a', 'b', 'c', 'd', 'e')",
    'a: number; b: string; c: string | null; d: string | null; e: boolean',
  ],
  [
    "sales.derive((c) => ({ a: c.id.remainder(2), b: c.units.remainder(c.units), c: c.units.sqrt(), d: c.units.exp(), e: c.price.floor() })).select('a', 'b', 'c', 'd', 'e')",
    'a: bigint; b: number | null; c: number | null; d: number; e: number | null',
  ],
  [
    "sales.derive((c) => ({ a: c.day.extract('weekday'), b: c.day.dateDiff('day', '2024-01-01'), c: c.day.dateAdd('month', c.units), d: c.day.bin('2 days'), e: c.day.dateAdd('hour', 1).bucket('day', { timeZone: 'UTC' }) })).select('a', 'b', 'c', 'd', 'e')",
    'a: number; b: number; c: string; d: string; e: string',
  ],
  [
    "sales.derive((c) => ({ a: c.region.regexpExtract('(a)', 1), b: c.region.regexpMatches(param('p', 'text')), c: c.region.nullIf('x').regexpMatches('a'), d: c.region.regexpReplace('a', 'b'), e: c.price.isDistinctFrom(1), f: c.day.formatDate('%Y'), g: today().extract('isoyear') })).select('a', 'b', 'c', 'd', 'e', 'f', 'g')",
    'a: string | null; b: boolean; c: boolean | null; d: string; e: boolean; f: string; g: number',
  ],
  [
    "sales.derive((c) => ({ a: c.id.runningSum(), b: c.units.lag(), c: c.units.share(), d: c.units.rank(), e: c.price.rank(), f: c.units.movingMean(3), g: c.units.gt(1).runningSum() }), { within: 'region', along: [['day', 'desc']] }).select('a', 'b', 'c', 'd', 'e', 'f', 'g')",
    'a: bigint; b: number | null; c: number | null; d: number; e: number | null; f: number; g: number',
  ],
  [
    "sales.derive((c) => ({ a: Max.of(c.day).overall(), b: Sum.of(c.id).running(), c: Mean.of(c.price).moving(3), d: Count.distinct(c.price).moving('7 days'), e: Median.of(c.units).moving('1 year'), f: Max.of(c.units, { where: c.units.gt(3) }).running(), g: Sum.of(c.units).minus(Count.of()).overall() })).select('a', 'b', 'c', 'd', 'e', 'f', 'g')",
    'a: string; b: bigint; c: number | null; d: number; e: number; f: number | null; g: number',
  ],
  [
    "sales.derive((c) => ({ a: c.day.lag('1 year'), b: rowNumber(), c: c.units.ntile(4), d: c.price.ntile(4), e: c.region.percentRank(), f: Combine.of(spread, c.units).moving(2) })).select('a', 'b', 'c', 'd', 'e', 'f')",
    'a: string | null; b: number; c: number; d: number | null; e: number; f: [number, number]',
  ],
  [
    "small.derive((c) => ({ units: c.units.cast('text') })).limit(1, { within: 'units' }).offset(1)",
    'region: string; units: string',
  ],
  ["small.join(sales, 'region', { type: 'anti', matchMissing: false })", 'region: string; units: number'],
  [
    "Flatten.of([small, sales.derive((c) => ({ units: c.price })).select('units', 'region')])",
    'region: string; units: number | null',
  ],
  ["sales.select('day').apply(Window.sliding('day', '7 days', '1 day'))", 'day: string; window: string'],
  ["sales.apply(Window.sessions('day', '2 days', { within: 'region', as: 'trip' })).select('trip')", 'trip: string'],
  ["sales.apply(Min.perKey('day', 'units')).apply(Fill.gaps('day'))", 'day: string; min: number | null'],
  [
    "sales.apply(Sum.perKey(['day', 'region'], 'id')).apply(Pivot.of('region', ['north', 'south'], 'sum'))",
    'day: string; north: bigint | null; south: bigint | null',
  ],
  [
    "sales.apply(Combine.perKey('region', { n: Count.of(), last: Max.of('day') })).apply(Pivot.of('region', ['north'], ['n', 'last']))",
    'north_n: number | null; north_last: string | null',
  ],
  [
    "sales.select('day', 'units', 'price').apply(Unpivot.of(['units', 'price'], { name: 'what' }))",
    'day: string; what: string; value: number | null',
  ],
  [
    "small.apply(Describe.perKey('region')).select('region', 'missing', 'min', 'mean')",
    'region: string; missing: number; min: string | null; mean: number | null',
  ],
  ['Create.of([1, 2])', 'value: number'],
  ["Create.of([['a', 1], [null, 2]]).apply(Sum.integersPerKey())", 'key: string | null; sum: number'],
  ['Create.of([{ a: 1n, b: new Date(0) }, { a: null, b: new Date(1) }])', 'a: bigint | null; b: string'],
  ['Create.of([{ a: 1 }, { a: 2, b: true }])', 'a: number; b: boolean | null'],
  ["Create.of([], { value: 'real?' })", 'value: number | null'],
  [
    "sales.derive((c) => ({ a: c.units.times(c.price), b: c.price.coalesce(0), c: c.id.plus(1), d: c.id.times(0.5) })).select('a', 'b', 'c', 'd')",
    'a: number | null; b: number; c: bigint; d: number',
  ],
  [
    "sales.derive((c) => ({ a: c.units.dividedBy(2), b: c.units.dividedBy(c.units), c: c.price.gt(1), d: c.price.isNull() })).select('a', 'b', 'c', 'd')",
    'a: number; b: number | null; c: boolean | null; d: boolean',
  ],
  [
    "sales.derive((c) => ({ a: c.region.cast('integer'), b: c.units.cast('text'), c: c.day.bucket('week') })).select('a', 'b', 'c')",
    'a: number | null; b: string; c: string',
  ],
  ["small.join(goals, 'region')", 'region: string; units: number; goal: number'],
  [
    "small.join(goals, { region: 'region' }, { type: 'left', as: { goal: 'aim' } })",
    'region: string; units: number; aim: number | null',
  ],
  ["sales.apply(Top.largest(3, 'price')).select('price')", 'price: number'],
  ["sales.apply(Distinct.of('region'))", 'region: string'],
  ["sales.apply(GroupByKey.create('region', 'price'))", 'region: string; values: (number | null)[]'],
  [
    "CoGroupByKey.of({ ids: [sales, 'id'], goals: [goals, 'goal'] }, 'region')",
    'region: string; ids: bigint[]; goals: number[]',
  ],
  [
    "sales.apply(Combine.perKey('region', { both: Combine.of(spread, 'units') }))",
    'region: string; both: [number, number]',
  ],
  [
    "fromKysely(kysely.selectFrom('orders').selectAll(), { total: 'real', note: 'text?' })",
    'total: number; note: string | null',
  ],
];

/** The pipeline, what the compiler says, and what a JavaScript caller is told. */
const MISTAKES = [
  [
    'sales.derive((c) => ({ a: c.units.running() }))',
    'needs an aggregate',
    'INVALID_ARGUMENT',
    'running needs an aggregate',
  ],
  ["sales.derive((c) => ({ a: c.units.lag('a year') }))", 'a year', 'INVALID_ARGUMENT', 'A span is a whole number'],
  [
    "sales.combine('region', (c) => ({ a: Sum.of(c.units).overall() }))",
    'outside an aggregate',
    'INVALID_ARGUMENT',
    'overall belongs in derive',
  ],
  ["sales.apply(Explode.of('units'))", 'Explode needs a list', 'TYPE_MISMATCH', 'Explode needs a list'],
  ["sales.join(goals, 'region', { asOf: { day: 'goal' } })", 'have different types', 'TYPE_MISMATCH', 'Cannot mix'],
  ["sales.join(goals, 'region', { asOf: 'region' })", 'needs times or numbers', 'TYPE_MISMATCH', 'An as-of join needs'],
  [
    "sales.join(goals, 'region', { type: 'full', indicator: 'goal' })",
    'another name',
    'NAME_COLLISION',
    'another name',
  ],
  ["sales.derive((c) => ({ at: c.units.cast('timestamp') }))", 'epochSeconds', 'TYPE_MISMATCH', 'epochSeconds'],
  [
    "sales.apply(Step.of({ price: 'real' }, (rows) => rows.limit(1)))",
    "The step needs column 'price' to be real",
    'TYPE_MISMATCH',
    'needs column "price" to be real',
  ],
  [
    "sales.apply(Distinct.of('region', 'day'))",
    'Expected 1 arguments',
    'INVALID_ARGUMENT',
    'of takes 1 argument, not 2',
  ],
  [
    'sales.filter((c) => c.units.gt(1).and(true, false))',
    'Expected 1 arguments',
    'INVALID_ARGUMENT',
    'and takes 1 argument',
  ],
  [
    "sales.apply(Mean.perKey('region', 'prize'))",
    "There is no column 'prize'",
    'UNKNOWN_COLUMN',
    'There is no column "prize". Did you mean "price"?',
  ],
  ["sales.apply(Count.perKey(['region', 'Day']))", "There is no column 'Day'", 'UNKNOWN_COLUMN', 'Did you mean "day"?'],
  ['sales.apply(Sum.perKey())', "There is no column 'value'", 'UNKNOWN_COLUMN', 'no column "value"'],
  [
    "sales.apply(Mean.globally('region'))",
    "Mean needs numbers, but column 'region' is text",
    'TYPE_MISMATCH',
    'Mean needs numbers, but column "region" is text.',
  ],
  ...[
    ["Variance.globally('region')", 'Variance'],
    ["StdDev.perKey('day', 'region')", 'StdDev'],
    ["Median.globally('region')", 'Median'],
    ["Quantile.globally('region', 0.9)", 'Quantile'],
  ].map(([transform, label]) => [
    `sales.apply(${transform})`,
    `${label} needs numbers, but column 'region' is text`,
    'TYPE_MISMATCH',
    `${label} needs numbers, but column "region" is text.`,
  ]),
  [
    "sales.apply(Correlation.globally('units', 'day'))",
    "needs numbers, but column 'day' is date",
    'TYPE_MISMATCH',
    'Correlation needs numbers',
  ],
  ['sales.derive((c) => ({ x: c.units.lower() }))', 'This function needs text', 'TYPE_MISMATCH', 'lower needs text'],
  [
    'sales.derive((c) => ({ x: c.region.runningSum() }))',
    'This function needs numbers',
    'TYPE_MISMATCH',
    'running_sum needs numbers',
  ],
  ["sales.derive((c) => ({ x: c.units.gt(1).ifElse(1, 'a') }))", 'not assignable', 'TYPE_MISMATCH', 'Cannot mix'],
  [
    "sales.derive((c) => ({ x: c.day.extract('hour') }))",
    'not assignable',
    'TYPE_MISMATCH',
    'The hour needs timestamps',
  ],
  [
    "sales.derive((c) => ({ x: c.units.lag() }), { within: 'regio' })",
    'not assignable',
    'UNKNOWN_COLUMN',
    'Did you mean "region"?',
  ],
  ['Flatten.of([small, goals])', "Flatten needs column 'units' in each collection", 'UNKNOWN_COLUMN', 'has no "units"'],
  [
    'Flatten.of([small, small.derive((c) => ({ units: c.region }))])',
    "Flatten cannot mix the types of column 'units'",
    'TYPE_MISMATCH',
    'cannot mix integer and text',
  ],
  [
    "sales.apply(Window.fixed('units', '1 hour'))",
    "A window needs dates or timestamps, but column 'units' is integer",
    'TYPE_MISMATCH',
    'needs dates or timestamps',
  ],
  [
    "sales.apply(Unpivot.of(['units', 'region']))",
    'Unpivot needs columns of one type',
    'TYPE_MISMATCH',
    'Unpivot: Cannot mix',
  ],
  [
    "sales.apply(Count.perKey('region')).apply(Pivot.of('region', [1], 'count'))",
    "The values must have the type of column 'region'",
    'TYPE_MISMATCH',
    'text',
  ],
  ["sales.apply(Latest.globally('units', 'dya'))", "There is no column 'dya'", 'UNKNOWN_COLUMN', 'Did you mean "day"?'],
  ["sales.apply(Quantile.globally('units'))", 'Expected 2-3 arguments', 'INVALID_ARGUMENT', 'a fraction from 0 to 1'],
  ["sales.apply(Normalize.globally('units', { method: 'z' }))", 'NormalizeMethod', 'INVALID_ARGUMENT', 'zscore'],
  [
    "sales.apply(Combine.globally({ n: 'sum(units)' }))",
    "'string' is not assignable",
    'INVALID_ARGUMENT',
    '"n = sum(units)"',
  ],
  [
    "sales.apply(Combine.globally({ s: Sum.of('day') }))",
    "Sum needs numbers, but column 'day' is date",
    'TYPE_MISMATCH',
    'Sum needs numbers',
  ],
  [
    "sales.apply(Sum.integersGlobally('price'))",
    "Sum needs whole numbers here, but column 'price' is real",
    'TYPE_MISMATCH',
    'Sum of integers needs whole numbers',
  ],
  [
    "sales.apply(Normalize.perKey('day', 'region'))",
    'Normalize needs numbers',
    'TYPE_MISMATCH',
    'Normalize needs numbers',
  ],
  [
    "sales.apply(Sum.perKey('region', 'units', { as: 'Region' }))",
    "Two columns would be named 'Region'",
    'NAME_COLLISION',
    "{ as: 'name' }",
  ],
  [
    "sales.apply(Normalize.globally('units')).apply(Normalize.globally('units'))",
    "Two columns would be named 'norm_units'",
    'NAME_COLLISION',
    'norm_units',
  ],
  [
    "sales.apply(Sum.perKey('region', 'units')).apply(Max.globally('units'))",
    "There is no column 'units'",
    'UNKNOWN_COLUMN',
    'The columns are "region", "sum".',
  ],
  [
    "goals.apply(Normalize.using(sales.apply(Normalize.fit([], 'units'))))",
    "There is no column 'units'",
    'UNKNOWN_COLUMN',
    'units',
  ],
  ["sales.apply(Sum.perKey('region', 'units').withoutDefaults())", "Property 'withoutDefaults' does not exist"],
  [
    "sales.apply(Sum.perKey('region', 'day', 'units'))",
    'has no properties in common',
    'INVALID_ARGUMENT',
    'Several keys go in one list',
  ],
  [
    "sales.apply(Sum.globally('units', { alias: 'x' }))",
    "'alias' does not exist",
    'INVALID_ARGUMENT',
    'There is no option "alias"',
  ],
  ['sales.apply(Sum)', 'apply needs a transform', 'INVALID_ARGUMENT', 'apply needs a transform'],
  ['sales.filter((c) => c.prize.gt(1))', "Did you mean 'price'?", 'UNKNOWN_COLUMN', 'Did you mean "price"?'],
  [
    "sales.filter((c) => c.units.gt('3'))",
    'is not assignable',
    'TYPE_MISMATCH',
    'Cannot mix the integer column "units" with the text value "3"',
  ],
  ['sales.filter((c) => c.units > 3)', 'cannot be applied', 'INVALID_ARGUMENT', 'c.price.gt(3)'],
  ['sales.filter((c) => c.units)', 'is not assignable', 'TYPE_MISMATCH', 'A filter needs a condition'],
  ['sales.filter((c) => c.price.eq(null))', 'is not assignable', 'INVALID_ARGUMENT', 'isNull()'],
  ['sales.derive((c) => ({ x: c.region.plus(1) }))', 'Arithmetic needs numbers', 'TYPE_MISMATCH', 'plus needs numbers'],
  [
    "sales.derive((c) => ({ x: c.units.bucket('month') }))",
    'A date bucket needs dates',
    'TYPE_MISMATCH',
    'month needs dates',
  ],
  ["sales.derive((c) => ({ x: c.day.bucket('hour') }))", 'is not assignable', 'TYPE_MISMATCH', 'hour needs timestamps'],
  [
    'sales.derive((c) => ({ Units: c.units }))',
    "Two columns would be named 'Units'",
    'NAME_COLLISION',
    'which SQL reads as one',
  ],
  ["sales.select('prize')", 'is not assignable', 'UNKNOWN_COLUMN', 'prize'],
  ["sales.orderBy('units', 'down')", 'is not assignable', 'INVALID_ARGUMENT', '"asc", "desc"'],
  ["sales.join(goals, 'day')", "There is no column 'day'", 'UNKNOWN_COLUMN', 'day'],
  [
    "sales.join(goals, { units: 'region' })",
    "The keys 'units' and 'region' have different types",
    'TYPE_MISMATCH',
    'cannot match',
  ],
  ["sales.join(small, 'region')", "Two columns would be named 'units'", 'NAME_COLLISION', 'as:'],
  [
    "sales.apply(GroupByKey.create('region', 'units')).apply(Count.perKey('values'))",
    'A key needs single values',
    'TYPE_MISMATCH',
    'A key needs single values',
  ],
  ["CoGroupByKey.of({ goals }, 'region')", "There is no column 'value'", 'UNKNOWN_COLUMN', 'value'],
  [
    "sales.apply(Combine.globally({ x: Combine.of(spread, 'region') }))",
    "addInput takes another type, but column 'region' is text",
  ],
  [
    "table('t', { a: 'int' })",
    'is not assignable',
    'INVALID_ARGUMENT',
    'Column "a": There is no type "int". Did you mean',
  ],
  ["fromKysely(kysely.selectFrom('orders').selectAll(), { note: 'text' })", "Column 'note' can be null"],
  ["fromKysely(kysely.selectFrom('orders').selectAll(), { totals: 'real' })", "The select has no column 'totals'"],
];

const WIDE = `const wide = table('wide', { ${Array.from({ length: 100 }, (_, n) => `c${n}: '${['text', 'integer', 'real?', 'date'][n % 4]}'`)} });
  export const rows = await db.run(wide.filter((c) => c.c1.gt(3)).derive((c) => ({ month: c.c3.bucket('month'), total: c.c1.times(c.c2) }))
    .apply(Normalize.perKey('c0', ['c5', 'c6'])).join(goals, { c4: 'region' }, { type: 'left' }).apply(Top.largestPerKey(9, 'c8', 'total'))
    .orderBy('c9').limit(100).apply(Combine.perKey(['month', 'c0'], { most: Max.of('norm_c5'), goal: Mean.of('goal') }))
    .filter((c) => c.most.gt(0.5)).select('month', 'goal'));`;

const OTHERS = {
  unsure:
    "declare const key: 'region' | 'units'; export const rows = await db.run(sales.apply(Count.perKey(['id', key])));",
  dynamic:
    "export const rows = await db.run((await db.table('t')).filter((c) => c.a.gt(c.b)).apply(Sum.perKey('k', 'v')).orderBy('sum'));",
  kysely:
    "export const rows = await sales.apply(Normalize.globally('units')).select('id', 'norm_units').toKysely(kysely, { camelCase: true }).where('normUnits', '>', 0).execute();",
};

let compiled: ReturnType<typeof typeCheck>;
beforeAll(() => {
  const modules = [...ROWS, ...MISTAKES].map(([pipeline], index) => [
    index,
    `${PRELUDE} export const rows = await db.run(${pipeline});`,
  ]);
  compiled = typeCheck(
    Object.fromEntries([...modules, ...Object.entries(OTHERS).map(([name, text]) => [name, PRELUDE + text])]),
  );
});

function build(pipeline) {
  const kysely = new Kysely({ dialect: new SqliteDialect({ database: new Sqlite() }) });
  const { code } = transformSync(`${SETUP} return ${pipeline};`, { loader: 'ts' });
  return new Function('kysely', ...Object.keys(keyfold), code)(kysely, ...Object.values(keyfold));
}

function typeText({ type, nullable, element }) {
  const base =
    { integer: 'number', real: 'number', bigint: 'bigint', boolean: 'boolean', json: '[number, number]' }[type] ??
    'string';
  if (element) return element.nullable ? `(${typeText(element)})[]` : `${typeText(element)}[]`;
  return nullable ? `${base} | null` : base;
}

describe('result rows read plainly, and match the columns at run time', () => {
  test.each(ROWS.map((row, index) => [...row, index]))('%s', (pipeline, fields, index) => {
    const inAnyOrder = (text) =>
      text
        .replace(/^\{ |; \}\[\]$/g, '')
        .split('; ')
        .sort();
    expect(compiled.errors(index)).toBe('');
    expect(inAnyOrder(compiled.hover(index))).toEqual(inAnyOrder(fields));
    expect(
      build(pipeline)
        .columns.map((column) => `${column.name}: ${typeText(column)}`)
        .join('; '),
    ).toBe(fields);
  });
});

describe('mistakes fail to compile in words, and fail at run time', () => {
  test.each(MISTAKES.map((row, index) => [row[0], row, ROWS.length + index]))(
    '%s',
    async (pipeline, [, words, code, message], index) => {
      expect(compiled.errors(index)).toContain(words);
      if (code) await fails(() => build(pipeline), code, message);
    },
  );
});

test('a table read from the database takes any name, and promises no more than it knows', () => {
  expect(compiled.errors('dynamic')).toBe('');
  expect(compiled.hover('dynamic')).toBe('{ k: unknown; sum: unknown; }[]');
});

test("a Kysely select has the types that the app's driver gives", () => {
  expect(compiled.errors('kysely')).toBe('');
  expect(compiled.hover('kysely')).toBe('{ id: number | bigint; normUnits: number; }[]');
});

test('ten steps on a hundred columns stay cheap to check', () => {
  const wide = typeCheck({ wide: PRELUDE + WIDE });
  expect(wide.errors('wide')).toBe('');
  expect(wide.hover('wide')).toMatch(/^\{ (month: string; |goal: number \| null; ){2}\}\[\]$/);
  expect(wide.program.getInstantiationCount()).toBeLessThan(300_000);
});

test("the declarations need none of Node's types", () => {
  const { program } = typeCheck({ bare: "export * from 'keyfold';" }, { types: [], skipLibCheck: false });
  const own = program.getSourceFiles().filter(({ fileName }) => !fileName.includes('node_modules'));
  expect(own.length).toBeGreaterThan(10);
  expect(own.flatMap((file) => program.getSemanticDiagnostics(file)).map(({ messageText }) => messageText)).toEqual([]);
});

test('a key that only run time decides may be absent', () => {
  expect(
    compiled
      .hover('unsure')
      .match(/\w+: [^;]+/g)
      .sort(),
  ).toEqual(['count: number', 'id: bigint', 'region: string | undefined', 'units: number | undefined']);
});
