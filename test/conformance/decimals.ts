import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Combine, Create, Sum, table } from '../../src/index.js';
import { fails, rowsOf } from '../support/fixtures.js';

/** Returns the number nearest to so many units of the scale's last decimal. */
const written = (units, scale) => Number(`${units}e-${scale}`);
const column = (values, type) =>
  Create.of(
    values.map((x) => ({ x })),
    { x: type },
  );
const derived = (rows, ...formulas) => formulas.reduce((all, formula) => all.derive(formula), rows);

const INVOICES = [
  { k: 'a', net: 0.1, tax: 0.2, gross: 0.3 },
  { k: 'a', net: 0.2, tax: 0.1, gross: 0.3 },
  { k: 'b', net: 1.1, tax: -1.1, gross: 0 },
  { k: 'b', net: 19.99, tax: null, gross: 19.99 },
];
const INVOICE = { k: 'text', net: 'decimal(2)', tax: 'decimal(2)?', gross: 'decimal(2)' };

export function decimals({ run, database, runs }) {
  const valuesOf = async (rows, formula) => (await run(rows.derive(`y = ${formula}`))).map(({ y }) => y);
  const invoices = Create.of(INVOICES, INVOICE);

  describe('decimals', () => {
    test.each([
      ['net + tax', [0.3, 0.3, 0, null]],
      ['gross - net', [0.2, 0.1, -1.1, 0]],
      ['net * tax', [0.02, 0.02, -1.21, null]],
      ['net * 3', [0.3, 0.6, 3.3, 59.97]],
      ['(tax + net) * -1', [-0.3, -0.3, 0, null]],
      ['net + tax = gross', [true, true, true, null]],
      ['net * 3 > 0.3', [false, true, true, true]],
      ['cast(net * 100 as integer)', [10, 20, 110, 1999]],
      ['cast(net + 0.2 as text)', ['0.3', '0.4', '1.3', '20.19']],
      ['cast(net / 3 as decimal(3))', [0.033, 0.067, 0.367, 6.663]],
      ['cast(net * 0.5 as decimal(1))', [0.1, 0.1, 0.6, 10]],
      ["cast('2.675' as decimal(2)) + net", [2.78, 2.88, 3.78, 22.67]],
    ])('%s is exact', async (formula, expected) => {
      expect(await valuesOf(invoices, formula)).toEqual(expected);
    });

    test('round takes a real that agrees with a half to 15 digits as that half', async () => {
      const values = [
        2.675,
        1.005,
        9.99499999999999,
        -2.675,
        -1.005,
        -0.001,
        0,
        999999999999.995,
        2 ** 53,
        1e300,
        -1e308,
      ];
      const rounded = [2.68, 1.01, 9.99, -2.68, -1.01, 0, 0, 1e12, 2 ** 53, 1e300, -1e308];
      for (const formula of ['round(x, 2)', 'cast(x as decimal(2))'])
        expect(await valuesOf(column(values, 'real'), formula)).toEqual(rounded);
    });

    test('arithmetic on aggregates stays exact', async () => {
      const totals = invoices.apply(Combine.perKey('k', ['net = sum(net)', 'top = max(net)', 'tax = min(tax)']));
      expect(await valuesOf(totals, 'net - top')).toEqual([0.1, 1.1]);
      expect(await valuesOf(totals, 'net * tax')).toEqual([0.03, -23.199]);
      expect(await valuesOf(invoices, 'running_sum(net) + 0.1')).toEqual([0.2, 0.4, 1.5, 21.49]);
      expect(await valuesOf(column([0.1, 0.2, null, 1e-7], 'decimal(7)?'), 'running_sum(x)')).toEqual([
        0.1, 0.3, 0.3, 0.3000001,
      ]);
    });

    test('sums, differences, products and rounding agree with BigInt arithmetic', async () => {
      const units = fc.bigInt(-(10n ** 7n), 10n ** 7n);
      const pairs = fc.array(fc.tuple(units, units), { minLength: 1, maxLength: 9 });
      const db = await database();
      const property = fc.asyncProperty(pairs, fc.integer({ min: 1, max: 7 }), async (all, scale) => {
        const schema = { a: `decimal(${scale})`, b: `decimal(${scale})` };
        const rows = all.map(([a, b]) => ({ a: written(a, scale), b: written(b, scale) }));
        await db.save(Create.of(rows, schema), 'pairs', { mode: 'replace' });
        const stored = table('pairs', schema);
        const formulas = ['plus = a + b', 'minus = a - b', 'times = a * b', `rounded = round(a, ${scale - 1})`];
        expect(await db.run(derived(stored, ...formulas))).toEqual(
          all.map(([a, b], index) => ({
            ...rows[index],
            plus: written(a + b, scale),
            minus: written(a - b, scale),
            times: written(a * b, 2 * scale),
            rounded: written((a + (a < 0 ? -5n : 5n)) / 10n, scale - 1),
          })),
        );
        const total = (of) => all.reduce((sum, [a, b]) => sum + of(a, b), 0n);
        expect(await db.run(stored.apply(Combine.globally(['s = sum(a)', 'p = sum(a * b)'])))).toEqual([
          {
            s: written(
              total((a) => a),
              scale,
            ),
            p: written(
              total((a, b) => a * b),
              2 * scale,
            ),
          },
        ]);
      });
      await fc.assert(property, { seed: 25, numRuns: Math.ceil(runs / 8) });
    });

    test.each([
      [0, 7, 0.5],
      [2, 19.99, 1.234],
      [15, 0.123456789012345, 1e-16],
    ])('a stored decimal(%i) keeps its scale, takes %d and refuses %d', async (scale, fits, finer) => {
      const db = await database();
      await db.save(column([fits, null], `decimal(${scale})?`), 'kept', { mode: 'replace' });
      const append = (x) => db.ingest([{ x }], { table: 'kept', mode: 'append' });
      for (const x of [-fits, 3, null, 1e20]) await append(x);
      await fails(append(finer), 'SCHEMA_MISMATCH', new RegExp(`is decimal\\(${scale}\\)`));
      await fails(db.save(column([Infinity], 'real'), 'kept', { mode: 'append' }), 'SCHEMA_MISMATCH', /cannot hold/);
      expect((await rowsOf(db, 'kept')).map(({ x }) => x)).toEqual([fits, null, -fits, 3, null, 1e20]);
      const { columns } = (await db.tables()).find(({ name }) => name === 'kept');
      expect(columns).toEqual([{ name: 'x', type: 'real', nullable: true, scale }]);
    });

    test('every number of 15 digits is stored as it is', async () => {
      const db = await database();
      const units = fc.sample(fc.bigInt(1n - 10n ** 15n, 10n ** 15n - 1n), { seed: 25, numRuns: 500 });
      for (const scale of [2, 9, 15]) {
        const values = units.map((each) => written(each, scale));
        for (const mode of ['replace', 'append']) await db.save(column(values, `decimal(${scale})`), 'long', { mode });
        expect((await rowsOf(db, 'long')).map(({ x }) => x)).toEqual([...values, ...values]);
      }
    });

    test('an append can add a decimal column, and leaves a real one real', async () => {
      const db = await database();
      await db.save(Create.of([{ net: 1 / 3 }]), 'grown', { mode: 'replace' });
      await db.save(invoices, 'grown', { mode: 'append' });
      const grown = await db.table('grown');
      expect((await db.run(grown)).map(({ net }) => net)).toEqual([1 / 3, 0.1, 0.2, 1.1, 19.99]);
      expect((await db.run(grown.derive('y = gross - tax'))).map(({ y }) => y)).toEqual([null, 0.1, 0.2, 1.1, null]);
    });

    test('a column that does not guarantee its declared scale is tested', async () => {
      const db = await database();
      for (const type of ['real', 'decimal(3)']) {
        await db.save(column([0.1, 0.2, -1.234], type), 'loose', { mode: 'replace' });
        const declared = table('loose', { x: 'decimal(2)' });
        const message = /is declared as decimal\(2\), but holds -1.234. Declare more decimals/;
        await fails(db.run(declared.apply(Sum.globally('x'))), 'SCHEMA_MISMATCH', message);
        expect(await db.run(table('loose', { x: 'decimal(3)' }).apply(Sum.globally('x')))).toEqual([{ sum: -0.934 }]);
      }
    });
  });
}

