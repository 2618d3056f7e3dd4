/** What banks, shops and spreadsheets export. The answers are model-labelled. */
import { parquetWriteBuffer } from 'hyparquet-writer';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { keyfold } from '../support/cli.js';
import { database, read, rowsOf, scratch } from '../support/fixtures.js';
import { TINY, withThresholds } from '../support/tuning.js';
import { workbook } from '../support/workbook.js';

const ofColumn = async (cells, options = {}) => {
  const { cells: rows, notes } = await read(
    `k;v\n${cells.map((cell, index) => `r${index};${cell}\n`).join('')}`,
    options,
  );
  return { values: rows.map(([, value]) => value), notes };
};
const ask = (text, ...args) => keyfold(['query', scratch()('t.csv', text), ...args]);

describe('cells', () => {
  test.each([
    [
      ['45,-', '1.200,--', '-3,–', '0,50'],
      [45, 1200, -3, 0.5],
    ],
    [
      ['Fr. 45.-', "Fr. 1'200.50"],
      [45, 1200.5],
    ],
    [
      ['45-', '12,50 -', '- 7,25', '+ 3'],
      [-45, -12.5, -7.25, 3],
    ],
    [
      ['2.500 €', '80 €'],
      [2500, 80],
    ],
    [
      ['2,500 €', '800 €'],
      [2500, 800],
    ],
    [
      ['1.859 €', '1.799 €'],
      [1.859, 1.799],
    ],
    [
      ['-   €', '4,50 €'],
      [0, 4.5],
    ],
    [
      ['USD 9.50', '-USD 20', 'USD -1.25'],
      [9.5, -20, -1.25],
    ],
    [
      ['12,50 zł', '1 200,00 zł'],
      [12.5, 1200],
    ],
    [
      ['5 mars 2024', '1er août 2023', 'jeudi 14 déc. 2023'],
      ['2024-03-05', '2023-08-01', '2023-12-14'],
    ],
    [
      ['14 de marzo de 2024', '2 января 2024 г.', '3 października 2024', '2024年3月4日'],
      ['2024-03-14', '2024-01-02', '2024-10-03', '2024-03-04'],
    ],
    [
      ['Mar-2024', 'Dezember 2023', '03/2024'],
      ['2024-03-01', '2023-12-01', '2024-03-01'],
    ],
    [
      ['Wed Jan 31 23:05:00 EST 2024', '2024-07-01 01:00 CEST'],
      ['2024-02-01T04:05:00.000Z', '2024-06-30T23:00:00.000Z'],
    ],
    [
      ['March 5, 2024 at 1:05\u202fPM', '14. März 2024 um 09:30 Uhr'],
      ['2024-03-05T13:05:00', '2024-03-14T09:30:00'],
    ],
    [
      ['21-Aug-18', '03-Jan-99'],
      ['2018-08-21', '1999-01-03'],
    ],
    [
      ['05.03.24', '28.03.24'],
      ['2024-03-05', '2024-03-28'],
    ],
    [
      ['24/03/05', '24/03/28'],
      ['2024-03-05', '2024-03-28'],
    ],
    [
      ['9:05', '12:30 AM', '1:02:03 p.m.'],
      ['09:05', '00:30', '13:02:03'],
    ],
    [
      ['="007"', '="010"'],
      ['007', '010'],
    ],
  ])('%j are read, with a note that names a flag', async (cells, values) => {
    const found = await ofColumn(cells);
    expect(found.values).toEqual(values);
    if (!cells.includes('45-')) expect(found.notes).toMatch(/(?:Column "v"|Removed the formula).*--[a-z]/);
  });

  test.each([
    [['EUR1', 'EUR2']],
    [['PHP 7.4', 'PHP 8.1']],
    [['1.12.20', '1.13.20']],
    [['01/02/03', '04/05/06']],
    [['2024-03', '2024-04']],
    [['Model 2000', 'Apollo 1999']],
    [['10:00', '23:59']],
    [['5 USD', '6 EUR']],
  ])('%j stay as they are', async (cells) => expect((await ofColumn(cells)).values).toEqual(cells));

  test.each([
    ['date', ['20240314', '2024-03', '202402'], ['2024-03-14', '2024-03-01', '2024-02-01']],
    [
      'timestamp',
      ['20240314T103000Z', '20240314103000', '1700000000', '1700000000123'],
      ['2024-03-14T10:30:00.000Z', '2024-03-14T10:30:00', '2023-11-14T22:13:20.000Z', '2023-11-14T22:13:20.123Z'],
    ],
    [
      'duration',
      ['1:30', '100:00:01', '-0:00:01.5', '1h 30m', 'PT2M', 'P1DT1H', '1 day, 2:00:00', '45'],
      [5400, 360_001, -1.5, 5400, 120, 90_000, 93_600, 45],
    ],
    ['real', ['+0000012,50', '-0000002,50'], [12.5, -2.5]],
    ['durationMinutes', ['1:30', '1:00:00'], [90, 3600]],
  ])('--type %s reads %j', async (v, cells, values) =>
    expect((await ofColumn(cells, { types: { v } })).values).toEqual(values),
  );

  test('versions that are one number get a note, and amounts do not', async () => {
    expect((await ofColumn(['2.1', '2.10'])).notes).toMatch(/"2.1" and "2.10".*--type v=text/);
    expect((await ofColumn(['2.10', '3.00', '4.25'])).notes).not.toMatch(/versions/);
  });

  test.each([
    ['26:10:00', '3:00:00'],
    ['1h 5m', '12h 1m'],
    ['Q1 2024', 'Q4 2023'],
    ['2024. 1. 31. 오후 3:00', '2024. 10. 1. 오전 9:00'],
    ['Mar-24', 'Dec-23'],
    ['<5', '>100'],
    ['Jan 3, 2024 1:00 IST', 'Feb 3, 2023 1:00 IST'],
  ])('ordering %s and %s as text warns, and only that', async (...cells) => {
    const text = `v\n${cells.map((cell) => `"${cell}"\n`).join('')}`;
    for (const flags of [
      ['--max', 'v'],
      ['--sort', 'v'],
      ['--where', "v > 'a'"],
    ])
      expect((await ask(text, ...flags)).stderr).toMatch(/warning: .* as text, because line 2 has/);
    expect((await ask(text)).stderr).toBe('');
  });

  test.each([
    ['apple', /line 2 has "apple".*--type v=real with --rejects/],
    ['0012.50', /line 2 has "0012.50".*--type v=real/],
    ['01:30:00', /line 2 has "01:30:00".*--type v=duration/],
  ])('Sum of %s is refused with the line, the value and the flag, also from a database', async (cell, message) => {
    const file = scratch();
    await keyfold(['ingest', file('t.csv', `v\n${cell}\n`), '--db', file('t.db')]);
    for (const source of [[file('t.csv')], ['t', '--db', file('t.db')]])
      expect((await keyfold(['query', ...source, '--sum', 'v'])).stderr).toMatch(message);
  });
});

