import { readFileSync } from 'node:fs';
import { strFromU8, unzipSync } from 'fflate';
import { describe, expect, test } from 'vitest';
import { json, keyfold } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';
import { TINY, withThresholds } from '../support/tuning.js';

const CSV = `day,region,item,paid,units,price
2023-01-05,north,pen,true,2,1.10
2023-02-05,north,ink,false,1,2.20
2024-02-05,south,pen,true,4,0.30
2024-03-05,,pad,true,8,1.00
`;
const lines = () => scratch()('lines.csv', CSV);
const text = async (args) => (await keyfold(['query', lines(), ...args])).stdout;
const values = async (args) => (await json(['query', lines(), ...args])).map(Object.values);

describe('formulas', () => {
  test('need no name, and a flag takes an expression', async () => {
    const flags = [
      '--sum',
      'units * price',
      '--agg',
      'sum(units)',
      '--agg',
      'count()',
      '--agg',
      'max(units) - 1',
      '--mode',
      'item',
    ];
    expect(await json(['query', lines(), ...flags])).toEqual([
      { 'sum(units * price)': 13.6, item_mode: 'pen', units_sum: 15, count: 4, 'max(units) - 1': 7 },
    ]);
  });

  test('with a condition and with totals are still combined while the file is read', () =>
    withThresholds(TINY, async () => {
      const flags = [
        '--by',
        'region',
        '--totals',
        '--agg',
        'a = sum(price) filter (where paid)',
        '--agg',
        'b = stddev(units) filter (where paid)',
        '--agg',
        'n = count() filter (where not paid)',
      ];
      expect(await text([...flags, '--explain'])).toMatch(/partial_aggregation: applied/);
      expect(await values(flags)).toEqual([
        ['north', 1.1, null, 1, 1],
        ['south', 0.3, null, 0, 1],
        [null, 1, null, 0, 1],
        [null, 2.4, expect.closeTo(3.0550504633, 8), 1, 0],
      ]);
    }));

  test.each([
    [['--agg', 'round(units) filter (where paid)'], /not a key/],
    [['--derive', 'a = round(units) filter (where paid)'], /Only an aggregate/],
    [['--agg', 'sum(units) filter (where units)'], /where needs a condition/],
    [['--agg', 'sum(units once per itme)'], /Did you mean "item"/],
    [['--sum', 'unit'], /Did you mean "units"/],
    [['--count', '--totals'], /--totals goes with keys/],
    [['--by', 'item', '--totals'], /Totals need an aggregate/],
    [['--by', 'item', '--count', '--other'], /--other goes with --by and --top/],
    [['--by', 'item', '--count', '--top', '1', '--totals'], /Add --other/],
    [['--expect', 'one'], /go with --join/],
  ])('%j is refused', async (flags, message) => {
    expect((await keyfold(['query', lines(), ...flags])).stderr).toMatch(message);
  });
});

describe('totals', () => {
  const flags = ['--by', 'year(day),region', '--sum', 'units', '--totals'];

  test('are labelled in a table and in markdown, and have a level in CSV', async () => {
    expect((await text([...flags, '--format', 'table'])).split('\n').slice(2, -1)).toEqual([
      '2023      north           3',
      '2023      Total           3',
      '2024      south           4',
      '2024      null            8',
      '2024      Total          12',
      'Total                    15',
    ]);
    expect(await text([...flags, '--format', 'markdown'])).toMatch(
      /\| 2024-01-01 \| Total \| 12 \|\n\| Total \| {2}\| 15 \|\n$/,
    );
    expect(await text(flags)).toMatch(/^day_year,region,units_sum,level\n.*\n,,15,0\n$/s);
  });

  test('are bold in a page and a workbook, and no part of a chart', async () => {
    const [page, book] = [scratch()('a.html'), scratch()('a.xlsx')];
    await text([...flags, '--chart', '-o', page]);
    await text([...flags, '-o', book]);
    const html = readFileSync(page, 'utf8');
    expect(html).toMatch(/<tr class="total"><td>Total<\/td><td><\/td><td class="number">15</);
    expect(html.slice(html.indexOf('<svg'), html.indexOf('</svg>'))).not.toMatch(/Total|level/);
    const sheet = strFromU8(unzipSync(readFileSync(book))['xl/worksheets/sheet1.xml']);
    expect(sheet).toMatch(
      /<c r="A7" s="10" t="inlineStr"><is><t[^>]*>Total<\/t><\/is><\/c><c r="C7" s="11"><v>15<\/v><\/c><\/row>/,
    );
    expect(await text(['--by', 'item', '--sum', 'units', '--totals', '--chart'])).not.toMatch(/15|level/);
  });

  test('give a pivot a last row and a last column, and --fill makes only its counts and sums 0', async () => {
    expect(await text(['--by', 'paid', '--pivot', 'item', '--count', '--totals', '--fill'])).toBe(
      'paid,ink,pad,pen,Total,level\nfalse,1,0,0,1,1\ntrue,0,1,2,3,1\n,1,1,2,4,0\n',
    );
    expect((await values(['--by', 'paid', '--pivot', 'item', '--count', '--mean', 'units', '--fill']))[0]).toEqual([
      false,
      1,
      1,
      0,
      null,
      0,
      null,
    ]);
    expect(await text(['--pivot', 'item', '--count', '--totals', '--format', 'table'])).toMatch(
      /^ink {2}pad {2}pen {2}Total\n.*\n +1 +1 +2 +4\n$/,
    );
  });

  test('count the others, and take a free name for the level', async () => {
    const top = [
      '--by',
      'level = item',
      '--sum',
      'units',
      '--sort',
      'units_sum:desc',
      '--top',
      '1',
      '--other',
      '--totals',
    ];
    expect(await text(top)).toBe('level,units_sum,level_2\npad,8,1\nOther,7,1\n,15,0\n');
  });
});

describe('a joined file', () => {
  const joined = (source, other, ...flags) => {
    const file = scratch();
    return ['query', file('a.csv', source), '--join', file('b.csv', other), '--on', 'k', ...flags];
  };

  test('must match as --expect says', async () => {
    const { code, stderr } = await keyfold(joined('k\nK7\n', 'k,v\nK7,1\nK7,2\n', '--expect', 'at-most-one'));
    expect([code, stderr]).toEqual([1, expect.stringContaining('several where k = K7')]);
  });

  test('is read with the flags for cells', async () => {
    const flags = ['--null', '-1', '--date-order', 'dmy', '--type', 'zip=text'];
    expect(await json(joined('k\na\n', 'k,n,d,zip\na,-1,02/03/2024,12\n', ...flags))).toEqual([
      { k: 'a', n: null, d: '2024-03-02', zip: '12' },
    ]);
    expect((await keyfold(joined('k\na\n', 'k,zip\na,12\n', '--type', 'zap=text'))).stderr).toMatch(/no column "zap"/);
  });

  test('keeps its own layout, and its own marks where it contradicts the flags', async () => {
    const flags = ['--delimiter', ';', '--decimal', ',', '--date-order', 'dmy'];
    expect(await json(joined('k;x\na;1,5\n', 'k,y,d\na,2.25,12/31/2024\n', ...flags))).toEqual([
      { k: 'a', x: 1.5, y: 2.25, d: '2024-12-31' },
    ]);
  });

  test('takes flags of its own', async () => {
    expect(await json(joined('k\na\n', 'x,y\nk,v\na,1\n', '--join-read', 'skip=1'))).toEqual([{ k: 'a', v: 1 }]);
    expect(await keyfold(joined('k\na\n', 'k\na\n', '--join-read', 'skp=1'))).toMatchObject({ code: 2 });
  });
});
