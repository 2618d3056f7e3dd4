import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import stringWidth from 'string-width';
import { describe, expect, test, vi } from 'vitest';
import { progressBar } from '../../../src/cli/output/progress.js';
import { LineWriter } from '../../../src/present/line-writer.js';
import { keyfold } from '../../support/cli.js';
import { scratch } from '../../support/fixtures.js';

const show = (stdin, flags = [], options = {}) => keyfold(['query', '-', ...flags], { stdin, ...options });
const ODD = 'k,2024,x\n"a|*b"" c",9007199254740993,inf\n,1,0.1\n';

describe('formats', () => {
  test.each([
    ['csv', 'k,2024,x\n"a|*b"" c",9007199254740993,Infinity\n,1,0.1\n'],
    ['tsv', 'k\t2024\tx\n"a|*b"" c"\t9007199254740993\tInfinity\n\t1\t0.1\n'],
    ['jsonl', '{"k":"a|*b\\" c","2024":9007199254740993,"x":"Infinity"}\n{"k":null,"2024":1,"x":0.1}\n'],
    ['json', '[\n{"k":"a|*b\\" c","2024":9007199254740993,"x":"Infinity"},\n{"k":null,"2024":1,"x":0.1}\n]\n'],
    [
      'markdown',
      '| k | 2024 | x |\n| --- | ---: | ---: |\n| a\\|\\*b" c | 9007199254740993 | Infinity |\n|  | 1 | 0.1 |\n',
    ],
  ])('%s', async (format, expected) => {
    expect((await show(ODD, ['--format', format])).stdout).toBe(expected);
  });

  test('a file that is named as a picture, and is not drawn, holds CSV and says so', async () => {
    const path = scratch()('out.png');
    const { stderr } = await show('v\n1\n', ['--output', path]);
    expect([readFileSync(path, 'utf8'), stderr]).toEqual(['v\n1\n', expect.stringMatching(/holds CSV/)]);
  });

  test('a sum past 2^53 prints exactly, and an empty result keeps its shape', async () => {
    expect((await show('v\n9007199254740991\n2\n', ['--sum', 'v'])).stdout).toBe('v_sum\n9007199254740993\n');
    expect((await show('v\n')).stdout).toBe('v\n');
    expect((await show('v\n', ['--format', 'json'])).stdout).toBe('[]\n');
  });

  test('formulas get an apostrophe and one note, and numbers do not', async () => {
    const stdin = '=k,v\n=1+1,-1\n@x,-2\n-2+3,3\n-5,4\n';
    expect(await show(stdin)).toMatchObject({
      stdout: "'=k,v\n'=1+1,-1\n'@x,-2\n'-2+3,3\n-5,4\n",
      stderr: expect.stringMatching(/before 4 cells.*--raw/),
    });
    expect((await show(stdin, ['--raw'])).stdout).toBe(stdin);
  });
});

