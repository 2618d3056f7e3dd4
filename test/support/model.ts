/**
 * Random pipelines, each step built twice: as a collection, and as plain code over an array.
 * A state is `{ collection, rows, columns }`. A column that is `rounded` holds sums of inexact reals, whose last
 * digit may differ between the two, so no later step compares it.
 */
import fc from 'fast-check';
import { expect } from 'vitest';
import {
  Combine,
  Correlation,
  Count,
  Distinct,
  Earliest,
  Flatten,
  GroupByKey,
  Latest,
  Max,
  Mean,
  Median,
  Min,
  Normalize,
  Quantile,
  StdDev,
  Sum,
  Top,
  Variance,
} from '../../src/index.js';

const ODD_NAMES = [
  'a.b',
  'x as y',
  'select',
  'say "hi"',
  "it's",
  '[z]',
  '🥕',
  '__proto__',
  'rowid',
  'bounds',
  'row_order',
  'key',
  'value',
  '2024',
  '?',
  '--',
  'rank',
  'True',
  'é $1',
];

const VALUES = {
  text: fc.constantFrom('a', 'b', 'B', 'é', '🥕', '～', "o'k", '10', '9', 'a b'),
  integer: fc.oneof(fc.integer({ min: -3, max: 3 }), fc.integer({ min: -500, max: 500 })),
  // Cents that cancel, and values that are large and close together, at which careless formulas fail.
  real: fc.oneof(
    fc.constantFrom(19.99, 5.01, -25, 0.1, 0.2, -0.3),
    fc.integer({ min: -99999, max: 99999 }).map((cents) => cents / 100),
    fc.constantFrom(1000000.1, 1000000.2, 1000000.3, -1000000.1),
  ),
  boolean: fc.boolean(),
  date: fc.constantFrom('2023-12-31', '2024-01-01', '2024-01-07', '2024-02-29', '2024-05-15'),
};

export const tables = fc
  .uniqueArray(fc.constantFrom(...ODD_NAMES), { minLength: 2, maxLength: 5 })
  .chain((names) => {
    const types = [
      ['text', 'integer'],
      ['integer', 'real'],
    ];
    return fc.tuple(
      ...names.map((name, index) =>
        fc.record({
          name: fc.constant(name),
          type: fc.constantFrom(...(types[index] ?? Object.keys(VALUES))),
          nullable: fc.boolean(),
          constant: fc.nat(5).map((n) => n === 5),
        }),
      ),
    );
  })
  .chain((columns) => {
    const cell = ({ type, nullable }) => (nullable ? fc.option(VALUES[type], { freq: 4 }) : VALUES[type]);
    return fc.array(fc.tuple(...columns.map(cell)), { maxLength: 14, size: 'max' }).map((cells) => ({
      columns,
      schema: Object.fromEntries(columns.map(({ name, type, nullable }) => [name, nullable ? `${type}?` : type])),
      rows: cells.map((row) =>
        Object.fromEntries(columns.map(({ name, constant }, index) => [name, (constant ? cells[0] : row)[index]])),
      ),
    }));
  });

export const chains = fc.array(fc.array(fc.nat(1000), { minLength: 14, maxLength: 14 }), {
  minLength: 1,
  maxLength: 6,
});

const isNumber = ({ type }) => type === 'integer' || type === 'real';
const isExact = ({ rounded, type }) => !rounded && type !== 'list';
const isExactNumber = (column) => isNumber(column) && isExact(column);
const present = (values) => values.filter((value) => value !== null);
const isAmount = (column) => isNumber(column) || column.type === 'boolean';
const mean = (values) => total(values) / values.length;
const withCell = (row, name, value) => Object.fromEntries([...Object.entries(row), [name, value]]);
const namesOf = (columns) => columns.map(({ name }) => name);

/** In whole cents, where the values allow it. */
function total(values) {
  const cents = values.map((value) => Math.round(value * 100));
  const add = (numbers) => numbers.reduce((sum, value) => sum + value, 0);
  return cents.every((each, index) => each / 100 === Number(values[index])) ? add(cents) / 100 : add(values);
}

export function variance(values, spent) {
  const deviations = values.map((value) => value - values[0]);
  const centre = mean(deviations);
  const squares = deviations.reduce((sum, each) => sum + (each - centre) ** 2, 0);
  return values.length > spent ? squares / (values.length - spent) : null;
}

