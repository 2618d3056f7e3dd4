/** After a fill, the compiler must call a column never null only where the columns at run time do. */
import { transformSync } from 'esbuild';
import { beforeAll, expect, test } from 'vitest';
import * as keyfold from '../../src/index.js';
import { typeCheck } from '../support/compiler.js';

const SETUP = `
  const sales = table('sales', { day: 'date', region: 'text', units: 'integer', tip: 'real?' });
  const daily = sales.apply(Combine.perKey('day', { n: Count.of(), sum: Sum.of('units'), max: Max.of('units') }));`;
const PRELUDE = `import { ${Object.keys(keyfold)} } from 'keyfold'; import type { Collection, Schema } from 'keyfold'; ${SETUP}`;

const formula = (text) => `sales.combine('day', (c) => ({ x: ${text} }))`;

/** An aggregate, and its columns other than `day` after a fill. */
const FILLED = [
  ["sales.apply(Count.perKey('day'))", 'count: integer'],
  ["sales.apply(Sum.perKey('day', 'units', { as: 'x' }))", 'x: integer'],
  ["sales.apply(Sum.perKey('day', 'tip'))", 'sum: real?'],
  ["sales.apply(Mean.perKey('day', 'units'))", 'mean: real?'],
  ['daily', 'n: integer, sum: integer, max: integer?'],
  ["daily.filter((c) => c.n.gt(1)).orderBy('n').limit(9).offset(1).inTimeZone('UTC').select('day', 'n')", 'n: integer'],
  ['daily.derive((c) => ({ sum: c.max }))', 'n: integer, sum: integer?, max: integer?'],
  [formula('Count.of()'), 'x: integer'],
  [formula('Count.distinct(c.region, { where: c.units.gt(1) })'), 'x: integer'],
  [formula("Sum.of('units')"), 'x: integer'],
  [formula("Mean.of('units')"), 'x: real?'],
  [formula('Sum.of(c.units).dividedBy(2).round()'), 'x: real'],
  [formula('Sum.of(c.units).plus(Mean.of(c.units))'), 'x: real?'],
  [formula('Sum.of(c.units).plus(Max.of(c.units))'), 'x: integer?'],
  [formula('Max.of(c.units).coalesce(0)'), 'x: integer'],
  [formula('Max.of(c.units).coalesce(Mean.of(c.units))'), 'x: real?'],
  [formula("c.day.extract('weekday')"), 'x: integer'],
  [formula('Sum.of(c.units).rank()'), 'x: integer?'],
  [formula('Sum.of(c.units).lag().coalesce(0)'), 'x: integer?'],
  [formula('rowNumber()'), 'x: integer?'],
];

/** Programs that know nothing of the marker. */
const UNAWARE = `
  type Daily = { day: 'date'; n: 'integer'; sum: 'integer'; max: 'integer' };
  type Same<A, B> = [A, B] extends [B, A] ? true : false;
  const inferred: Same<typeof daily extends Collection<infer S extends Schema> ? S : never, Daily> = true;
  const firstTen = <S extends Schema>(rows: Collection<S>): Collection<S> => rows.limit(10);
  const busy = <S extends { n: 'integer' }>(rows: Collection<S>) => rows.filter((c) => c.n.gt(1));
  const plain: Collection<Daily> = busy(firstTen(daily));
  const swapped = sales.apply(Combine.perKey('day', { n: Max.of('units'), sum: Min.of('units'), max: Count.of() }));
  let rows = daily;
  rows = plain;
  rows = swapped;
  rows = rows.filter((c) => c.n.gt(1));
  const chosen = (which: 'daily' | 'plain' | 'swapped') =>
    ({ daily, plain, swapped })[which].filter((c) => c.n.gt(1)).apply(Max.globally('n'));
  const both = Flatten.of([daily, plain, swapped]);
  const passed = firstTen(daily);`;

let compiled: ReturnType<typeof typeCheck>;
beforeAll(() => {
  compiled = typeCheck({
    ...FILLED.map(([rows]) => `${PRELUDE} const rows = ${rows}.apply(Fill.gaps('day'));`),
    unaware: PRELUDE + UNAWARE,
    byDay: `${PRELUDE} const rows = sales.apply(Count.perKey('day'));`,
    byRegion: `${PRELUDE} const rows = sales.apply(Count.perKey('region'));`,
  });
});

test.each(FILLED.map((each, index) => [...each, index]))('%s', (rows, schema, index) => {
  const expected = `day: date, ${schema}`.split(', ').sort();
  expect(compiled.errors(index)).toBe('');
  expect(
    compiled
      .hover(index)
      .replaceAll('"', '')
      .match(/\w+: [^;]+/g)
      .sort(),
  ).toEqual(expected);
  const { code } = transformSync(`${SETUP} return ${rows}.apply(Fill.gaps('day'));`, { loader: 'ts' });
  const { columns } = new Function(...Object.keys(keyfold), code)(...Object.values(keyfold));
  expect(columns.map(({ name, type, nullable }) => `${name}: ${type}${nullable ? '?' : ''}`).sort()).toEqual(expected);
});

test('the marker changes no assignment and no inference', () => {
  expect(compiled.errors('unaware')).toBe('');
  expect(compiled.hover('unaware')).toMatch(/^Collection<\{( \w+: "\w+";){4} \}>$/);
});

test('an editor shows the marker only where a key could have gaps', () => {
  expect(compiled.hover('byDay')).toBe('Collection<{ day: "date"; count: "integer"; }> & Fillable<"count">');
  expect(compiled.hover('byRegion')).toBe('Collection<{ region: "text"; count: "integer"; }>');
});
