/** Answers that are right by the rules, and that would mislead in silence. */
import { describe, expect, test } from 'vitest';
import { Create } from '../../src/index.js';
import { keyfold } from '../support/cli.js';
import { database, scratch } from '../support/fixtures.js';

describe('a cast of text', () => {
  const query = (...flags) => keyfold(['query', '-', ...flags], { stdin: 'k,v\na,900\nb,"1,200"\nb,Unknown\nb,\n' });

  test.each([
    [
      ['--derive', 'x = cast(v as real)', '--mean', 'x'],
      /cast\(v as real\) made 2 values missing, such as "1,200", "Unknown".*--type v=real/,
    ],
    [['--where', 'cast(v as integer) > 5', '--count'], /2 values missing/],
    [['--derive', 'x = cast(v as real)', '--where', "x > 5 and v <> 'Unknown'"], /1 value missing, such as "1,200"\./],
    [['--derive', "x = coalesce(cast(v as date), date '2024-01-01')"], /3 values missing/],
    [['--derive', 'x = cast(v as real)', '--where', "k = 'a'"], /^(?!.*cast)/s],
    [['--where', 'cast(v as real) is null'], /^(?!.*cast)/s],
  ])('says what it lost: %j', async (flags, warning) => {
    expect(await query(...flags)).toMatchObject({ code: 0, stderr: expect.stringMatching(warning) });
  });

  test('and its remedy reads the value', async () => {
    expect((await query('--type', 'v=real', '--null', 'Unknown', '--mean', 'v')).stdout).toBe('v_mean\n1050\n');
  });
});

describe('times beside a bare date', () => {
  const stdin = 't,d\n2024-01-30 10:00,2024-01-30\n2024-01-31 09:00,2024-01-31\n';
  const count = (where, ...flags) => keyfold(['query', '-', '--count', '--where', where, ...flags], { stdin });

  test.each([
    ["t between '2024-01-01' and '2024-01-31'", 1, 'left out'],
    ["t = '2024-01-31'", 0, 'left out'],
    ["t in ('2024-01-31')", 0, 'left out'],
    ["'2024-01-31' >= t", 1, 'left out'],
    ['t <= d', 0, 'left out'],
    ["t > '2024-01-30'", 2, 'let in'],
  ])('%s keeps its result, with a warning', async (where, expected, effect) => {
    expect(await count(where)).toMatchObject({
      stdout: `count\n${expected}\n`,
      stderr: expect.stringMatching(`warning: .*${effect}.*day\\(t\\)`),
    });
  });

  test('also through a parameter', async () => {
    expect((await count('t <= :last', '--param', 'last=2024-01-31')).stderr).toContain('day(t)');
  });

  test.each([
    "t >= '2024-01-01' and t < '2024-02-01'",
    "day(t) between '2024-01-01' and '2024-01-31'",
    "t <= '2024-01-31 09:00'",
    "d <= '2024-01-31'",
  ])('%s needs none', async (where) =>
    expect(await count(where)).toEqual({ code: 0, stdout: 'count\n2\n', stderr: '' }),
  );

  test('in code it is a hint, for those who ask', async () => {
    const heard = [];
    const db = await database(undefined, {
      onWarning: () => heard.push('warning'),
      onHint: () => heard.push('hint'),
    });
    await db.run(Create.of([new Date(0)]).filter((c) => c.value.lte('2024-01-31')));
    expect(heard).toEqual(['hint']);
  });
});

describe('rows of another convention', () => {
  const CASES = [
    ['12%', '12', /plain numbers here, but its earlier rows had percentages\. 12% is stored as 0\.12/],
    ['12', '12%', /percentages here, but its earlier rows had plain numbers/],
    ['$5', '€5', /amounts in € here, but its earlier rows had amounts in \$/],
    ['"1.200,5"', '1.200', /decimal points here, but its earlier rows had decimal commas/],
    ['31/01/2024', '01/31/2024', /order mdy here, but its earlier rows had dates in the order dmy/],
    ['2024-01-31 10:00Z', '2024-01-31 10:00', /without a zone here, but its earlier rows had times with a zone/],
  ];

  test.each(CASES)('%s and then %s gets a note, in an append or in one load', async (first, second, note) => {
    const file = scratch();
    const [a, b, none] = [first, second, ''].map((cell, index) => file(`${index}.csv`, `k,v\nx,${cell}\n`));
    const append = async (path) =>
      (await keyfold(['ingest', path, '--db', file('a.db'), '--table', 't', '--append'])).stderr;
    for (const path of [none, a, none, a]) expect(await append(path)).not.toContain('earlier rows');
    for (const path of [b, b]) expect(await append(path)).toMatch(note);
    expect((await keyfold(['query', a, b])).stderr).toMatch(note);
  });

  test('and so do both in one column', async () => {
    expect((await keyfold(['query', '-'], { stdin: 'v\n12%\n12\n' })).stderr).toContain(
      '1 number without a percent sign',
    );
  });
});