test.each([
  [
    ['2024. 01. 31.', '2023. 12. 1.'],
    ['2024-01-31', '2023-12-01'],
  ],
  [
    ['31.01.2024.', '1. 12. 2023.'],
    ['2024-01-31', '2023-12-01'],
  ],
  [
    ['12', '—', '–', '--', '..', '…'],
    [12, null, null, null, null, null],
  ],
  [
    ['yes', '—', '...'],
    ['yes', '—', '...'],
  ],
])('%j are %j', async (cells, values) => expect((await ofColumn(cells)).values).toEqual(values));

test.each([
  ['100.00 CR|20.50 DR|1,000.00Dr', [100, -20.5, -1000], /credit and debit.*"100.00 CR" is 100\b/],
  ['12.00|$30.00 CR|5.50', [12, -30, 5.5], /"\$30.00 CR" is -30/],
  ['12.00|30.00 DR', [12, -30], /"30.00 DR" is -30/],
  ['1.200,00 H|45,10 S', [1200, -45.1], /credit and debit/],
  ['1,200.5|▲300|△ 4', [1200.5, -300, -4], /triangles.*"▲300" is -300/],
  ['2DR|4 DR', ['2DR', '4 DR'], /^(?!.*credit)/],
  ['12.50 S|3.25 S', ['12.50 S', '3.25 S'], /^(?!.*credit)/],
  ['▲3|▼4', ['▲3', '▼4'], /^(?!.*triangles)/],
])('signs as in %s give %j', async (cells, values, note) =>
  expect(await ofColumn(cells.split('|'))).toEqual({ values, notes: expect.stringMatching(note) }),
);

