import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { quantileOf, removeRepeats } from '../../../src/columnar/order-statistics.js';
import { Spill } from '../../../src/exec/states/spill.js';
import { VALUE_LIMITS, ValueStore } from '../../../src/exec/states/value-store.js';
import { scratch } from '../../support/fixtures.js';
import { quantile } from '../../support/model.js';

const LIMITS = { ...VALUE_LIMITS, pendingValues: 16 };
const OWN = Int32Array.of(2, 0, 1);

function fill(store, rows) {
  const list = { values: Float64Array.from(rows, ([, value]) => value), dictionary: undefined };
  return store.merge({ groups: Int32Array.from(rows, ([group]) => group), lists: [list] }, OWN, 3) ?? store.finish();
}

test('any groups give their quantiles and distinct values, from memory and from the temporary file', () => {
  const cents = fc.integer({ min: -300, max: 300 }).map((each) => each / 100);
  const kinds = [fc.integer({ min: -5, max: 5 }), fc.integer(), cents, fc.double({ min: -1e200, max: 1e200 })];
  const rows = fc
    .constantFrom(...kinds)
    .chain((value) => fc.array(fc.tuple(fc.nat(2), value), { maxLength: 200, size: 'max' }));
  let spilled = 0;
  const property = fc.property(rows, fc.subarray([0, 1, 2]), fc.boolean(), (all, groups, ignoresRepeats) => {
    const spill = new Spill(100);
    const store = new ValueStore([ignoresRepeats], spill, LIMITS);
    expect(fill(store, all)).toBeUndefined();
    const values = all.flatMap(([group, value]) =>
      groups.includes(OWN[group]) && !Number.isNaN(value) ? value + 0 : [],
    );
    expect(removeRepeats(store.valuesOf(0, groups))).toBe(new Set(values).size);
    for (const fraction of ignoresRepeats || values.length === 0 ? [] : [0, 0.5, 0.95, 1])
      expect(quantileOf(store.valuesOf(0, groups), fraction)).toBe(quantile(values, fraction));
    spilled += spill.fileBytes;
  });
  fc.assert(property, { seed: 29, numRuns: 300 });
  expect(spilled).toBeGreaterThan(0);
});

const rowsOf = (valueAt) => Array.from({ length: 400 }, (_, row) => [0, valueAt(row)]);

test('past its limit it gives up, but values that repeat count once where they may', () => {
  const storeOf = (ignoresRepeats) => new ValueStore([ignoresRepeats], new Spill(), { ...LIMITS, listValues: 100 });
  expect(
    fill(
      storeOf(false),
      rowsOf((row) => row % 2),
    ).reason.code,
  ).toBe('too_many_keys');
  expect(
    fill(
      storeOf(true),
      rowsOf((row) => row % 2),
    ),
  ).toBeUndefined();
});

test('it gives up where no temporary file can be written', () => {
  const missing = scratch()('missing');
  for (const name of ['TMPDIR', 'TEMP']) vi.stubEnv(name, missing);
  const declined = fill(
    new ValueStore([false], new Spill(0), LIMITS),
    rowsOf((row) => row),
  );
  vi.unstubAllEnvs();
  expect(declined.reason.message).toMatch(/no temporary file/);
});
