import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Combine, Create, Sum, snapshot, stringifyQuery } from '../../src/index.js';
import { database, fails } from '../support/fixtures.js';

const rows = Create.of([
  { a: 1, b: 3, p: null, ok: true },
  { a: 2, b: 3, p: 5, ok: false },
  { a: 2, b: 1, p: 5, ok: true },
]);
const both = (x, y) => x && y;
const fail = () => {
  throw new Error('no such column');
};

/** Compiled here, so that no transpiler or formatter changes the spelling that is under test. */
const callbackOf = (source) => new Function('both', 'fail', 'name', 'least', `return ${source}`)(both, fail, 'a', 1);
const build = (source) =>
  /=> \(\{ x/.test(source) ? rows.derive(callbackOf(source)) : rows.filter(callbackOf(source));

async function warningsOf(collection) {
  const heard = [];
  await (await database(undefined, { onWarning: (message) => heard.push(message) })).run(collection);
  return heard.join('\n');
}

describe("JavaScript's own logic on expressions", () => {
  test.each([
    ['(c) => c.a.gt(1) && c.b.gt(2)', 'a > 1'],
    ['({ a, b }) => a.gt(1) && b.gt(2)', 'a > 1'],
    ['(c) => c.ok && c.b.gt(2)', 'ok'],
    ['(c) => c.a.in([1]) && c.b.gt(2) && c.ok', 'a in (1)'],
    ['(c) => both(c.a.gt(1), c.b.gt(2))', 'a > 1'],
    ['(c) => both(c.ok, c.b.gt(2)).not()', 'ok'],
    ['(c) => c.ok.or(both(c.a.gt(1), c.b.gt(2)))', 'a > 1'],
    ['((c) => c.a.gt(1) && c.b.gt(2)).bind(null)', 'a > 1'],
    ['function (row) { const { b } = row, big = row.a.gt(1); return big && b.gt(2); }', 'a > 1'],
    ['(c) => { if (c.a.gt(1)) return c.ok; return c.ok.not(); }', 'a > 1'],
    ['(c) => c.ok.and(!c.a.gt(1))', 'a > 1'],
    ['(c) => ({ x: !c.ok })', 'ok'],
    ['(c) => ({ x: c.a.gt(1) ? 1 : 0 })', 'a > 1'],
    ['(c) => ({ x: c.ok ? c.a : c.b })', 'ok'],
  ])('is refused where the mistake is certain: %s', (source, condition) =>
    fails(() => build(source), 'INVALID_ARGUMENT', `tested "${condition}" in JavaScript`),
  );

  test('is refused in the condition of a measure', () =>
    fails(
      () => rows.combine([], (c) => ({ n: Sum.of(c.a, { where: both(c.a.gt(1), c.ok) }) })),
      'INVALID_ARGUMENT',
      'tested "a > 1" in JavaScript',
    ));

  test('a callback runs once unless it is suspect, and one that stores or varies its conditions still works', async () => {
    let runs = 0;
    rows.filter((c) => c.a.gt(runs++));
    expect(runs).toBe(1);

    let [stored, calls] = [undefined, 0];
    rows.filter((c) => {
      stored = c.a.gt(1);
      return c.b.gt(calls++);
    });
    expect(await (await database()).run(rows.filter(() => stored))).toHaveLength(2);
    const nested = rows.filter((c) => {
      const big = c.a.gt(1);
      rows.filter(() => big);
      return c.ok;
    });
    expect(await warningsOf(nested)).toBe('');
  });

  test.each([
    ['({ a: first, b }) => first.gt(1) || b.gt(2)', 'alternative to "a > 1"'],
    ['(c) => c.a.eq(1) || c.a.eq(2)', 'alternative to "a = 1"'],
    ['(c) => ({ x: c.p ?? 0 })', 'alternative to "p"'],
    ['(c) => ({ x: c.p || c.a })', 'alternative to "p"'],
    ['(c) => ({ x: c.p.plus(1) ?? 0 })', 'a.coalesce(b)'],
    ['(c) => c.ok.and(c.a === c.b)', 'built "a" and left it out'],
    ['(c) => c.a && c.b.gt(2)', 'built "a" and left it out'],
    ['(c) => ({ x: c.p === null })', 'built "p" and left it out'],
    ['(c) => { const low = c.a.lt(2), high = c.a.gt(1); return least ? high : low; }', 'built "a < 2" and left it out'],
    ['(c) => ({ a: c.a.gt(1), b: c.b.gt(1) })[name]', 'built "b > 1" and left it out'],
    ['(c) => { if (!c.ok) fail(); return c.a.gt(1); }', 'built "ok" and left it out'],
  ])('is warned of where it is not, and the pipeline runs: %s', async (source, warning) =>
    expect(await warningsOf(build(source))).toContain(warning),
  );

  test.each([
    '(c) => (least ? c.a.gt(least || 1) : c.b.eq(2))',
    '(c) => least && c.a.gt(least)',
    "(c) => c.a.cast('text').eq('c.a.eq(1) && b')",
    '(c) => c.ok && c.ok.not()',
    '(c) => c.a && c.b && c.a.gt(c.b)',
    '(c) => { if (!c.ok) fail(); return c.ok; }',
    '(c) => { const extra = c.a.gt(1); return extra ? extra.and(c.ok) : c.ok; }',
    '(c) => [c.a.gt(1), undefined, c.ok].filter(Boolean).reduce((all, one) => (all ? all.and(one) : one), undefined)',
    '(c) => c.a.in([{ n: 2, ok: true }].filter((c) => c.ok && c.n.toString() && c.n === 2).map((c) => c.n))',
    '({ p }) => (p === null || p === void 0 ? void 0 : p.gt(1))',
    '(c) => c.p?.gt(1) ?? fail()',
    '(c) => ({ x: c.a ?? 0 })',
    '(c) => ({ x: c.p?.abs() ?? 0 })',
    '(c) => (c[name] ?? fail()).gt(1)',
    '(c) => [c.a.gt(least ?? 0), c.ok, c.p.gt(1)].filter(Boolean).reduce((all, one) => all.and(one))',
  ])('passes in silence where nothing is lost: %s', async (source) => expect(await warningsOf(build(source))).toBe(''));

  test('a pipeline that meets no database warns through the process', () => {
    const emitted = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => emitted.mockRestore());
    const doubtful = build('(c) => [c.a.gt(1), c.b.gt(2)][1]').limit(1);
    for (const use of [() => doubtful.toSQL(), () => snapshot(doubtful), () => stringifyQuery(doubtful)]) use();
    expect(emitted.mock.calls).toEqual(Array(3).fill([expect.stringContaining('"a > 1"'), 'KeyfoldWarning']));
  });
});

test('a CombineFn that is passed as in Beam gets the right form', () => {
  const fn = { addInput: (sum, value) => sum + value };
  for (const args of [[fn], ['id', fn]]) expect(() => Combine.globally(...args)).toThrow("Combine.of(fn, 'units')");
  for (const args of [
    ['a', fn],
    ['a', 'b', fn],
  ])
    expect(() => Combine.perKey(...args)).toThrow("Combine.of(fn, 'units')");
});