test.each([
  ['k,v\na,$1.085\nb,$250\n', {}, [1.085, 250]],
  ['k;v\na;$1.085\nb;$250\n', {}, [1085, 250]],
  ['k;v\na;1.250 KWD\nb;150 KWD\n', {}, [1.25, 150]],
  ['k;v\na;1 200,50 kr\nb;99:-\n', {}, [1200.5, 99]],
  ['k,v\na,14032024\nb,01122023\n', { types: { v: 'date' }, dateOrder: 'dmy' }, ['2024-03-14', '2023-12-01']],
  ['k,v\na,10.2023\nb,01.2020\n', { types: { v: 'date' } }, ['2023-10-01', '2020-01-01']],
])('%j with %j has %j', async (text, options, values) =>
  expect((await read(text, options)).cells.map(([, value]) => value)).toEqual(values),
);

test.each([
  ['10.2023|11.2020', /"10.2023" may be a month and a year.*--type v=date/],
  ['01.2024|02.2024', /"01.2024", which may be a month and a year.*--type v=date/],
  ['15-Mar-55|28-Feb-88', /reaches 2055/],
])('%s has a note', async (cells, note) => expect((await ofColumn(cells.split('|'))).notes).toMatch(note));

test.each([',k,v\n,a,1\n,b,2\n', '{"a":null}\n{"a":{"b":1}}\n'])('the rows of %j are counted', async (text) =>
  expect((await ask(text, '--count')).stdout).toBe('count\n2\n'),
);

test('packed digits are no date without their order', () =>
  expect(read('v\n01122023\n', { types: { v: 'date' } })).rejects.toThrow(/01122023/));

test('the least of some names of months warns', async () =>
  expect((await ask('v\nJanuary\nApril\n', '--min', 'v')).stderr).toMatch(/"January".*looks like a date/));