describe('on a terminal', () => {
  test('a table aligns numbers, wide characters and emoji, and rounds only for display', async () => {
    const { stdout } = await show('k,n,x\n漢字,1,0.42857142857\n👩‍💻,100,12\nabc,,0.5\n', [], { columns: 80 });
    expect(stdout.split('\n')).toEqual([
      'k        n        x',
      '────  ────  ───────',
      '漢字     1   0.4286',
      '👩‍💻     100  12.0000',
      'abc   null   0.5000',
      '',
    ]);
    expect((await show('x\n0.00001234\n1e-9\n', [], { columns: 80 })).stdout).toMatch(/0\.0000123\n +1e-9\n/);
  });

  test('a table fits by cutting text and leaving out columns, never by cutting numbers', async () => {
    const { stdout } = await show(
      `k,n,a,b\n${'🥕'.repeat(40)},123456789012345,${'x'.repeat(30)},${'y'.repeat(30)}\n`,
      [],
      { columns: 65 },
    );
    expect(Math.max(...stdout.split('\n').map((line) => stringWidth(line)))).toBeLessThanOrEqual(65);
    expect(stdout).toMatch(/🥕… +123,456,789,012,345 +x{19,}…\n1 more column/);
  });

  const cellsOf = async (stdin, flags = []) =>
    (await show(stdin, flags, { columns: 80 })).stdout
      .trimEnd()
      .split('\n')
      .slice(2)
      .map((line) => line.trim().split(/ +/));

  test('large numbers are grouped, unless they name something', async () => {
    const stdin = 'user_id,orderId,paid,x,year\n123456,123456,-1234567,12345.678,2024\n1,1,1000,0.5,2025\n';
    expect(await cellsOf(stdin)).toEqual([
      ['123456', '123456', '-1,234,567', '12,345.678', '2024'],
      ['1', '1', '1,000', '0.500', '2025'],
    ]);
    expect(await cellsOf(stdin, ['--by', 'paid', '--count'])).toContainEqual(['-1234567', '1']);
  });

  test("a year's bucket shows as the year, but stays a date for programs", async () => {
    const [stdin, flags] = ['day\n2024-05-06\n', ['--by', 'year(day)', '--count']];
    expect(await cellsOf(stdin, flags)).toEqual([['2024', '1']]);
    expect((await show(stdin, flags)).stdout).toContain('2024-01-01,1');
  });

  test('a histogram shows its empty bins, with a count of 0 and no mean', async () => {
    const flags = ['--by', 'bin(v, 10)', '--count', '--mean', 'v', '--chart'];
    const { stdout } = await show('k,v\na,1\na,35\na,\n', flags, { columns: 80 });
    expect(stdout.match(/^\w+ +\w+/gm).map((line) => line.split(/ +/).join())).toEqual([
      ...['0,1', '10,0', '20,0', '30,1', 'null,1'],
      ...['0,1', '10,null', '20,null', '30,35', 'null,null'],
    ]);
  });

  test('a late text that is longer than all before it is whole while the line has room', async () => {
    const late = 'x'.repeat(60);
    expect((await cellsOf(`k,v\n${'a,1\n'.repeat(20_000)}${late},2\n`)).at(-1)).toEqual([late, '2']);
  });

  test.each([
    [[]],
    [['--format', 'csv']],
    [['--format', 'json']],
    [['--by', 'k\x1b[1m', '--count', '--chart']],
    [['--sql']],
    [['--sum', 'nothing']],
  ])('control characters are shown escaped with %j', async (flags) => {
    const { stdout, stderr } = await show('k\x1b[1m\n\x1b[2J\x9b\u202e\n', flags, { columns: 80 });
    expect(stdout + stderr).toContain('\\u001b');
    expect([...(stdout + stderr)].filter((character) => '\x1b\x9b\u202e'.includes(character))).toEqual([]);
  });

  test('colour is off with NO_COLOR, and off a terminal', async () => {
    const hasColour = async (options) =>
      (await show('k\na\n', ['--format', 'table'], options)).stdout.includes('\x1b[');
    expect([
      await hasColour({ columns: 80, env: {} }),
      await hasColour({ columns: 80, env: { NO_COLOR: '1' } }),
      await hasColour({ env: {} }),
    ]).toEqual([true, false, false]);
  });

  test('a chart draws negatives to the left of its axis', async () => {
    const { stdout } = await show('k,v\na,8\nb,-4\nc,\nd,1\n', ['--by', 'k', '--sum', 'v', '--chart'], { columns: 23 });
    expect(stdout.split('\n')).toEqual([
      'v_sum',
      'a     8      │████████',
      'b    -4  ████│',
      'c  null      │',
      'd     1      │█',
      '',
    ]);
  });

  test.each([true, false])('a long load shows progress only there (terminal: %s)', (isTTY) => {
    vi.useFakeTimers();
    const written = [];
    const bar = progressBar({ isTTY, columns: 80, write: (text) => written.push(text) });
    bar.update({ rows: 1, fraction: 0.1 });
    vi.advanceTimersByTime(1000);
    bar.update({ rows: 5000, fraction: 0.5 });
    vi.useRealTimers();
    expect(written).toEqual(isTTY ? [expect.stringContaining('██████████░░░░░░░░░░ 50%  5,000 rows')] : []);
  });
});

test('CSV writes every number as JavaScript does', () => {
  const short = fc.tuple(fc.integer(), fc.nat(9)).map(([digits, decimals]) => digits / 10 ** decimals);
  const ratio = fc
    .tuple(fc.integer(), fc.integer(), fc.integer({ min: -8, max: 10 }))
    .map(([a, b, power]) => (a / b) * 10 ** power);
  const nearPower = fc
    .tuple(fc.constantFrom(2, 10), fc.integer({ min: -21, max: 31 }), fc.integer({ min: -4, max: 4 }))
    .map(([base, power, steps]) => base ** power * (1 + steps * 2 ** -53));
  const writer = new LineWriter();
  const property = fc.property(fc.oneof(fc.double(), fc.maxSafeInteger(), short, ratio, nearPower), (number) => {
    writer.addNumber(number);
    expect(String(writer.take())).toBe(String(number));
  });
  fc.assert(property, { seed: 1, numRuns: 20_000 });
});
