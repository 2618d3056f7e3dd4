import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { CoGroupByKey, Combine, Create, Max, Normalize, param, Sum, table } from '../../src/index.js';
import { FOO_BAR } from '../conformance/reference.js';
import { database, fails, ROOT, run, sales } from '../support/fixtures.js';

describe('Create.of', () => {
  test('takes 100,000 elements, in order', async () => {
    const pairs = Array.from({ length: 100_000 }, (_, index) => [`k${index % 2}`, 100_000 - index]);
    const rows = await run(Create.of(pairs).apply(Normalize.perKey()));
    expect(rows.map((row) => row.value)).toEqual(pairs.map(([, value]) => value));
    expect([rows[1].norm_value, rows.at(-1).norm_value]).toEqual([1, 0]);
  });

  test("copies its input, and gives pairs a schema's own names", async () => {
    const pairs = [['a', 1]];
    const collection = Create.of(pairs, { region: 'text', units: 'real' });
    pairs[0][1] = 2;
    expect(await run(collection)).toEqual([{ region: 'a', units: 1 }]);
  });

  test.each([
    [() => Create.of([]), 'INVALID_ARGUMENT', /needs a schema/],
    [() => Create.of([1, 'a']), 'TYPE_MISMATCH', /holds integer values, but element 1 has "a"/],
    [() => Create.of([[1, 2, 3]]), 'INVALID_ARGUMENT', /Element 0 is an array of 3/],
    [() => Create.of([{ a: {} }]), 'TYPE_MISMATCH', /Element 0, column "a"/],
    [() => Create.of([1, null], { value: 'integer' }), 'TYPE_MISMATCH', /Element 1.*'integer\?'/],
    [() => Create.of(['2023-02-29'], { value: 'date' }), 'TYPE_MISMATCH', /Expected a date/],
    [() => Create.of([2n ** 63n]), 'TYPE_MISMATCH', /64 bits/],
  ])('refuses %s', fails);
});

describe('SQL', () => {
  test('a chain is one statement that reads as a person would write it', () => {
    const { sql, parameters } = sales
      .filter((c) => c.price.gt(3))
      .apply(Sum.perKey('region', 'units'))
      .apply(Max.globally('sum'))
      .toSQL();
    expect(parameters).toEqual([3]);
    expect(sql).toBe(`with "grouped" as (
  select sum("units") as "sum"
  from "sales"
  where "price" > ?
  group by "region"
)
select max("sum") as "max"
from "grouped"`);
  });

  test('values are bound, never spliced in', () => {
    const { sql, parameters } = sales
      .filter((c) => c.region.in(["'; drop table sales; --"]).and(c.units.minus(-77).gt(88)))
      .limit(99)
      .toSQL();
    expect(sql).not.toMatch(/drop|77|88|99/);
    expect(parameters).toEqual(["'; drop table sales; --", -77, 88, 99]);
  });

  test.each([
    [() => sales.limit(-1), 'INVALID_ARGUMENT', /whole number/],
    [() => sales.derive((c) => ({ x: c.units.dividedBy(0) })), 'INVALID_ARGUMENT', /divide by zero/],
    [() => sales.apply(Normalize.globally('units', { range: [1, 1] })), 'INVALID_ARGUMENT', /lower one first/],
    [() => sales.apply(Normalize.using(sales)), 'INVALID_ARGUMENT', /Normalize.fit/],
    [() => sales.filter((c) => c.day.gt('17/03/2024')), 'TYPE_MISMATCH', /2024-01-31/],
    [() => table('t', { a: 'text', A: 'text' }), 'NAME_COLLISION', /"a" and "A"/],
    [() => table('t', { 'a\0': 'text' }), 'INVALID_ARGUMENT', /NUL/],
    [() => run(Sum.globally()), 'INVALID_ARGUMENT', /Apply the transform/],
  ])('refuses %s', fails);
});

describe('parameters', () => {
  const above = Create.of([1, 5, 9]).filter((c) => c.value.gt(param('least', 'integer')));

  test('get their values later, without changing the pipeline', async () => {
    expect(await run(above.withParameters({ least: 5 }))).toEqual([{ value: 9 }]);
    expect(await run(above.withParameters({ least: 0 }).withParameters({ least: '1' }))).toHaveLength(2);
    await fails(run(above), 'MISSING_PARAMETER', /"least" has no value/);
  });

  test('are checked by name and type', async () => {
    await fails(() => above.withParameters({ lest: 1 }), 'INVALID_ARGUMENT', /Did you mean "least"/);
    await fails(
      () => above.withParameters({ least: '1 or 1=1' }),
      'TYPE_MISMATCH',
      /Parameter "least": Expected an integer/,
    );
  });
});

describe('a CombineFn', () => {
  const minMax = {
    createAccumulator: () => [Infinity, -Infinity],
    addInput: ([low, high], value) => [Math.min(low, value), Math.max(high, value)],
    mergeAccumulators: (all) => [Math.min(...all.map(([low]) => low)), Math.max(...all.map(([, high]) => high))],
    extractOutput: (both) => both,
  };
  const bounds = FOO_BAR.apply(Combine.perKey('key', { value: Combine.of(minMax) }));
  const withOutput = (extractOutput, outputType?) =>
    FOO_BAR.apply(Combine.globally({ out: Combine.of({ ...minMax, extractOutput, outputType }) }));

  test('finds the min and max of each key', async () => {
    expect(await run(bounds)).toEqual([
      { key: 'bar', value: [2, 9] },
      { key: 'foo', value: [1, 5] },
    ]);
  });

  test('co-grouped with its input reproduces Normalize', async () => {
    const groups = await run(CoGroupByKey.of({ values: FOO_BAR, bounds }));
    const byHand = groups.flatMap(({ key, values, bounds: [[min, max]] }) =>
      values.map((value) => ({ key, value, norm_value: (value - min) / (max - min) })),
    );
    expect(byHand).toEqual(await run(FOO_BAR.apply(Normalize.perKey()).orderBy('key')));
  });

  test('gets no missing values, and an empty accumulator for empty input', async () => {
    const none = Create.of([null]).apply(Combine.globally({ both: Combine.of(minMax) }));
    expect(await run(none)).toEqual([{ both: [Infinity, -Infinity] }]);
  });

  test('with an output type gives a column that later steps can use, and two can share a connection', async () => {
    const db = await database();
    const [span, low] = [
      withOutput(([a, b]) => b - a, 'integer').derive((c) => ({ more: c.out.plus(1) })),
      withOutput(([a]) => a),
    ];
    expect(await Promise.all([db.run(span), db.run(low)])).toEqual([[{ out: 8, more: 9 }], [{ out: 1 }]]);
  });

  test('is held to its type, and its own errors pass through', async () => {
    await fails(run(withOutput(() => new Map())), 'TYPE_MISMATCH', /plain JSON, not a Map/);
    await fails(run(withOutput(() => 0.5, 'integer')), 'TYPE_MISMATCH', /Expected an integer/);
    await expect(run(withOutput(() => JSON.parse('{')))).rejects.toThrow(SyntaxError);
  });
});

test('keyfold/dsl bundles for a browser with no Node module, and works there', async () => {
  const contents =
    "import { Count, table } from 'keyfold/dsl'; result.sql = table('t', { a: 'text' }).apply(Count.globally()).toSQL().sql;";
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: 'browser',
    write: false,
  });
  const result = {};
  (await import('node:vm')).runInNewContext(outputFiles[0].text, { result });
  expect(result.sql).toBe('select count(*) as "count"\nfrom "t"');
});