describe('totals', () => {
  const ROWS = 'a,12\nb,30\nc,7\n';

  test.each([
    ['Razem,49\n', ''],
    ['合計,49\n', ''],
    ['Alle Filialen,49\n', ''],
    [',49\n', ''],
    ['Summe,49\nMittelwert,16.3\n\nQuelle: Amt\n', ''],
    ['', 'Итого,49\n'],
    ['', '-----+---\n'],
    ['\n3,record(s) downloaded\nSeller ID : bob\n', ''],
    ['________,\nSource: the office,\n', ''],
    ['Total,49\n', 'Total,49\n'],
    ['\nEnding balance,1049\n', ''],
    ['Record count,3\n', ''],
    ['TRAILER,0000005\n', ''],
    ['Total rows: 3\n', ''],
    ['Total,49\nRowCount,3\n*** END OF REPORT ***\n', ''],
    ['EOF\n', ''],
    ['Total: 3,\n', ''],
    ['Average,16.3\n', ''],
    ['Mean,16.33\nMedian,12\nTotal,49\n', ''],
    ['Lowest,7\nHighest,30\n', ''],
    ['Max,30\nSum,49\nStd dev,12.1\n', ''],
    ['', ',EUR 1000\n'],
    ['', "Unit,£'000\n"],
    ['', 'Index,2015=100\n'],
  ])('%j below and %j above are set aside, unless rows are kept', async (below, above) => {
    const text = `k,v\n${above}${ROWS}${below}`;
    expect(await read(text)).toMatchObject({
      cells: [
        ['a', 12],
        ['b', 30],
        ['c', 7],
      ],
      notes: expect.stringMatching(/Set aside.*--keep-rows/),
    });
    expect((await read(text, { keepRows: true })).rows.length).toBeGreaterThan(3);
  });

  test.each([
    'k,v\na,1\nb,2\nc,3\n',
    'k,memo,v\na,x,1\nb,y,2\nc,,3\nd,z,9\n',
    'k,v\na,8\nb,8\nc,16\nd,32\ne,64\n',
    `k,v\n${ROWS}Total Recall,261\n`,
    'k,v\nLines,3\nRecords,40\nRows,7\n',
    'k,v\nA,1\nA,7\nB,2\n',
    `k,v\n${ROWS}Media,20\n`,
    'k,Jan 2024,Feb 2024\nRent,900,900\nFood,310,295\n',
    'seat,v\n12A,1\n14C,5\n',
    'k,v\nmin,0\nmax,9\nlast,4\nmin,0\nmax,9\n',
    `k,v\n${ROWS}Min,9\nMax,11\n`,
    'k,scope,v\na,own,4\na,team,9\na,all,20\nb,own,3\n',
    'star,film,v\nArnold,Twins,216\nArnold,Total Recall,261\nSharon,Casino,116\n',
    'k,n,price\nSoap,1,2.55\nTea,1,4.25\nColgate Total,2,3.15\n',
    `k,v\nTotal Recall,261\n${ROWS}`,
    'day,k,v\n2024-01-01,a,12\n2024-01-02,b,30\n2024-01-03,c,7\n2024-01-04,Payment,49\n',
  ])('%j is all data, and needs no note', async (text) => {
    expect(await read(text)).toMatchObject({ notes: '', summary: { rows: text.split('\n').length - 2 } });
  });

  test.each([
    ['k,v\na,1\na,2\nSumme a,3\nb,4\nb,5\nSumme b,9\nSumme,12\n', /labelled as a total, from line 4/],
    ['k,sex,v\nA,f,14\nA,m,16\nA,Total,30\nB,f,2\n', /labelled as a total, from line 4/],
    ['k,sex,v\nA,Insgesamt,30\nA,f,14\nA,m,16\nB,f,2\n', /labelled as a total, from line 2/],
    ['k,sex,v\nA,f,14\nA,m,16\nA,All,30\nB,f,2\n', /labelled as a total, from line 4/],
    ['k,v,in\na,1.5,EUR\nb,25,USD\nc,31,EUR\nd,4,USD\nTotal EUR,32.5,EUR\nTotal USD,29,USD\n', /total, from line 6/],
    ['k,v\nChrome,50\nSafari,25\nEdge,15\nFirefox,10\n', /^Kept line 2, "Chrome, 50", though the rows below add up/],
    ['k,v\nRent,1200\nFood,450\nSavings,850\nSalary,2500\n', /^Kept line 5.*the rows above add up/],
    ['id,k,v\nK4,Britain,5958\nE1,North,1555\nE2,South,4093\nW1,Wales,310\n', /^Kept line 2.*add up/],
    ['k,v\nBayern,1203\nHessen,877\nBerlin,455\nBund,2536\n', /^Kept line 5.*add up/],
    [`k,v\nLions,49\n${ROWS}`, /^Kept line 2.*add up/],
    [
      'id;day;v;in\n40;14.03.2024;12,35;EUR\n40;15.03.2024;7,20;EUR\n40;16.03.2024;8,10;EUR\n40;;27,65;EUR\n41;14.03.2024;1;EUR\n',
      /line 5.*subtotals/,
    ],
    ['k,n,v\nE,a,12\nW,a,31\nE,b,7\nW,b,11\nE,,19\nW,,42\n', /line 6.*subtotals/],
    ['k,n,v\nEast,,20\n,a,12\n,b,8\nWest,,42\n,a,31\n,b,11\n', /subtotals/],
    ['k,v\nEast,190\nApples,120\nPears,70\nWest,425\nApples,312\nPears,113\n', /^Kept line 2.*subtotals/],
    [
      'day,Q1\nStart date,How old are you?\nstart,QID1\n2024-01-01,31\n2024-01-02,28\n',
      /line 2.*may belong to the header/,
    ],
    ['+----+---+\n| id | n |\n+----+---+\n|  1 | 2 |\n+----+---+\n', /drawn as text/],
    [`k,v\n${ROWS}Max,30\n`, /^Kept line 5.*may be a statistic/],
    ['page,views\n/a,3\n/b,4\n\nday,views\nMon,7\n', /second table may start on line 5.*--skip 4/],
    ['k,n,v\nA,x,10\nA,y,20\nA,z,1\n,,31\nB,x,5\n', /Kept line 5, "31", though it equals the sum/],
    ['k,n,v\nA,x,1\nA,y,2\nA whole,,3\nB,x,5\nB,y,6\nB whole,,11\n', /Kept line 4.*subtotals/],
    [`k,v\nOpening balance,100\n${ROWS}`, /Kept line 2, "Opening balance, 100". If it is a balance/],
    [`k,v\n${ROWS}Closing balance,149\n`, /Kept line 5/],
    [`k,v\n${ROWS}Record count,9\n`, /Kept line 5.*count of the rows, of which there are 3/],
    ['t,k,v\nD,a,10\nD,b,20\nT,2\n', /Kept line 4, "T, 2", though it may be a count/],
  ])('%j is named', async (text, note) => expect((await read(text)).notes).toMatch(note));

  test.each([
    ['k,v\na,33.3\nb,33.3\nc,33.3\nTotal,100.0\n', 3],
    ['k,v\na,120\nb,341\nc,77\nTotal,539\n', 3],
    ['k,v\na,12.50\nTotal,12.50\n', 1],
    ['k,v\nWorld,491\na,120\nb,300\nc,71\n', 3],
    ['k,v,to\n,49,2024-03-31\na,12,2024-03-31\nb,30,2024-03-31\nc,7,2024-03-31\n', 3],
    ['k,v,in\na,12,EUR\nb,30,EUR\nc,7,EUR\n,49,EUR\n', 3],
    ['k,users,visits\n,40,49,Grand total\na,12,12\nb,25,30\nc,7,7\n', 3],
    ['k,v\nPrint,12\nRadio,30\nMedia,21\nTotal,63\n', 3],
    ['k,v\nShell,1\nBP,2\nTotal,4\n', 3],
    ['k,v\n,EUR 1000\na,EUR 5\nb,EUR 7\n', 3],
  ])('%j has %i rows', async (text, rows) => expect((await read(text)).summary.rows).toBe(rows));

  test.each([
    ['a label', 900, (name, sum) => `${name} Total,,${sum}`, /labelled as a total, from line 902/],
    ['a label in its second key', 25_000, (name, sum) => `${name},Total,${sum}`, /as a total, from line 25002/],
    ['an empty key', 900, (name, sum) => `${name},,${sum}`, /Kept line 902.*subtotals/],
    ['no keys, far down', 25_000, (_name, sum) => `,,${sum}`, /Kept line 25002.*subtotals/],
  ])('a subtotal of many rows is named, with %s', async (_name, size, subtotal, note) => {
    const amounts = Array.from({ length: size }, (_, n) => (n % 7) - 2);
    const sum = amounts.reduce((a, b) => a + b);
    const group = (name) => `${amounts.map((amount) => `${name},x,${amount}\n`).join('')}${subtotal(name, sum)}\n`;
    const text = `k,item,v\n${group('North')}${group('South')}${'East,x,1\n'.repeat(9000)}`;
    expect((await read(text)).notes).toMatch(note);
  });

  test('a count below a column of text does not make a header of the rows above', async () =>
    expect((await read('k,text\na,Pay\nb,Shop\nRecord count,2\n')).notes).toMatch(/^Set aside line 4.*$/));

  test('a trailer counts the rows that were scanned', () =>
    withThresholds(TINY, async () =>
      expect((await read(`k,v\n${'a,2\n'.repeat(1900)}"1,900 records"\n`)).summary.rows).toBe(1900),
    ));

  test('a total is found behind a key', async () => {
    expect(
      (await read('year,k,v\n2024,a,10\n2024,b,25\n2024,Total,35\n1) Both are\nprovisional.\n')).summary.rows,
    ).toBe(2);
  });

  test('a large file has its total and its subtotals found', () =>
    withThresholds(TINY, async () => {
      const groups = ['North', 'East', 'South', 'West'].map(
        (name) => `${`${name},2\n`.repeat(300)}${name} Total,600\n`,
      );
      expect((await read(`k,v\n${groups.join('')}`)).notes).toMatch(/labelled as a total, from line 302/);
      expect((await read(`k,v\n${'a,2\n'.repeat(900)}Everyone,1800\n`)).summary.rows).toBe(900);
    }));
});

