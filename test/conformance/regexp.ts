import fc from 'fast-check';
import { RE2JS } from 're2js';
import { describe, expect, test } from 'vitest';
import { Count, Create, param, parseQuery, stringifyQuery } from '../../src/index.js';
import { fails } from '../support/fixtures.js';

const texts = (...values) =>
  Create.of(
    values.map((s) => ({ s })),
    { s: 'text?' },
  );

const ATOMS = String.raw`a a a b b c A é . . \. - \d \w \W \s [ab] [^a] [a-c1] [[:upper:]] \pL \n 😀`.split(' ');
const { pattern: patterns } = fc.letrec((tie) => ({
  pattern: fc
    .array(fc.array(tie('piece'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
    .map((choices) => choices.map((pieces) => pieces.join('')).join('|')),
  piece: fc.oneof(
    { maxDepth: 2, depthIdentifier: 'pattern' },
    { weight: 8, arbitrary: fc.tuple(fc.constantFrom(...ATOMS), tie('count')).map((parts) => parts.join('')) },
    { weight: 1, arbitrary: fc.constantFrom('^', '$', '\\b') },
    {
      weight: 3,
      arbitrary: fc
        .tuple(fc.constantFrom('(', '(', '(?:', '(?i:', '(?s:', '(?m:'), tie('pattern'), fc.constant(')'), tie('count'))
        .map((parts) => parts.join('')),
    },
  ),
  count: fc.constantFrom('', '', '', '', '*', '+', '+', '?', '*?', '+?', '{2}', '{1,2}'),
}));

/** `regexp` is 'none' where the connection can register no function. */
export function regularExpressions({ run, database, runs, regexp }) {
  const cells = async (collection) => (await run(parseQuery(stringifyQuery(collection)))).flatMap(Object.values);
  const orRefusal = (result) =>
    result.catch((error) => {
      expect(error).toMatchObject({ code: 'UNSUPPORTED', message: expect.stringMatching(/^(Post|Click).* regexp_/) });
      return undefined;
    });

  describe('regular expressions', () => {
    if (regexp === 'none') {
      test('are refused by name', () =>
        fails(run(texts('a').filter("regexp_matches(s, 'a')")), 'UNSUPPORTED', /regexp_matches.* cannot register/));
      return;
    }

    test.each([
      [String.raw`regexp_extract(s, 'E\d+')`, 'got E42, then E7', 'E42'],
      [String.raw`regexp_extract(s, 'code=(?P<code>\w+)', 1)`, 'code=é1 code=a_1é', 'a_1'],
      [String.raw`regexp_extract(s, '(.*)@(.*)\.com', 2)`, 'a@b@c.com.com', 'c.com'],
      [String.raw`regexp_extract(s, '\[(.*?)\]', 1)`, '[a] [b]', 'a'],
      [String.raw`regexp_extract(s, '(GET|POST|PUT) (\S+)', 2)`, 'PUT /a?b 200', '/a?b'],
      [String.raw`regexp_extract(s, '-?\d+(\.\d+)?')`, 'x-1.50.2', '-1.50'],
      [String.raw`regexp_extract(s, '\p{Greek}+')`, 'abγδe', 'γδ'],
      [String.raw`regexp_extract(s, '\Qa.\E+')`, 'ab a..', 'a..'],
      [String.raw`regexp_extract(s, '\bE.*?;')`, 'SE1; E2; E3;', 'E2;'],
      ["regexp_extract(s, '(?U)a+')", 'aaa', 'a'],
      ["regexp_extract(s, '^.')", '😀a', '😀'],
      ["regexp_extract(s, 'x')", 'a', null],
      ["regexp_extract(s, 'a(x)?', 1)", 'a', null],
      ["regexp_extract(s, 'x*')", 'a', null],
      ["regexp_matches(s, 'a.b')", 'a\nb', false],
      ["regexp_matches(s, '(?s)a.b')", 'a\nb', true],
      ["regexp_matches(s, 'a$')", 'a\n', false],
      ["regexp_matches(s, '(?m)^b$')", 'a\nb\nc', true],
      ["regexp_matches(s, '(?i)^éσk$')", 'ÉςK', true],
      ["regexp_matches(s, '(?i)[^k]')", 'K', false],
      ["regexp_matches(s, 'a|ab')", 'ab', true],
      ["regexp_matches(s, 'abc😀?')", 'abc', true],
      ["regexp_matches(s, '')", '', true],
      ["regexp_matches(s, '^a{,2}[]x]$')", 'a{,2}]', true],
      ["regexp_matches(s, '100%_')", '100ab', false],
      [String.raw`regexp_matches(s, '\d|\s|\w')`, '٣\u00a0\vé', false],
      [String.raw`regexp_matches(s, '\bcat\b')`, 'écaté', true],
      [String.raw`regexp_matches(s, '\Bat')`, 'at', false],
      ["not regexp_matches(s, '(a+)+$')", `${'a'.repeat(5000)}!`, true],
      [String.raw`regexp_replace(s, '\d+', 'N')`, 'a1 b22', 'aN bN'],
      [String.raw`regexp_replace(s, '(\w+) (\w+)', '\2\\\1 $1&\0')`, 'a b', String.raw`b\a $1&a b`],
      ["regexp_replace(s, '^a', '')", 'aaa', 'aa'],
      [String.raw`regexp_replace(s, 'a(x)?', '<\1>')`, 'aax', '<><x>'],
    ])('%s', async (formula, text, value) => {
      expect(await cells(texts(text, null).derive(`s = ${formula}`))).toEqual([value, null]);
    });

    test.each([
      ["regexp_extract(s, 'a|ab')", 'a'],
      ["regexp_extract(s, '(a.*?)(c*)', 1)", 'a'],
      ["regexp_extract(s, '(?:(a)|b)+', 1)", 'a'],
      ["regexp_replace(s, 'b*', '-')", '-a-c-'],
      ["regexp_extract(s, 'a{1,300}')", 'a'],
    ])("%s gives RE2's answer or is refused", async (formula, value) => {
      expect([[value], undefined]).toContainEqual(await orRefusal(cells(texts('abc').derive(`s = ${formula}`))));
    });

    test('a pattern may be a parameter, and its result a key', async () => {
      const counts = texts('E1 x', 'y E1', 'E2', 'none')
        .derive((c) => ({ code: c.s.regexpExtract(param('pattern', 'text'), 1) }))
        .apply(Count.perKey('code'));
      expect(await cells(counts.withParameters({ pattern: 'E(\\d)' }))).toEqual(['1', 2, '2', 1, null, 1]);
      await fails(run(counts.withParameters({ pattern: 'E(' })), 'INVALID_ARGUMENT', /never closed/);
    });

    test('random patterns find what the library finds, unless they are refused', async () => {
      const letters = fc.constantFrom(...'aaabbcAé.-1 \n😀');
      const subjects = fc.sample(fc.string({ unit: letters, maxLength: 8 }), { seed: 1, numRuns: 60 });
      const samples = fc.sample(patterns, { seed: 2, numRuns: Number(process.env.FUZZ_RUNS ?? runs / 4) });
      const [db, rows] = [await database(), texts(...subjects)];
      let answered = 0;
      for (const source of samples) {
        const pattern = RE2JS.compile(source);
        const group = Math.min(1, pattern.groupCount());
        const found = subjects.map((subject) => Array.from(pattern.matchAll(subject)));
        const marked = found.map((matches, index) =>
          matches
            .filter(
              (match, place) => match[0] || matches[place - 1]?.index + matches[place - 1]?.[0].length !== match.index,
            )
            .reduceRight(
              (text, match) =>
                `${text.slice(0, match.index)}<${match[group] ?? ''}>${text.slice(match.index + match[0].length)}`,
              subjects[index],
            ),
        );
        for (const [make, expected] of [
          [(s) => s.regexpMatches(source), found.map((matches) => matches.length > 0)],
          [(s) => s.regexpExtract(source, group), found.map(([match]) => match?.[group] || null)],
          [(s) => s.regexpReplace(source, `<\\${group}>`), marked],
        ]) {
          const result = await orRefusal(db.run(rows.derive((c) => ({ s: make(c.s) }))));
          if (!result) continue;
          const wrong = subjects
            .map((subject, at) => [subject, result[at].s, expected[at]])
            .find(([, a, b]) => a !== b);
          expect.soft(wrong, `${make} of ${source}`).toBeUndefined();
          answered++;
        }
      }
      expect(answered).toBeGreaterThan(1.25 * samples.length);
    });
  });
}
