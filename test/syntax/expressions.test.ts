import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyfoldError, parseQuery, stringifyQuery, table } from '../../src/index.js';
import { fails, sales } from '../support/fixtures.js';

test.each([
  ['price >', 7, /Expected a column or a value, not the end/],
  ['prize > 3', 0, /Did you mean "price"/],
  ['region = north', 9, /single quotes/],
  ["region = 'north", 9, /never closed/],
  ["units > 3 and price > 'x'", 20, /Cannot mix the real column "price"/],
  ['price = null', 8, /is null/],
  ['units > 3 && price > 1', 10, /Write and/],
  ['units > 3; drop table sales', 9, /Unexpected ";"/],
  ['units in (select 1)', 10, /no column "select"/],
  ["load_extension('x')", 0, /no function/],
  ['sum(units) > 3', 0, /price_sum/],
  ['mnth(day) = day', 0, /Did you mean "month"/],
  ['regex_extract(region)', 0, /Did you mean "regexp_extract"\? The functions are listed in/],
  ['url_extract(region)', 0, /no function "url_extract". The functions are listed in/],
  ['stddev_all(units)', 0, /no function "stddev_all". The functions are listed in/],
  ['now() > day', 0, /Write today\(\)/],
  ["today('Mars') > day", 0, /no time zone "Mars"/],
  ['today(1, 2) > day', 0, /at most 1 value/],
  ['price is distinct 3', 18, /Expected "from"/],
  ["format_date(day, '%Y-%q')", 0, /no field "%q". The fields are %Y/],
  ['regexp_matches(region, product)', 0, /fixed text or a parameter/],
  ["regexp_matches(region, '(a')", 0, /a \( is never closed/],
  ["regexp_matches(region, 'a(?=b)')", 0, /no lookahead/],
  ["regexp_matches(region, '(a)\\1')", 0, /no backreferences/],
  ["regexp_matches(region, '*.csv')", 0, /\* has nothing to repeat/],
  ["regexp_extract(region, 'a', 1)", 0, /has 0 groups/],
  ["regexp_replace(region, '(a)', '\\2')", 0, /no group 2/],
  ["regexp_replace(region, 'a', '\\n')", 0, /write \\1 for a group/],
  ['(units > 3', 10, /Expected "\)"/],
  ['units 3', 6, /Expected an operator/],
  [':a = :b', 0, /type of this parameter/],
])('%s is refused at its spot', (text, spot, message) => {
  expect(() => sales.filter(text)).toThrow(message);
  expect(() => sales.filter(text)).toThrow(`\n  ${text}\n  ${' '.repeat(spot)}^`);
});

test('names take any letter case and three kinds of quotes', () => {
  const odd = table('t', { 'a "b"': 'integer', 'x]': 'integer', and: 'integer', 'user.Âge': 'integer' });
  const { sql } = odd.filter('"a ""b""" > [x]]] AND `and` = USER.âge').toSQL();
  expect(sql).toContain('where "a ""b""" > "x]"\n  and "and" = "user.Âge"');
});

test.each([
  ['brackets', `${'('.repeat(50_000)}units`],
  ['negations', `${'not '.repeat(50_000)}true`],
  ['a sum', `units${' + 1'.repeat(50_000)} > 0`],
  ['calls', `${'bin('.repeat(400)}units${', 2)'.repeat(400)} > 0`],
  ['ranges', `true${' between true and true'.repeat(60)}`],
])('the depth of %s is limited', (_, text) => fails(() => sales.filter(text), 'LIMIT_EXCEEDED', /nested too deeply/));

test('any run of tokens is refused in words, or survives printing', () => {
  const words =
    "units price region day 1 -1 2.5 1e999 'a' '2024-01-01' :p true + - * / = < and or not is null in between like ( ) , abs( month( coalesce( round( cast( as real".split(
      ' ',
    );
  const token = fc.oneof(fc.constantFrom(...words), fc.constantFrom('units', '-', '1', '(', ')'));
  let accepted = 0;
  const property = fc.property(fc.array(token, { minLength: 1, maxLength: 7 }), (tokens) => {
    let derived = sales;
    try {
      derived = sales.derive(`x = ${tokens.join(' ')}`);
    } catch (error) {
      return error instanceof KeyfoldError;
    }
    accepted++;
    expect(parseQuery(stringifyQuery(derived)).plan).toEqual(derived.plan);
  });
  fc.assert(property, { seed: 3, numRuns: 8000 });
  expect(accepted).toBeGreaterThan(300);
});