describe('the table', () => {
  test.each([
    ['Region,Sales,,Costs,\n,Q1,Q2,Q1,Q2\nN,1,2,3,4\n', ['Region', 'Sales Q1', 'Sales Q2', 'Costs Q1', 'Costs Q2'], 1],
    [
      ',2023,,2024,\nRegion,Units,Sales,Units,Sales\nN,1,2,3,4\n',
      ['Region', '2023 Units', '2023 Sales', '2024 Units', '2024 Sales'],
      1,
    ],
    [
      'Konto,Giro,EUR\nVon,01.03.2024,\nBis,31.03.2024,\n\nTag,Text,Betrag\n14.03.2024,Tee,3\n',
      ['Tag', 'Text', 'Betrag'],
      1,
    ],
    [',units,units\n,sum,mean\nregion,,\neast,12,6\n', ['region', 'units sum', 'units mean'], 1],
    [';Tag;Tag\n;31.12.2021;31.12.2022\nBerlin;36;37\n', ['column1', 'Tag 31.12.2021', 'Tag 31.12.2022'], 1],
    ['k,v,v\na,1,2\nb,3,4\n', ['k', 'v', 'v_2'], 2],
    ['k,on,on\n,2024-01-01,2024-01-02\nb,2024-01-03,2024-01-04\n', ['k', 'on', 'on_2'], 2],
    ['year,index\n,2020 = 100\n2021,103.1\n2022,110.2\n', ['year', 'index'], 2],
    ['k,c,v\na,x,1\nb,y,2\n"Source: the office, and",,\nits many friends,,\n', ['k', 'c', 'v'], 2],
    ['k,c,v\na,x,1\nb,y,2\n* Review,,\n', ['k', 'c', 'v'], 3],
    ['k,c,v\n1) Plan,x,1\n2) Write it all down,,\n', ['k', 'c', 'v'], 2],
    ['k,c,v\na*,x,1\nb,y,2\n* provisional,,\n', ['k', 'c', 'v'], 2],
    ['k,c,v*\na,x,1\nb,y,2\n* provisional,,\n', ['k', 'c', 'v*'], 2],
    ['k,c,v\na,x,1\nb,y,2\n\nLeads\nGenerated by Ann\n', ['k', 'c', 'v'], 2],
    ['Prices;;\n;;v\n;;2015=100\n2020;Mai;99,5\n2020;Juni;104,2\n', ['column1', 'column2', 'v'], 2],
    [
      'Price index;;;\n;;v;change\n;;2015=100;in (%)\n2020;Mai;99,5;.\n2020;Juli;101,0;-\n',
      ['column1', 'column2', 'v', 'change'],
      2,
    ],
    ['k,v\na,1\n\nb,n/a\nc,2\nd,3\n', ['k', 'v'], 4],
  ])('of %j has the columns %j', async (text, names, rows) =>
    expect(await read(text)).toMatchObject({ names, summary: { rows } }),
  );

  test.each([
    ['{"next":"b","data":[{"v":1},{"v":2}]}\n{"next":null,"data":[{"v":3}]}\n', {}],
    ['[{"page":1,"results":[{"v":1}]},{"page":2,"results":[{"v":2},{"v":3}]}]', {}],
    ['{"id":7,"lines":[{"v":1},{"v":2}]}\n{"id":8,"lines":[{"v":3}]}\n', { sheet: 'lines' }],
    ['[[{"v":1}],[{"v":2},{"v":3}]]', {}],
    ['{"columns":["v"],"index":[0,1,2],"data":[[1],[2],[3]]}', {}],
    ['{"fields":[{"id":"v"}],"rows":[[1],[2],[3]]}', {}],
    ['{"schema":{"fields":[{"name":"v"}]},"data":[{"v":1},{"v":2},{"v":3}]}', {}],
    ['{"values":[["v"],[1],[2],[3]]}', {}],
    ['{"v":{"$numberInt":"1"}}\n{"v":2}\n{"v":{"$numberLong":"3"}}\n', {}],
  ])('of %s is its inner records', async (text, options) => {
    expect((await read(text, options, 't.json')).rows).toEqual([{ v: 1 }, { v: 2 }, { v: 3 }]);
  });

  test('what is left out or cannot be placed is named', async () => {
    const split = '{"columns":["v"],"index":["east"],"data":[[1]]}';
    expect((await read(split, {}, 't.json')).notes).toMatch(/left out "index"/);
    await expect(read('a,b\nr1,1,2\nr2,3,4\n')).rejects.toThrow(/starts with its name/);
  });

  test('outer records stay where they are more than pages, or are asked for', async () => {
    const orders = await read('{"id":7,"items":[{"v":1},{"v":2}]}\n{"id":8,"items":[]}\n', {}, 't.jsonl');
    expect(orders).toMatchObject({ names: ['id', 'items'], notes: expect.stringMatching(/"items".*--sheet/) });
    const carts = '{"count":1,"items":[{"v":1}],"total":30.5}\n{"count":1,"items":[{"v":2}],"total":12}\n';
    expect((await read(carts, {}, 't.jsonl')).names).toEqual(['count', 'items', 'total']);
    expect((await read('{"data":[{"v":1}]}\n{"data":[{"v":2}]}\n', { sheet: '.' }, 't.jsonl')).names).toEqual(['data']);
    await expect(read('{"data":[{"v":1}]}\n{"error":"x"}\n', {}, 't.jsonl')).rejects.toThrow(
      /line 2.*not like the first/,
    );
    expect((await read('{"v":1}\n{"v":{"amount":2}}\n', {}, 't.jsonl')).notes).toMatch(
      /"v" is an object in some records.*"v.amount"/,
    );
  });
});

