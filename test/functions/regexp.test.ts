import fc from 'fast-check';
import { RE2JS } from 're2js';
import { expect, test } from 'vitest';
import { parsePattern } from '../../src/functions/regexp/pattern.js';
import { table } from '../../src/index.js';

test('a pattern is valid, and has its groups, exactly as the library says', () => {
  const tokens = String.raw`a é 😀 1 0 , - : ( ( ) ) (?: (?i) (?s-m: (?P<n> (?<m> (? [ [ ] ] ^ $ . | * + ? { } {2} {2,} {3,1} {40} {01} \ \d \W \b \z \Z \pL \p{Greek} \p{^Lu} \p{No} \p{Nope} \x41 \x{1F600} \Q \E \. \_ [:alpha:] [:nope:]`;
  const source = fc.string({ unit: fc.constantFrom(...tokens.split(' ')), maxLength: 6 });
  const groupsBy = (count) => {
    try {
      return count();
    } catch {
      return 'invalid';
    }
  };
  // RE2 lets a count after a flag repeat what stands before that flag, which is more likely a slip.
  const samples = fc.sample(source, { seed: 1, numRuns: 10_000 }).filter((each) => !/\(\?i?\)[*+?{]/.test(each));
  const outcomes = samples.map((each) => ({
    each,
    own: groupsBy(() => parsePattern(each).groups),
    library: groupsBy(() => RE2JS.compile(each).groupCount()),
  }));
  expect(outcomes.filter(({ own, library }) => own !== library).slice(0, 20)).toEqual([]);
  expect(outcomes.filter(({ own }) => own !== 'invalid').length).toBeGreaterThan(2000);
});

test.each([
  [String.raw`\b(?:error|err) (\d{2,})`, undefined],
  [String.raw`[\w.]+@([a-z]+(?:\.[a-z]+)+)`, undefined],
  [String.raw`.*(WARN|ERROR)-\d+`, undefined],
  ['(err|error)', /longest match/],
  [String.raw`(.*?)(\d+)`, /longest match/],
  [String.raw`(\w)+`, /repeated group/],
  ['(a{300})', /up to 255/],
])('PostgreSQL is asked for %s only if it must agree', (pattern, refusal) => {
  const compile = () =>
    table('t', { s: 'text' })
      .derive((c) => ({ s: c.s.regexpExtract(pattern, 1) }))
      .toSQL({ dialect: 'postgres' }).sql;
  if (refusal) expect(compile).toThrow(refusal);
  else expect(compile()).toContain('regexp_match(');
});
