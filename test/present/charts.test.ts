/** What is drawn. How it looks in a browser is in engines/browser.test.ts. */

import { readdirSync, readFileSync } from 'node:fs';
import { SaxesParser } from 'saxes';
import { describe, expect, test } from 'vitest';
import { keyfold } from '../support/cli.js';
import { SALES_CSV, scratch } from '../support/fixtures.js';

async function written(name, args, stdin = '') {
  const path = scratch()(name);
  expect(await keyfold([...args, '--output', path], { stdin })).toMatchObject({ code: 0, stdout: '' });
  return readFileSync(path, 'utf8');
}

/** Fails unless the picture is well-formed XML. A mark is a bar or a dot, by the text under the pointer. */
async function draw(stdin, flags) {
  const svg = await written('chart.svg', ['query', '-', ...flags.split(' '), '--chart'], stdin);
  const [parser, open, marks, labels, paths] = [new SaxesParser(), [], {}, [], []];
  parser.on('opentag', (element) => {
    open.push(element);
    if (element.name === 'path') paths.push(element.attributes.d);
  });
  parser.on('closetag', () => open.pop());
  parser.on('text', (text) => {
    const [parent, own] = open.slice(-2);
    if (own?.name === 'text') labels.push(text);
    else if (/rect|circle/.test(parent?.name)) marks[text] = parent.attributes;
  });
  parser.write(svg).close();
  expect(svg).not.toMatch(/NaN|undefined/);
  return { marks, labels, paths };
}

const ROWS = 'k,g,day,v\na,x,2024-01-05,10\nb,x,2024-02-05,-5\na,y,2024-04-05,30\n';

describe('a picture', () => {
  test('of categories has bars from zero, as long as their values', async () => {
    const { marks, labels } = await draw(ROWS, '--by k --sum v');
    const [above, below] = [marks['a: 40'], marks['b: -5']];
    expect(above.width / below.width).toBeCloseTo(8);
    expect(Number(below.x) + Number(below.width)).toBeCloseTo(Number(above.x), 1);
    expect(labels).toEqual(expect.arrayContaining(['v_sum by k', 'a', 'b', '0', '20']));
  });

  test.each(['moving_mean(v_sum,2)', "moving(mean(v_sum),'week')"])(
    'shows a series and its %s in one panel',
    async (mean) => {
      const rows = 'day,v\n2024-01-01,10\n2024-01-02,5\n';
      const { marks, labels } = await draw(rows, `--by day --sum v --count --derive trend=${mean}`);
      expect(labels.filter((text) => text.includes(' by '))).toEqual(['count by day', 'v_sum and trend by day']);
      const at = (text) => Object.entries(marks).find(([tip]) => tip.startsWith(text))[1];
      expect(at('2024-01-01, trend: 10').cy).toBe(at('2024-01-01, v_sum: 10').cy);
      expect(at('2024-01-02, trend: 7.5').fill).not.toBe(at('2024-01-02, v_sum: 5').fill);
    },
  );

  test.each(['--by k,g', '--by k --pivot g'])('with %s has grouped bars and a legend', async (keys) => {
    const { marks, labels } = await draw(ROWS, `${keys} --sum v`);
    expect(marks['a, x: 10'].fill).toBe(marks['b, x: -5'].fill);
    expect(marks['a, x: 10'].fill).not.toBe(marks['a, y: 30'].fill);
    expect(labels.slice(1, 3)).toEqual(['x', 'y']);
  });

  test('over time has a line in time order, which breaks at a month without rows', async () => {
    const { paths, marks, labels } = await draw(ROWS, '--by month(day) --sum v --sort v_sum');
    expect(paths).toEqual([expect.stringMatching(/^M[\d.,]+L[\d.,]+M[\d.,]+Z$/)]);
    expect(Object.keys(marks)).toEqual(['2024-01-01: 10', '2024-02-01: -5', '2024-04-01: 30']);
    expect(labels).toContain('Feb 2024');
  });

  test('of sums starts at zero, and of close means has an axis that tells them apart', async () => {
    const stdin = 'day,v\n2024-01-01,5000000\n2024-01-02,5000010\n';
    expect((await draw(stdin, '--by day --sum v')).labels).toEqual(expect.arrayContaining(['0', '5M']));
    expect((await draw(stdin, '--by day --mean v')).labels.slice(1, 3)).toEqual(['5,000,000', '5,000,002']);
  });

  test('of bins has room for the empty ones, and says what it leaves out', async () => {
    const { marks, labels } = await draw('k,v\na,1\na,2\na,15\na,35\na,\n', '--by bin(v,10) --count');
    const [first, second, last] = [marks['0 to 10: 2'], marks['10 to 20: 1'], marks['30 to 40: 1']];
    expect((last.x - first.x) / (second.x - first.x)).toBeCloseTo(3);
    expect(first.height / last.height).toBeCloseTo(2);
    expect(labels.at(-1)).toMatch(/^Not drawn: 1 row without/);
  });

  test('of rows that were not grouped draws each of them', async () => {
    expect(Object.keys((await draw(ROWS, '--select k,v')).marks)).toEqual(['a: 10', 'b: -5', 'a: 30']);
  });

  test('with --title still names each of several panels', async () => {
    const titlesOf = async (flags) => (await draw(ROWS, flags)).labels.filter((text) => /Mine| by /.test(text));
    expect(await titlesOf('--by k --sum v --title Mine')).toEqual(['Mine']);
    expect(await titlesOf('--by k --sum v --max v --title Mine')).toEqual(['Mine', 'v_sum by k', 'v_max by k']);
  });

  test('holds infinities, and text that XML cannot', async () => {
    const { marks } = await draw('k,v\n</svg>&\x07\uffff,inf\nb,2\n', '--by k --max v');
    expect(Object.keys(marks)).toEqual([expect.stringMatching(/^<\/svg>&\\.+: Infinity$/), 'b: 2']);
  });
});