describe('workbooks', () => {
  const SHEET = 'xl/worksheets/s0.xml';
  const edited = (rows, edit) => workbook({ S: rows }, { change: (parts) => ({ ...parts, ...edit(parts) }) });
  const withTail = (rows, xml) =>
    edited(rows, (parts) => ({ [SHEET]: parts[SHEET].replace('</worksheet>', `${xml}</worksheet>`) }));
  const formula = (text, value) => ({ xml: `<f>${text}</f><v>${value}</v>` });

  test('a cell with a value and an inline text has one of them', async () => {
    const cell = { attributes: 't="inlineStr"', xml: '<v>12</v><is><r><t>1</t></r><r><t>2</t></r></is>' };
    expect((await read(workbook({ S: [['v'], [cell], [cell]] }))).cells).toEqual([[12], [12]]);
  });

  test('merged keys fill their rows, and merged amounts do not', async () => {
    const book = withTail(
      [
        ['year', 'k', 'item', 'fee'],
        [2024, 'a', 'x', 5],
        [null, null, 'y', null],
      ],
      `<mergeCells>${['A', 'B', 'D'].map((c) => `<mergeCell ref="${c}2:${c}3"/>`).join('')}</mergeCells>`,
    );
    expect(await read(book)).toMatchObject({
      cells: [
        [2024, 'a', 'x', 5],
        [2024, 'a', 'y', null],
      ],
      notes: expect.stringMatching(/--no-fill-merged/),
    });
    expect((await read(book, { fillMerged: false })).cells[1]).toEqual([null, null, 'y', null]);
  });

  test('rows that sum their own column are set aside, and a running total is not', async () => {
    const rows = [
      ['k', 'v', 'so far'],
      ['a', 1, formula('SUM($B$2:B2)', 1)],
      ['a', 2, formula('SUM($B$2:B3)', 3)],
      ['A', formula('SUBTOTAL(9,B2:B3)', 3)],
      ['b', 9, 12],
    ];
    expect((await read(workbook({ S: rows }))).cells.map(([k]) => k)).toEqual(['a', 'a', 'b']);
  });

  test.each([
    ['B2+B3', 3],
    ['SUM(B2:B3)', 2],
    ['AVERAGE(B2:B3)', 2],
    ['SUBTOTAL(104,B2:B3)', 2],
    ['B3+$B$2', 3],
    ['B3', 3],
    ['B3+1', 3],
    ['B3+C3', 3],
    ['AVERAGE(B2,B3)', 3],
  ])('a row with %s leaves %i rows', async (text, rows) => {
    const book = workbook({
      S: [
        ['k', 'v'],
        ['a', 1],
        ['b', 2],
        ['c', formula(text, 3)],
      ],
    });
    expect((await read(book)).summary.rows).toBe(rows);
  });

  test('a record that adds up others is kept and named, and a total of totals is set aside', async () => {
    const rows = [
      ['day', 'k', 'v'],
      ['2024-01-01', 'a', 5],
      ['2024-01-02', 'b', 6],
      ['2024-01-03', 'Forecast', formula('AVERAGE(C2:C3)', 5.5)],
      [null, 'Bundle', formula('C2+C3', 11)],
      [null, 'North', formula('SUM(C2:C5)', 27.5)],
      ['2024-01-04', 'c', 1],
      [null, 'World', formula('C6+C7', 28.5)],
    ];
    const { cells, notes } = await read(workbook({ S: rows }));
    expect(cells.map(([, k]) => k)).toEqual(['a', 'b', 'Forecast', 'Bundle', 'c']);
    expect(notes).toMatch(/Set aside 2 rows.*"North, 27.5".*Kept 2 rows whose formula.*row 4/s);
  });

  test("a table's totals row is set aside, whatever it holds", async () => {
    const book = edited(
      [
        ['k', 'v'],
        ['a', 1],
        ['b', 5],
        ['x', 3],
      ],
      () => ({
        'xl/worksheets/_rels/s0.xml.rels':
          '<Relationships><Relationship Id="t" Type="x/table" Target="../t.xml"/></Relationships>',
        'xl/t.xml': '<table ref="A1:B4" totalsRowCount="1"/>',
      }),
    );
    expect((await read(book)).summary.rows).toBe(2);
  });

  test('formulas that were never calculated are missing, and a real 0 stays', async () => {
    const uncalculated = (second) =>
      edited(
        [
          ['k', 'v'],
          ['a', formula('1+1', 0)],
          ['b', formula('2+2', second)],
        ],
        (parts) => ({
          'xl/workbook.xml': parts['xl/workbook.xml'].replace('</workbook>', '<calcPr fullCalcOnLoad="1"/></workbook>'),
        }),
      );
    expect(await read(uncalculated(0))).toMatchObject({
      cells: [
        ['a', null],
        ['b', null],
      ],
      notes: expect.stringMatching(/2 formulas without a saved result/),
    });
    expect((await read(uncalculated(4))).cells).toEqual([
      ['a', 0],
      ['b', 4],
    ]);
  });

  test('hidden rows are read with a note, or left out', async () => {
    const book = edited([['v'], [1], [2]], (parts) => ({
      [SHEET]: parts[SHEET].replace('<row r="3"', '<row r="3" hidden="1"'),
    }));
    expect(await read(book)).toMatchObject({
      cells: [[1], [2]],
      notes: expect.stringMatching(/hides.*--visible-rows/),
    });
    expect((await read(book, { visibleRows: true })).cells).toEqual([[1]]);
  });

  test('its parts may lie anywhere', async () => {
    const moved = (parts) => ({
      ...Object.fromEntries(
        Object.entries(parts).map(([path, xml]) => [path.replace('xl/', 'other/').replace('workbook', 'main'), xml]),
      ),
      '_rels/.rels': '<Relationships><Relationship Type="x/officeDocument" Target="/other/main.xml"/></Relationships>',
    });
    expect((await read(workbook({ S: [['k'], ['a']] }, { change: moved }))).rows).toEqual([{ k: 'a' }]);
  });
});