export function quantile(values, fraction) {
  const [ordered, place] = [values.toSorted(compare), (values.length - 1) * fraction];
  const [below, above] = [ordered[Math.floor(place)], ordered[Math.ceil(place)]];
  return below + (above - below) * (place % 1);
}

function correlation(_values, pairs) {
  const [xs, ys] = [0, 1].map((side) => pairs.map((pair) => pair[side] - pairs[0][side]));
  const spread = Math.sqrt(variance(xs, 0) * variance(ys, 0));
  return spread === 0 ? null : mean(xs.map((x, index) => (x - mean(xs)) * (ys[index] - mean(ys)))) / spread;
}

function compare(a, b) {
  return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : Number(a) - Number(b);
}

function sorted(rows, names, descending = false) {
  const byColumn = (a, b) =>
    a === null || b === null ? Number(a === null) - Number(b === null) : compare(a, b) * (descending ? -1 : 1);
  return rows.toSorted((a, b) => names.map((name) => byColumn(a[name], b[name])).find(Boolean) ?? 0);
}

function sameKey(keys, a) {
  return (b) => keys.every((key) => a[key] === b[key]);
}

function groups(rows, keys) {
  const firsts = rows.filter((row, index) => rows.findIndex(sameKey(keys, row)) === index);
  return sorted(firsts, keys).map((first) => rows.filter(sameKey(keys, first)));
}

function grouped(rows, keys, results) {
  return groups(rows, keys).map((group) =>
    Object.fromEntries([...keys.map((key) => [key, group[0][key]]), ...results(group)]),
  );
}

const AGGREGATES = [
  { field: Count.of, fits: () => true, type: 'integer', of: (values) => values.length, empty: 0, counts: true },
  {
    field: Count.distinct,
    fits: isExact,
    type: 'integer',
    of: (values) => new Set(values).size,
    empty: 0,
    counts: true,
  },
  { field: Sum.of, fits: isAmount, of: total, empty: 0, adds: true },
  { field: Mean.of, fits: isAmount, type: 'real', of: mean, empty: 0, adds: true, divides: true },
  ...[
    [Variance.of, (values) => variance(values, 1)],
    [(name) => StdDev.of(name, { population: true }), (values) => Math.sqrt(variance(values, 0))],
    [Median.of, (values) => quantile(values, 0.5)],
    [(name) => Quantile.of(name, 0.9), (values) => quantile(values, 0.9)],
  ].map(([field, of]) => ({ field, of, fits: isExactNumber, type: 'real', empty: null, rounds: true })),
  {
    field: Correlation.of,
    fits: isExactNumber,
    second: isExactNumber,
    type: 'real',
    of: correlation,
    empty: null,
    rounds: true,
  },
  { field: Latest.of, fits: isExact, second: isExact, of: (_, pairs) => sorted(pairs, [1]).at(-1)[0], empty: null },
  { field: Earliest.of, fits: isExact, second: isExact, of: (_, pairs) => sorted(pairs, [1])[0][0], empty: null },
  { field: Min.of, fits: ({ type }) => type !== 'list', of: (values) => values.toSorted(compare)[0], empty: null },
  { field: Max.of, fits: ({ type }) => type !== 'list', of: (values) => values.toSorted(compare).at(-1), empty: null },
];

/** A centre and a spread for each method of Normalize. */
const BOUNDS = {
  minmax: (values) => [Math.min(...values), Math.max(...values) - Math.min(...values)],
  zscore: (values) => [mean(values), Math.sqrt(variance(values, 0))],
  robust: (values) => [quantile(values, 0.5), quantile(values, 0.75) - quantile(values, 0.25)],
};

const orNull = (values, of) => (present(values).length > 0 ? of(present(values)) : null);

/** `of` takes a group's values in order, and the row's place among them. */
const ACROSS_ROWS = [
  { call: (x) => x.lag(), of: (values, at) => values[at - 1] ?? null },
  { call: (x) => x.lead(2), of: (values, at) => values[at + 2] ?? null },
  { call: (x) => x.runningSum(), of: (values, at) => orNull(values.slice(0, at + 1), total) },
  {
    call: (x) => x.movingMean(3),
    of: (values, at) => orNull(values.slice(Math.max(0, at - 2), at + 1), mean),
    type: 'real',
    rounds: true,
  },
  {
    call: (x) => x.rank(),
    of: (values, at) => (values[at] === null ? null : 1 + present(values).filter((each) => each > values[at]).length),
    type: 'integer',
  },
];