describe('a page', () => {
  const totals = ['query', SALES_CSV, '--by', 'region', '--sum', 'units'];

  test('has the chart, the table and the SQL, and names no other file', async () => {
    const html = await written('out.html', [...totals, '--chart']);
    expect(html).toMatch(/<svg.*<td>north<\/td><td class="number">186<.*<pre>.*group by/is);
    expect(html).not.toMatch(/<script|<link|src=|href=|url\(/);
  });

  test('without --chart has the title and the table', async () => {
    expect(await written('out.html', [...totals, '--title', 'A & B'])).toMatch(/<body><h1>A &amp; B<\/h1><h2>3 rows/);
  });

  test('of describe has a chart for each column, of the rows that --where keeps', async () => {
    const html = await written('out.html', ['describe', SALES_CSV, '--where', "region = 'north'"]);
    expect(html.match(/(?<=<section><h2>)\w+/g)).toEqual(['day', 'region', 'product', 'units', 'price']);
    expect(html.match(/<svg/g)).toHaveLength(5);
    expect(html).not.toContain('south');
  });

  test('of describe takes every kind of column', async () => {
    const rows = Array.from(
      { length: 30 },
      (_, n) =>
        `${n},${n % 2 === 0},,${n === 0 ? 'inf' : n / 3},${2n ** 62n + BigInt(n)},${1e14 + n / 32},k${n},${1900 + 9 * n}-01-01`,
    );
    const html = await written(
      'out.html',
      ['describe', '-'],
      `count,ok,none,x,large,close,k,day\n${rows.join('\n')}\n`,
    );
    expect(html.match(/<svg/g)).toHaveLength(7);
    expect(html).toContain('text, 30 distinct, 0 missing. The 8 commonest:');
    expect(html).not.toMatch(/NaN|undefined/);
  });
});

const MANY = `k,g,v\n${Array.from({ length: 20_001 }, (_, n) => `k${n},g${n % 30},${n}\n`).join('')}`;

test.each([
  ['out.svg', '--select k', 2, /needs a number to draw/],
  ['out.svg', '--limit 1001', 1, /up to 1,000 bars.*--limit/],
  ['out.svg', '--where v<30 --by k,g --count', 1, /up to 24 series/],
  ['out.html', '--select k', 1, /up to 20,000 rows/],
  ['out.xlsx', '--chart', 2, /\.svg or \.html/],
  ['out.png', '--chart --limit 3', 2, /\.svg or \.html/],
  ['out.svg', '--chart --format csv --limit 3', 2, /--chart.*--format/],
  ['out.csv', '--title Mine', 2, /--title goes with/],
])('%s with %s is refused, and no file is left', async (name, flags, code, message) => {
  const file = scratch();
  const stdin = message.source.includes('number') ? ROWS : MANY;
  const ended = await keyfold(['query', '-', ...flags.split(' '), '--output', file(name)], { stdin });
  expect(ended).toMatchObject({ code, stderr: expect.stringMatching(message) });
  expect(readdirSync(file())).toEqual([]);
});