describe('Parquet', () => {
  const parquet = (data, type?) => Buffer.from(parquetWriteBuffer({ columnData: [{ name: 'v', data, type }] }));

  test('binary values stay apart', async () => {
    const data = [[0xff], [0xfe], [0x61]].map((bytes) => Uint8Array.from(bytes));
    expect((await read(parquet(data, 'BYTE_ARRAY'))).cells.flat()).toEqual(['\\xff', '\\xfe', 'a']);
  });

  test("a folder's key that its files contradict is named", async () => {
    const file = scratch();
    file('same/v=1/a.parquet', parquet([1]));
    file('other/v=1/a.parquet', parquet([7]));
    expect((await keyfold(['query', file('same')])).stderr).toBe('');
    expect((await keyfold(['query', file('other')])).stderr).toMatch(/"v" differs from its folder.*"7", not "1"/);
  });

  test("a folder is one table, with its folders' names as columns", async () => {
    const [db, file] = [await database(), scratch()];
    file('t/year=2023/city=S%C3%A3o%20Paulo/a.parquet', parquet([1.5]));
    file('t/year=2024/city=__HIVE_DEFAULT_PARTITION__/a.parquet', parquet([2.5]));
    file('t/_temporary/a.parquet', 'unfinished');
    await db.ingest(file('t'));
    expect(await rowsOf(db)).toEqual([
      { v: 1.5, year: 2023, city: 'São Paulo' },
      { v: 2.5, year: 2024, city: null },
    ]);
  });
});

