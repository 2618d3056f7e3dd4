/** The types of `combine`, of generic helpers and of their errors. Each schema must equal the columns at run time. */
import { transformSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import * as keyfold from '../../src/index.js';
import { typeCheck } from '../support/compiler.js';

const SETUP = `
  const schema = { region: 'text', product: 'text?', day: 'date', units: 'integer', price: 'real', tip: 'real?', id: 'bigint' } as const;
  const sales = table('sales', schema);
  const goals = table('goals', { region: 'text', goal: 'real' });
  const tips = sales.derive((c) => ({ price: c.tip }));
  type Sale = Columns<typeof schema>;
  const revenue = (c: Sale) => Sum.of(c.units.times(c.price), { where: c.units.gt(0) });
  const sold = (c: Sale): Measure<'integer'> => Sum.of(c.units);
  const most = (c: Sale): Measure<'integer', null> => Max.of(c.units);
  const bestTip = (c: Sale): Measure<'real?'> => Max.of(c.tip);
  const spent = <S extends { price: 'real' | 'real?'; units: 'integer' }>(c: Columns<S>) => Sum.of(c.price.times(c.units));`;

const PRELUDE = `
  import { ${Object.keys(keyfold)} } from 'keyfold';
  import type { Aggregate, Collection, Columns, Expr, Field, Measure, Schema } from 'keyfold';
  ${SETUP}`;

/** Each formula is tried in each of these groupings. */
const GROUPINGS = [
  (fields) => `sales.combine('region', ${fields})`,
  (fields) => `sales.combine([], ${fields})`,
  (fields) => `sales.combine(['region', 'day'], ${fields}, { totals: true })`,
];

/** A formula, its type by key, and its type where there may be no rows, if that differs. */
const FORMULAS = [
  ['Count.of()', 'integer'],
  ['Count.of({ where: c.tip.gt(1) })', 'integer'],
  ['Count.of({ oncePer: [c.id, c.day] })', 'integer'],
  ['Count.of(c.tip, { where: c.units.gt(1) })', 'integer'],
  ['Count.distinct(c.product, { where: c.units.gt(1) })', 'integer'],
  ['Sum.of(c.units)', 'integer'],
  ['Sum.of(c.tip)', 'real?'],
  ['Sum.of(c.units.gt(1))', 'integer'],
  ['Sum.of(c.id, { where: c.tip.gt(1), oncePer: c.day })', 'bigint'],
  ['Mean.of(c.units)', 'real'],
  ['Mean.of(c.units, { where: c.units.gt(1) })', 'real?'],
  ['Max.of(c.day)', 'date', 'date?'],
  ['Max.of(c.units, { oncePer: c.id })', 'integer', 'integer?'],
  ['Min.of(c.units, { where: c.units.gt(1) })', 'integer?'],
  ["Max.of('units')", 'integer', 'integer?'],
  ['Median.of(c.units)', 'real', 'real?'],
  ['Quantile.of(c.units, 0.9, { where: c.units.gt(1) })', 'real?'],
  ['Mode.of(c.region)', 'text', 'text?'],
  ["StringAgg.of(c.units, ', ')", 'text', 'text?'],
  ["StringAgg.of(c.product, ', ')", 'text?'],
  ['WeightedMean.of(c.price, c.units)', 'real?'],
  ['Latest.of(c.id, c.day)', 'bigint', 'bigint?'],
  ['Earliest.of(c.id, c.tip)', 'bigint?'],
  ['Variance.of(c.units)', 'real?'],
  ['StdDev.of(c.units, { population: true })', 'real', 'real?'],
  ['StdDev.of(c.units, { population: true, where: c.units.gt(1) })', 'real?'],
  ['Max.of(c.units).minus(Min.of(c.units)).abs()', 'integer', 'integer?'],
  ['Sum.of(c.units).plus(Max.of(c.price))', 'real', 'real?'],
  ['Max.of(c.units).coalesce(0)', 'integer'],
  ['Max.of(c.units).coalesce(Count.of())', 'integer'],
  ['Max.of(c.units).coalesce(Min.of(c.units))', 'integer', 'integer?'],
  ['Max.of(c.units).coalesce(Sum.of(c.tip))', 'real', 'real?'],
  ['Sum.of(c.tip).coalesce(Max.of(c.price))', 'real', 'real?'],
  ['Max.of(c.tip).greatest(0)', 'real'],
  ['Max.of(c.units).isNull()', 'boolean'],
  ['Max.of(c.units).gt(3)', 'boolean', 'boolean?'],
  ["Max.of(c.units).gt(3).ifElse('many', 'few')", 'text'],
  ['Count.of().gt(3).ifElse(Max.of(c.units), 0)', 'integer', 'integer?'],
  ["Sum.of(c.units).times(param('rate', 'real', 1))", 'real'],
  ['revenue(c).dividedBy(100)', 'real'],
  ['revenue(c).dividedBy(Count.of())', 'real?'],
  ['sold(c)', 'integer'],
  ['most(c).plus(sold(c))', 'integer', 'integer?'],
  ['bestTip(c).coalesce(0)', 'real'],
  ['spent(c)', 'real'],
];

const byDay = "sales.combine(['region', 'day'], (c) => ({ n: Count.of(), most: most(c) }))";

/** A pipeline and its schema. */
const PIPELINES = [
  ...GROUPINGS.map((grouping, index) => [
    `${grouping(`(c) => ({ ${FORMULAS.map(([formula], at) => `f${at}: ${formula}`)} })`)}`,
    [
      ...[['region: text'], [], ['region: text?', 'day: date?', 'level: integer']][index],
      ...FORMULAS.map(([, byKey, ifEmpty = byKey], at) => `f${at}: ${index === 0 ? byKey : ifEmpty}`),
    ].join(', '),
  ]),
  ["sales.combine('region', (c) => ({ name: c.region.upper(), one: 1 }))", 'region: text, name: text, one: integer'],
  [
    "sales.combine('region', (c) => ({ n: Count.of(), name: c.region.upper(), label: c.region.coalesce('All') }), { totals: 'depth' })",
    'region: text?, n: integer, name: text?, label: text, depth: integer',
  ],
  ["sales.combine('region', (c) => ({ most: most(c) }), { totals: false })", 'region: text, most: integer'],
  [
    "sales.apply(Combine.perKey('region', { n: Count.of(), most: Max.of('units') }, { totals: true }))",
    'region: text?, n: integer, most: integer?, level: integer',
  ],
  ["sales.apply(Mode.perKey('region', 'day'))", 'region: text, mode: date'],
  ["sales.apply(WeightedMean.globally('price', 'units'))", 'weightedMean: real?'],
  ["sales.apply(StringAgg.perKey('day', 'region', ', ', { as: 'all' }))", 'day: date, all: text'],
  [`${byDay}.apply(Top.withOther(3, 'day'))`, 'region: text, day: text, n: integer, most: integer'],
  ["sales.apply(Count.perKey('product')).apply(Top.withOther(3, 'product'))", 'product: text?, count: integer'],
  [
    "sales.combine('day', (c) => ({ most: most(c) }), { totals: true }).apply(Top.withOther(3, 'day'))",
    'day: text?, most: integer?, level: integer',
  ],
  [
    `${byDay}.apply(Pivot.of('region', ['north'], ['n', 'most'], { fill: 'n', total: 'all' }))`,
    'day: date, north_n: integer, north_most: integer?, all_n: integer, all_most: integer?',
  ],
  [
    "sales.combine(['day', 'region'], (c) => ({ n: Count.of() }), { totals: true }).apply(Pivot.of('region', ['north'], 'n', { total: 'all' }))",
    'day: date?, north: integer?, all: integer?, level: integer',
  ],
];

/** A generic function, its arguments, and the schema that it gives for them. */
const HELPERS = [
  [
    "<S extends { units: 'integer' }, Key extends keyof S & string>(t: Collection<S>, key: Key) => t.derive((c) => ({ twice: c.units.times(2) })).combine(key, (c) => ({ n: Sum.of(c.twice) }))",
    "sales, 'day'",
    'day: date, n: integer',
  ],
  [
    "<S extends { goal: 'real' }>(t: Collection<S>) => t.filter((c) => c.goal.eq(1).or(c.goal.gt(2))).orderBy('goal', 'desc')",
    'goals',
    'region: text, goal: real',
  ],
  [
    "<S extends { goal: 'real' }>(t: Collection<S>) => t.derive((c) => ({ half: c.goal.dividedBy(2) })).filter((c) => c.half.gt(c.goal)).orderBy('half')",
    'goals',
    'region: text, goal: real, half: real',
  ],
  [
    "<S extends { day: 'date'; units: 'integer' }>(t: Collection<S>) => t.derive((c) => ({ month: c.day.bucket('month') })).select('month', 'units')",
    'sales',
    'month: date, units: integer',
  ],
  [
    "<S extends { region: 'text'; units: 'integer' }>(t: Collection<S>) => t.apply(Sum.perKey('region', 'units')).join(goals, 'region').derive((c) => ({ met: c.sum.gte(c.goal) }))",
    'sales',
    'region: text, sum: integer, goal: real, met: boolean',
  ],
  [
    "<Key extends keyof typeof schema>(key: Key) => sales.apply(Sum.perKey(key, 'units')).orderBy('sum')",
    "'product'",
    'product: text?, sum: integer',
  ],
  [
    "<Key extends 'region' | 'day'>(key: Key) => sales.combine(key, (c) => ({ most: most(c) })).filter((c) => c.most.gt(1))",
    "'day'",
    'day: date, most: integer',
  ],
  ...[
    ['[]', 'most: integer?'],
    ["['region', 'day']", 'region: text, day: date, most: integer'],
  ].map((call) => [
    '<const Keys extends readonly (keyof typeof schema)[]>(keys: Keys) => sales.combine(keys, (c) => ({ most: most(c) }))',
    ...call,
  ]),
  [
    "<S extends { units: 'integer' }, Key extends keyof S & string>(t: Collection<S>, key: Key) => t.apply(Sum.perKey(key, 'units')).orderBy(key)",
    "sales, 'day'",
    'day: date, sum: integer',
  ],
  ...[
    ['sales', 'real'],
    ['tips', 'real?'],
  ].flatMap(([rows, type]) => [
    [
      "<S extends { units: 'integer'; price: 'real' | 'real?' }, Key extends keyof S & string>(t: Collection<S>, key: Key) => t.combine([key], (c) => ({ spent: spent(c) }), { totals: true })",
      `${rows}, 'region'`,
      `region: text?, spent: ${type}, level: integer`,
    ],
    [
      "<S extends { price: 'real' | 'real?' }>(t: Collection<S>) => t.derive((c) => ({ net: c.price.times(2).plus(1).minus(c.price).abs() })).filter((c) => c.net.gt(1)).combine([], (c) => ({ net: Sum.of(c.net) }))",
      rows,
      `net: ${type}`,
    ],
  ]),
  [
    "<Name extends 'units' | 'tip'>(name: Name) => sales.combine('region', (c) => ({ a: Sum.of(c[name]), b: Max.of(name) }))",
    "'tip'",
    'region: text, a: real?, b: real?',
  ],
];

/** A mistake, the text that the compiler underlines, and the sentence. */
const MISTAKES = [
  ...[
    ["Sum.perKey('region', 'prize')", "There is no column 'prize'"],
    ["Mean.globally('region')", "Mean needs numbers, but column 'region' is text"],
    ["Count.perKey(['region', 'Day'])", "There is no column 'Day'"],
    ["Sum.perKey('region', 'units', { as: 'Region' })", "Two columns would be named 'Region'"],
    ["StdDev.perKey('day', 'region')", 'StdDev needs numbers'],
    ["Quantile.globally('region', 0.9)", 'Quantile needs numbers'],
    ["WeightedMean.perKey('day', 'price', 'region')", 'Its second column needs numbers'],
    [
      "Combine.perKey('region', { a: Sum.of('units'), b: Count.of(), c: Max.of('prize'), d: Mean.of('price'), e: Median.of('tip') })",
      "There is no column 'prize'",
    ],
    ["Combine.globally({ a: Sum.of('units'), b: Sum.of('day') })", "Sum needs numbers, but column 'day' is date"],
    ["Combine.perKey('region', { level: Count.of() }, { totals: true })", "Two columns would be named 'level'"],
  ].map(([transform, sentence]) => [`sales.apply(${transform})`, transform, sentence]),
  ...[
    ['bad: c.units', 'bad', "Column 'units' is not a key"],
    ['bad: Sum.of(c.units).times(c.price)', 'bad', "Column 'price' is not a key"],
    ['bad: Count.of().gt(1).ifElse(c.day, null)', 'bad', "Column 'day' is not a key"],
    ['bad: c.tip.isNull()', 'bad', "Column 'tip' is not a key"],
    ['bad: ((row: Sale) => Sum.of(row.units).times(row.price))(c)', 'bad', 'A column is outside an aggregate'],
    ["bad: Sum.of('day')", 'bad', "Sum needs numbers, but column 'day' is date"],
    ['Region: Count.of()', 'Region', "Two columns would be named 'Region'"],
    ['bad: Sum.of(c.day)', 'c.day', 'Sum needs numbers'],
    ['bad: WeightedMean.of(c.price, c.day)', 'c.day', 'Its second column needs numbers'],
    ['bad: Variance.of(c.day)', 'c.day', 'Variance needs numbers'],
    ['bad: Max.of(c.day).plus(1)', 'Max.of(c.day)', 'Arithmetic needs numbers'],
  ].map(([field, ...rest]) => [`sales.combine('region', (c) => ({ fine: revenue(c), ${field} }))`, ...rest]),
  [
    "<S extends { units: 'integer' }>(t: Collection<S>) => t.combine([], (c) => ({ bad: c.units }))",
    'bad',
    "Column 'units' is not a key",
  ],
  ["sales.combine('regio', (c) => ({ n: Sum.of(c.units) }))", "'regio'", "There is no column 'regio'"],
  ["sales.apply(Top.withOther(3, 'regio'))", "Top.withOther(3, 'regio')", "There is no column 'regio'"],
  ["<S extends { units: 'text' }>(c: Columns<S>) => Sum.of(c.units)", 'c.units', 'Sum needs numbers'],
];

/** These have no sentence of their own. Each is given with the text that the compiler underlines. */
const REFUSED = [
  ["(c: Sale): Measure<'integer'> => c.units", 'c.units'],
  ["(c: Sale): Measure<'integer'> => Max.of(c.units)", 'Max.of(c.units)'],
  ["(c: Sale): Measure<'real'> => Sum.of(c.tip)", 'Sum.of(c.tip)'],
  ['(c: Sale) => Sum.of(c.units, { where: c.units })', 'where'],
  ["(c: Sale) => Sum.of(c.units, { oncePer: 'id' })", 'oncePer'],
  ["(c: Sale) => Sum.of('units', { where: c.units.gt(1) })", '{ where: c.units.gt(1) }'],
  ["(c: Sale) => Latest.of('units', c.day)", "'units'"],
  ["<S extends { units: 'integer' }>(t: Collection<S>) => t.combine('day', () => ({ n: Count.of() }))", "'day'"],
  ["(key: 'region' | 'day') => sales.combine(key, (c) => ({ bad: c.region }))", 'bad'],
  ['goals.combine([], (c) => ({ spent: spent(c) }))', 'c'],
  ["<S extends { units: 'integer' }>(t: Collection<S>) => t.filter((c) => c.units.eq('a'))", "'a'"],
  ["<S extends { units: 'integer' }>(t: Collection<S>) => t.filter((c) => c.price.eq(1))", 'price'],
  ["<S extends { units: 'integer' }>(t: Collection<S>) => t.apply(Sum.globally('price'))", "Sum.globally('price')"],
];

/** Only the compiler can judge these: a statement, and the schema of `rows`. */
const UNSURE = [
  [
    "const rows = (null as unknown as Collection).combine('k', (c) => ({ a: Sum.of(c.x.times(c.y)), b: c.k.upper() }))",
    'Schema',
  ],
  ["const rows = sales.combine('region', (c): Record<string, Measure<'integer'>> => ({ a: sold(c) }))", 'Schema'],
  [
    "const rows = ((keys: 'region'[]) => sales.combine(keys, (c) => ({ most: most(c) })))([]).select('most')",
    '{ most: "integer?"; }',
  ],
  [
    "const rows = ((totals: boolean) => sales.combine('region', () => ({ n: Count.of() }), { totals }))(true).select('level')",
    '{ level: Composite<number | undefined>; }',
  ],
  [
    "const rows = ((where?: Expr<'boolean'>) => sales.combine('day', (c) => ({ m: Mean.of(c.units, { where }) })))().select('m')",
    '{ m: "real?"; }',
  ],
];

/** Forms that compiled before aggregates took expressions. */
const RELEASED = `
  const fields: Field[] = [...['a', 'b'].map(Sum.of), ...['a'].map(Count.of), Sum.of<'units'>('units'), Count.of()];
  const field: Field = null as unknown as ReturnType<typeof Sum.of>;
  const of: (column: string) => Field = Sum.of;
  const name: Parameters<typeof Sum.of>[0] = 'units';
  const named = <Name extends string>(name: Name) =>
    Combine.perKey('region', { a: Sum.of(name), b: Count.of(name), c: Variance.of(name), d: Correlation.of(name, 'id') });
  sales.apply(named('units')).filter((c) => c.a.gt(c.b));
  let transform = Sum.perKey<'region', 'units', 'sum'>('region', 'units');
  transform = Sum.perKey('region', 'units');
  sales.apply(transform);
  const chosen = (which: 'sum' | 'max') => sales.apply({ sum: Sum, max: Max }[which].globally('units', { as: 'v' }));
  const twice = (value: Expr<'real'>): Expr<'real'> => value.times(2);
  sales.filter((c) => {
    let [first, second] = [c.units.gt(1), param('least', 'integer').gt(1)];
    first = first.and(twice(c.price).gt(1));
    second = second.and(first);
    return second;
  });`;

const numbered = (kind, cases, source) => cases.map((each, index) => [`${kind}${index}`, PRELUDE + source(each)]);
const BUILT = [...PIPELINES, ...HELPERS.map(([helper, args, schema]) => [`(${helper})(${args})`, schema])];

let compiled: ReturnType<typeof typeCheck>;
beforeAll(() => {
  compiled = typeCheck(
    Object.fromEntries([
      ...numbered('built', BUILT, ([pipeline]) => `const rows = ${pipeline};`),
      ...numbered('mistake', MISTAKES, ([code]) => `const made = ${code};`),
      ...numbered('refused', REFUSED, ([code]) => `const made = ${code};`),
      ...numbered('unsure', UNSURE, ([statement]) => statement),
      ['released', PRELUDE + RELEASED],
    ]),
    { noErrorTruncation: false },
  );
});

function columnsOf(pipeline) {
  const { code } = transformSync(`${SETUP} return ${pipeline};`, { loader: 'ts' });
  const { columns } = new Function(...Object.keys(keyfold), code)(...Object.values(keyfold));
  return columns.map(({ name, type, nullable }) => `${name}: ${type}${nullable ? '?' : ''}`);
}

const withNames = (kind, cases) => cases.map(([code, ...rest], index) => [code, `${kind}${index}`, ...rest]);

describe('the schema is exact, and is that of the columns at run time', () => {
  test.each(withNames('built', BUILT))('%s', (pipeline, name, schema) => {
    const expected = schema.split(', ').sort();
    expect(compiled.errors(name)).toBe('');
    const fields = compiled.hover(name).match(/\w+: [^;]+/g);
    expect(fields.map((field) => field.replaceAll('"', '')).sort()).toEqual(expected);
    expect(columnsOf(pipeline).sort()).toEqual(expected);
  });
});

describe('an error points at the mistake, and its sentence comes early', () => {
  test.each(withNames('mistake', MISTAKES))('%s', (_, name, underlined, sentence) => {
    expect(compiled.underlined(name)).toEqual([underlined]);
    expect(compiled.errors(name)).toContain(sentence);
    // Only the compiler's own words come first, or those and the short type of an expression, of a key or of Top.
    expect(compiled.errors(name).indexOf(sentence)).toBeLessThan(/\bc\.|^Top|^'/.test(underlined) ? 100 : 30);
  });
});

describe('other mistakes fail to compile where they stand', () => {
  test.each(withNames('refused', REFUSED))('%s', (_, name, underlined) => {
    expect(compiled.underlined(name)).toEqual([underlined]);
  });
});

describe('what only run time decides is promised no more than is known', () => {
  test.each(withNames('unsure', UNSURE))('%s', (_, name, schema) => {
    expect(compiled.errors(name)).toBe('');
    expect(compiled.hover(name)).toBe(`Collection<${schema}>`);
  });
});

test('released programs still compile', () => {
  expect(compiled.errors('released')).toBe('');
});