const COMPARISONS = {
  eq: (c) => c === 0,
  ne: (c) => c !== 0,
  lt: (c) => c < 0,
  lte: (c) => c <= 0,
  gt: (c) => c > 0,
  gte: (c) => c >= 0,
};
const ARITHMETIC = { plus: (a, b) => a + b, minus: (a, b) => a - b, dividedBy: (a, b) => (b === 0 ? null : a / b) };

/** Each gives the next state, or nothing where the columns do not allow it. */
const STEPS = {
  combine({ collection, rows, columns }, { pick, keys, name }) {
    const fields = ['', 'b'].flatMap((suffix) => {
      const aggregate = pick(AGGREGATES);
      const column = pick(columns.filter(aggregate.fits));
      const inputs = [column, ...(aggregate.second ? [pick(columns.filter(aggregate.second))] : [])];
      return inputs.every(Boolean) ? [{ ...aggregate, column, inputs: namesOf(inputs), name: name + suffix }] : [];
    });
    const results = (group) => [
      [`${name}n`, group.length],
      ...fields.map(({ name, inputs, of, empty, counts }) => {
        const pairs = group.map((row) => inputs.map((input) => row[input])).filter((pair) => !pair.includes(null));
        const values = pairs.map(([value]) => value);
        return [name, group.length === 0 ? empty : values.length > 0 || counts ? of(values, pairs) : null];
      }),
    ];
    const made = {
      [`${name}n`]: Count.of(),
      ...Object.fromEntries(fields.map(({ name, field, inputs }) => [name, field(...inputs)])),
    };
    const defaults = keys.length === 0 && pick([true, true, false]);
    const transform =
      keys.length > 0
        ? Combine.perKey(namesOf(keys), made)
        : defaults
          ? Combine.globally(made)
          : Combine.globally(made).withoutDefaults();
    return {
      collection: collection.apply(transform),
      rows: defaults ? [Object.fromEntries(results(rows))] : grouped(rows, namesOf(keys), results),
      columns: [
        ...keys,
        { name: `${name}n`, type: 'integer' },
        ...fields.map(({ name, type, column, adds, divides, rounds, counts }) => ({
          name,
          type: type ?? (adds && column.type === 'boolean' ? 'integer' : column.type),
          divided: !counts && (divides || column.divided),
          rounded:
            !counts && (rounds || column.rounded || (adds && column.divided) || (divides && column.type === 'real')),
        })),
      ],
    };
  },

  normalize({ collection, rows, columns }, { pick, keys, name }) {
    const column = pick(columns.filter(isExactNumber));
    if (!column) return undefined;
    const fitted = pick([rows, rows, rows.slice(0, 3)]);
    const method = pick(['minmax', ...Object.keys(BOUNDS)]);
    const scaled = (row) => {
      const values = present(fitted.filter(sameKey(namesOf(keys), row)).map((other) => other[column.name]));
      const [centre, spread] = BOUNDS[method](values);
      return row[column.name] === null || values.length === 0 ? null : (row[column.name] - centre) / (spread || 1);
    };
    const transform =
      fitted === rows
        ? Normalize.perKey(namesOf(keys), column.name, { as: name, method })
        : Normalize.using(collection.limit(3).apply(Normalize.fit(namesOf(keys), column.name, { method })), {
            as: name,
          });
    return {
      collection: collection.apply(transform),
      rows: rows.map((row) => withCell(row, name, scaled(row))),
      columns: [...columns, { name, type: 'real', divided: true, rounded: method !== 'minmax' }],
    };
  },

  thereAndBack({ collection, rows, columns }, { pick, keys, name }) {
    const column = pick(columns.filter(isExactNumber));
    if (!column) return undefined;
    const bounds = collection
      .limit(3)
      .apply(Normalize.fit(namesOf(keys), column.name, { method: pick(Object.keys(BOUNDS)) }));
    const hasBounds = (row) =>
      rows.slice(0, 3).some((other) => sameKey(namesOf(keys), row)(other) && other[column.name] !== null);
    return {
      collection: collection
        .apply(Normalize.using(bounds))
        .apply(Normalize.inverse(bounds, { as: name }))
        .select(...namesOf(columns), name),
      rows: rows.map((row) => withCell(row, name, hasBounds(row) ? row[column.name] : null)),
      columns: [...columns, { name, type: 'real', divided: true, rounded: true }],
    };
  },

  filter({ collection, rows, columns }, { pick }) {
    const column = pick(columns.filter(isExact));
    if (!column) return undefined;
    const value = pick(present(rows.map((row) => row[column.name])));
    if (value === undefined) return { collection: collection.filter((c) => c[column.name].isNull()), rows, columns };
    const [operator, holds] = pick(Object.entries(COMPARISONS));
    const orMissing = pick([true, false]);
    return {
      collection: collection.filter((c) =>
        orMissing ? c[column.name][operator](value).or(c[column.name].isNull()) : c[column.name][operator](value),
      ),
      rows: rows.filter((row) => (row[column.name] === null ? orMissing : holds(compare(row[column.name], value)))),
      columns,
    };
  },

  derive({ collection, rows, columns }, { pick, name }) {
    const [a, b] = [0, 1].map(() => pick(columns.filter(isExactNumber)));
    if (!a) return undefined;
    const [operator, compute] = pick(Object.entries(ARITHMETIC));
    const cell = (row) => (row[a.name] === null ? null : compute(row[a.name], (row[b.name] ?? -1) * -2));
    const divided = operator === 'dividedBy' || [a, b].some(({ type }) => type === 'real');
    return {
      collection: collection.derive((c) => ({ [name]: c[a.name][operator](c[b.name].coalesce(-1).times(-2)) })),
      rows: rows.map((row) => withCell(row, name, cell(row))),
      columns: [...columns, { name, type: divided ? 'real' : 'integer', divided }],
    };
  },

  month({ collection, rows, columns }, { pick, name }) {
    const column = pick(columns.filter(({ type }) => type === 'date'));
    if (!column) return undefined;
    return {
      collection: collection.derive((c) => ({ [name]: c[column.name].bucket('month') })),
      rows: rows.map((row) => withCell(row, name, row[column.name]?.replace(/\d\d$/, '01') ?? null)),
      columns: [...columns, { name, type: 'date' }],
    };
  },

  select({ collection, rows, columns }, { pick }) {
    const kept = [...new Set([pick(columns), pick(columns), pick(columns)])];
    return {
      collection: collection.select(...namesOf(kept)),
      rows: rows.map((row) => Object.fromEntries(kept.map(({ name }) => [name, row[name]]))),
      columns: kept,
    };
  },

  orderBy({ collection, rows, columns }, { pick, keys }) {
    const direction = pick(['asc', 'desc']);
    return (
      keys.length > 0 && {
        collection: collection.orderBy(namesOf(keys), direction),
        rows: sorted(rows, namesOf(keys), direction === 'desc'),
        columns,
      }
    );
  },

  offset({ collection, rows, columns }, { pick }) {
    const count = pick([0, 1, 3]);
    return { collection: collection.offset(count), rows: rows.slice(count), columns };
  },

  firstOfEach({ collection, rows, columns }, { keys }) {
    const within = namesOf(keys);
    return {
      collection: collection.limit(2, { within }),
      rows: groups(rows, within).flatMap((group) => group.slice(0, 2)),
      columns,
    };
  },

  acrossRows({ collection, rows, columns }, { pick, keys, name }) {
    const [column, along] = [pick(columns.filter(isExactNumber)), pick([undefined, ...columns.filter(isExact)])];
    if (!column) return undefined;
    const [{ call, of, type = column.type, rounds }, direction] = [pick(ACROSS_ROWS), pick(['asc', 'desc'])];
    const cell = (row) => {
      const group = sorted(rows.filter(sameKey(namesOf(keys), row)), along ? [along.name] : [], direction === 'desc');
      return of(
        group.map((each) => each[column.name]),
        group.indexOf(row),
      );
    };
    // Every other time, it replaces its column.
    const made = { ...column, name: pick([name, column.name]), type, rounded: rounds || column.divided };
    const options = { within: namesOf(keys), along: along ? [[along.name, direction]] : [] };
    return {
      collection: collection.derive((c) => ({ [made.name]: call(c[column.name]) }), options),
      rows: rows.map((row) => withCell(row, made.name, cell(row))),
      columns: made.name === name ? [...columns, made] : columns.map((each) => (each === column ? made : each)),
    };
  },

  flatten({ collection, rows, columns }) {
    const again = rows.slice(0, 2).map((row) => ({ ...row }));
    return { collection: Flatten.of([collection, collection.limit(2)]), rows: [...rows, ...again], columns };
  },

  byMatches({ collection, rows, columns }, { pick, keys }) {
    if (keys.length === 0) return undefined;
    const [type, matchMissing] = [pick(['semi', 'anti']), pick([true, false])];
    const hasMatch = (row) =>
      (matchMissing || keys.every(({ name }) => row[name] !== null)) &&
      rows.slice(0, 3).some(sameKey(namesOf(keys), row));
    return {
      collection: collection.join(collection.limit(3), namesOf(keys), { type, matchMissing }),
      rows: rows.filter((row) => hasMatch(row) === (type === 'semi')),
      columns,
    };
  },

  limit({ collection, rows, columns }, { pick }) {
    const count = pick([0, 1, 3, 5, 8, 8]);
    return { collection: collection.limit(count), rows: rows.slice(0, count), columns };
  },

  distinct({ collection, rows }, { keys }) {
    return (
      keys.length > 0 && {
        collection: collection.apply(Distinct.of(namesOf(keys))),
        rows: grouped(rows, namesOf(keys), () => []),
        columns: keys,
      }
    );
  },

  top({ collection, rows, columns }, { pick, keys }) {
    const column = pick(columns.filter(isExact));
    if (!column) return undefined;
    const largest = pick([true, false]);
    const ranked = groups(
      rows.filter((row) => row[column.name] !== null),
      namesOf(keys),
    );
    return {
      collection: collection.apply((largest ? Top.largestPerKey : Top.smallestPerKey)(2, namesOf(keys), column.name)),
      rows: ranked.flatMap((group) => sorted(group, [column.name], largest).slice(0, 2)),
      columns,
    };
  },

  groupByKey({ collection, rows, columns }, { pick, keys, name }) {
    const column = pick(columns.filter(isExact));
    if (!column || keys.length === 0) return undefined;
    return {
      collection: collection.apply(GroupByKey.create(namesOf(keys), column.name, { as: name })),
      rows: grouped(rows, namesOf(keys), (group) => [[name, group.map((row) => row[column.name])]]),
      columns: [...keys, { name, type: 'list' }],
    };
  },

  join({ collection, rows, columns }, { pick, keys, name }) {
    const column = pick(columns.filter((each) => !keys.includes(each)));
    if (!column || keys.length === 0) return undefined;
    const type = pick(['inner', 'left']);
    const other = collection.limit(4).select(...namesOf(keys), column.name);
    const joined = (row) => {
      const matches = rows
        .slice(0, 4)
        .filter(sameKey(namesOf(keys), row))
        .map((match) => match[column.name]);
      return (matches.length === 0 && type === 'left' ? [null] : matches).map((value) => withCell(row, name, value));
    };
    return {
      collection: collection.join(other, namesOf(keys), { type, as: { [column.name]: name } }),
      rows: rows.flatMap(joined),
      columns: [...columns, { ...column, name }],
    };
  },
};