test.each([
  ['windows-1250', ['Dvořák', 'Plzeň', 'České Budějovice']],
  ['windows-1250', ['Győr', 'Hódmezővásárhely', 'Szűcs']],
  ['windows-1250', ['Petrović', 'Đakovo']],
  ['iso-8859-2', ['Śląsk', 'Łódź', 'Wąchock']],
  ['windows-1254', ['İstanbul', 'Muğla', 'Eskişehir']],
  ['windows-1252', ['José Muñoz', 'Søren', 'Crème brûlée', 'Perù']],
  ['windows-1252', ['Þórður', 'Ísafjörður']],
  ['windows-1252', ['São João', 'Camões', '£5', 'm³']],
])('%s is found from %j', async (encoding, words) => {
  expect((await read(iconv.encode(`k\n${words.join('\n')}\n`, encoding))).cells.flat()).toEqual(words);
});

test('no message advises the encoding that was given', async () => {
  const file = scratch()('t.csv', Buffer.from('k\nab\x81\xff\n', 'latin1'));
  expect((await keyfold(['query', file, '--encoding', 'windows-1252'])).code).toBe(0);
  expect((await keyfold(['query', file, '--encoding', 'shift_jis'])).stderr).toMatch(
    /not valid shift_jis. Mend the file, or find out/,
  );
});