/** `bare` runs a statement around keyfold and gives rows as arrays. `options` follow a table's columns. */
export async function expectNativeDecimals(db, dialect, bare, options = '') {
  await bare(`create table priced (id integer, a decimal(10, 2), wide decimal(38, 10)) ${options}`);
  await bare('insert into priced values (1, 0.10, 12345678.91), (2, 0.20, 87654321.07), (3, 99999999.99, 5555555.57)');
  const priced = await db.table('priced');
  const scalesOf = async (name) =>
    (await db.tables()).find((each) => each.name === name).columns.map(({ scale }) => scale);
  expect(await scalesOf('priced')).toEqual([undefined, 2, 10]);

  for (const pipeline of [
    derived(priced, 's = a + 0.2', 'p = a * a', 'q = a / 3', 'r = round(a, 1)', 'n = -a', 'w = wide * 2').orderBy('id'),
    priced.filter('a + 0.2 = 0.3').select('id'),
    priced.apply(Combine.globally(['s = sum(a)', 'm = mean(a)', 'h = median(a)', 'top = max(a)', 'p = sum(a * id)'])),
  ]) {
    const { sql, parameters } = pipeline.toSQL({ dialect });
    expect((await bare(sql, parameters)).map((row) => row.map(Number))).toEqual(
      (await db.run(pipeline)).map(Object.values),
    );
  }

  // These have more than 15 digits at their scale, which must cost them nothing.
  const asReal = table('priced', { id: 'integer?', wide: 'real?' });
  for (const shape of [
    (rows) => derived(rows, 'x = wide + 0', 'y = wide * 3').select('id', 'x', 'y').orderBy('id'),
    (rows) => rows.apply(Combine.globally(['s = sum(wide)', 'p = sum(wide * 3)'])),
  ])
    expect(await db.run(shape(priced))).toEqual(await db.run(shape(asReal)));

  await fails(
    db.ingest([{ id: 4, a: 1e8, wide: 1 }], { table: 'priced', mode: 'append' }),
    'SCHEMA_MISMATCH',
    /too large/,
  );
  await db.save(column([0.5], 'decimal(2)'), 'saved', { mode: 'replace' });
  expect(String(await bare(`select cast(x * 3 - 1.4 as text) from saved`))).toMatch(
    dialect === 'clickhouse' ? /^0.1/ : /^0.10$/,
  );
  for (const mode of ['replace', 'append'])
    await fails(db.save(column([1e36], 'decimal(2)'), 'saved', { mode }), 'SCHEMA_MISMATCH', /too large/);
  expect(await rowsOf(db, 'saved')).toEqual([{ x: 0.5 }]);
}