/** Follows a chain of dice from a source. `first` names steps to take before the random ones. */
export function follow(source, chain, first = []) {
  return chain.reduce((state, dice, index) => {
    let throws = 0;
    const pick = (choices) => choices[dice[throws++ % dice.length] % choices.length];
    const step = STEPS[first[index] ?? pick(['combine', 'normalize', ...Object.keys(STEPS)])];
    const exact = state.columns.filter(isExact);
    const keys = [...new Set([pick(exact), pick(exact)].slice(0, pick([0, 1, 1, 2])))].filter(Boolean);
    return step(state, { pick, keys, name: `s${index}` }) || state;
  }, source);
}

export function expectSameRows(actual, expected) {
  const close = (value, other) =>
    typeof value === 'number' &&
    typeof other === 'number' &&
    Math.abs(value - other) <= 1e-9 * Math.max(1, Math.abs(other));
  const settle = (value, other) =>
    Array.isArray(value)
      ? value.map((item, index) => settle(item, other?.[index]))
      : close(value, other)
        ? other
        : value;
  const entries = (row, other) =>
    Object.keys(row)
      .sort()
      .map((name) => [name, settle(row[name], other?.[name])]);
  expect(actual.map((row, index) => entries(row, expected[index]))).toEqual(expected.map((row) => entries(row, row)));
}
