import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { database, fails, read, scratch } from '../../support/fixtures.js';

const PLAIN = [
  { k: 'a', v: 1 },
  { k: 'b', v: 2 },
];

describe('the same table, as people save it', () => {
  test.each([
    ['a byte-order mark before a quote', '\ufeff"k",v\na,1\nb,2'],
    ['mixed line ends', 'k,v\r\na,1\rb,2\n'],
    ['tabs', 'k\tv\na\t1\nb\t2\n', /separated by "\\t"/],
    ['a sep= line', 'sep=:\r\nk:v\r\na:1\r\nb:2\r\n'],
    ['space around cells and quotes', ' k , "v" \n "a" , 1\n\tb,2 \n'],
    ['blank rows', '\n\nk,v\n\na,1\n  \n,\nb,2\n,\n\n'],
    ['trailing delimiters', 'k,v,\na,1,\nb,2,,\n'],
    ['a title', 'Quarterly sales\n\nk,v\na,1\nb,2\n', /header is on line 3/],
    ['a padded title', 'Sales,\nk,v\na,1\nb,2\n', /header is on line 2/],
    ['a title with a comma, above semicolons', 'Sales, by key\n\nk;v\na;1\nb;2\n'],
    ['comments', '# made by hand\nExported:,today\nk,v\na,1\nb,2\n'],
    ['a code fence', '```csv\nk,v\na,1\nb,2\n```\n'],
    ['a units row', 'k,v\n,kg\na,1\nb,2\n', /line 2, "kg", as units/],
    ['footnotes', 'k,v\na,1\nb,2\n\nSource: a survey, 2024\n* provisional\n', /2 footnotes, from line 5/],
    ['a total', 'k,v\na,1\nb,2\nTotal,3\n', /line 4.*as the total/],
    ['a total and an average', 'k,v\na,1\nb,2\nTotal sales,3\nAverage,1.5\n', /as the total/],
    ['a repeated header', 'k,v\na,1\nk,v\nb,2\n', /1 repeat of the header/],
    ['a DOS end mark', 'k,v\r\na,1\r\nb,2\r\n\x1a'],
    ['gzip', gzipSync('k,v\na,1\nb,2\n')],
    ['UTF-16', Buffer.from('\ufeffk\tv\r\na\t1\r\nb\t2\r\n', 'utf16le')],
    ['UTF-16 without a mark', Buffer.from('k,v\na,1\nb,2\n', 'utf16le').swap16(), /utf-16be/],
  ])('%s', async (_name, content, note = /^/) => {
    const { rows, notes } = await read(content);
    expect(rows).toEqual(PLAIN);
    expect(notes).toMatch(note);
  });
});

describe('data that only looks like clutter is kept', () => {
  test.each([
    [
      'k,v\na,1\nZA,\n',
      [
        ['a', 1],
        ['ZA', null],
      ],
    ],
    [
      'k,v\na,1\n\nNew York\n',
      [
        ['a', 1],
        ['New York', null],
      ],
    ],
    [
      'k,v\n* starred,\na,1\n',
      [
        ['* starred', null],
        ['a', 1],
      ],
    ],
    [
      'k,v\nShell,5\nBP,4\nTotal,3\n',
      [
        ['Shell', 5],
        ['BP', 4],
        ['Total', 3],
      ],
    ],
    [
      'k,v\na,n.d.\nb,1\nc,2\n',
      [
        ['a', 'n.d.'],
        ['b', '1'],
        ['c', '2'],
      ],
    ],
    [
      ',name\n0,Al\n1,Bo\n',
      [
        [0, 'Al'],
        [1, 'Bo'],
      ],
    ],
    ['v\n1\n""\n\n2\n', [[1], [null], [2]]],
    ['tags\na|b\nc|d\n', [['a|b'], ['c|d']]],
    [
      'id,tags\n1,a;b;c\n2,d;e;f\n',
      [
        [1, 'a;b;c'],
        [2, 'd;e;f'],
      ],
    ],
    [
      'a,b,c,d\n1,2\n3,4\n',
      [
        [1, 2, null, null],
        [3, 4, null, null],
      ],
    ],
    [
      'a,,,\n1,2,3,4\n5,6,7,8\n',
      [
        [1, 2, 3, 4],
        [5, 6, 7, 8],
      ],
    ],
    [
      'k,v\n27" screen,1\n"Big" Jim,2\n',
      [
        ['27" screen', 1],
        ['"Big" Jim', 2],
      ],
    ],
    ['k,v\n" a ","x ""y""\r\nz"\n', [[' a ', 'x "y"\r\nz']]],
  ])('%j', async (content, cells) => {
    expect((await read(content)).cells).toEqual(cells);
  });

  test.each([
    ['k,v\na,1\nb,2\n,3\n', /Kept line 4.*counted twice/],
    ['k,v\nTotal,4\na,1\nb,2\n', /Kept the rows that are labelled as a total/],
  ])('with a note where it may be clutter after all: %j', async (content, note) => {
    expect(await read(content)).toMatchObject({ summary: { rows: 3 }, notes: expect.stringMatching(note) });
  });

  test('options turn the guesses off', async () => {
    expect((await read('k,v\n,kg\na,1\nb,2\nTotal,3\n', { keepRows: true })).rows).toHaveLength(4);
    expect((await read('"odd title\r\nx,y\r\nk,v\na,1\nb,2\n', { skip: 2 })).rows).toEqual(PLAIN);
    expect((await read('k,v\n a , b\n', { trim: false })).cells).toEqual([[' a ', ' b']]);
    expect((await read('k v\na 1\nb 2\n', { delimiter: ' ' })).rows).toEqual(PLAIN);
    expect((await read('a,1\n', { header: false })).rows).toEqual([{ column1: 'a', column2: 1 }]);
  });
});

describe('headers and rows', () => {
  test('blank and repeated names', async () => {
    expect((await read('c,C,,c_2,\n1,2,3,4,5\n')).names).toEqual(['c', 'C_3', 'column3', 'c_2', 'column5']);
  });

  test('years below a title are names, and a header of figures gets a note', async () => {
    expect((await read('People by year\nland,2019,2020\nAT,1,2\n')).names).toEqual(['land', '2019', '2020']);
    expect((await read('a,1\nb,2\n')).notes).toMatch(/--no-header/);
  });

  test('a header alone makes an empty table, and a short row is padded with a note', async () => {
    expect(await read('k,v\n')).toMatchObject({ names: ['k', 'v'], rows: [] });
    expect((await read('k,v\na\nb,2\n')).notes).toMatch(/Padded 1 short row.*line 2/);
  });

  test.each([
    ['k,v\n"a\nb",1\nc,2,3\n', /line 4: the row has 3 fields.*"3" has no column.*--rejects/],
    ['a,b\nrow1,x,y\nrow2,z,w\n', /line 2: the row has 3 fields/],
    ['name\nSmith, Jo\nDoe, Al\n', /line 2/],
    ['k,v\na,1\n"b,2\nc,3\n', /line 3: a quote opens here and is never closed/],
    ['k,v\n"a,1\n"b",2\n', /line 2: a quote opens here/],
    ['k,v\n"a \\"b\\", c",1\n', /line 2.*written twice/],
  ])('columns never shift: %j', (content, message) => fails(read(content), 'BAD_INPUT', message));

  test('rejected rows go to a file, once, and stay text in a spreadsheet', async () => {
    const rejects = scratch()('rejects.csv');
    const { summary } = await read(`k,v,w\n=a,1,1,"2,5"\nb,x,1\n${'c,3,1\n'.repeat(30_000)}d,4,0.5\n`, {
      rejects,
      types: { v: 'integer' },
    });
    expect(summary).toMatchObject({ rows: 30_001, rejected: 2 });
    expect(readFileSync(rejects, 'utf8').split('\n')).toEqual([
      'source,line,problem,record',
      expect.stringMatching(/,2,"the row has 4.*,"'=a,1,1,""2,5"""$/),
      expect.stringMatching(/,3,"column ""v"" is integer.*,"b,x,1"$/),
      '',
    ]);
  });

  test('the rejects file cannot be the input or the database', async () => {
    const file = scratch();
    const db = await database(file('a.db'));
    for (const rejects of [file('t.csv', 'a\n1\n'), file('a.db')]) {
      await fails(db.ingest(file('t.csv'), { rejects }), 'INVALID_ARGUMENT', /would overwrite/);
    }
  });
});

describe('encodings', () => {
  test.each([
    ['windows-1252', ['Zürich', '5 € – “é”']],
    ['windows-1251', ['Москва и область', 'Нижний Новгород', 'Санкт-Петербург']],
    ['shift_jis', ['東京都の売り上げについて', 'おおさかのデータです', 'これはテストのためのものです']],
    ['gb18030', ['北京市的销售数据', '上海是中国最大的城市', '我们在这里有一个工作']],
    ['cp949', ['서울특별시 강남구', '대한민국의 도시입니다', '이 자료는 시험을 위한 것이다']],
  ])('%s is detected, with a note', async (encoding, texts) => {
    const { cells, notes } = await read(iconv.encode(`k\n${texts.join('\n')}\n`, encoding));
    expect(cells.flat()).toEqual(texts);
    expect(notes).toContain(encoding);
  });

  test('accents that stand apart are kept, with a note', async () => {
    expect(await read('k\nZoe\u0308\n')).toMatchObject({
      cells: [['Zoe\u0308']],
      notes: expect.stringMatching(/accents are stored apart/),
    });
  });

  test('Latin-1 may first show far into a file', async () => {
    expect((await read(Buffer.from(`k\n${'Bern\n'.repeat(60_000)}Genève\n`, 'latin1'))).cells.at(-1)).toEqual([
      'Genève',
    ]);
  });

  test('characters across chunk borders stay whole', async () => {
    expect(new Set((await read(`k\n${'🥕é€x\n'.repeat(70_000)}`)).cells.flat())).toEqual(new Set(['🥕é€x']));
  });

  test('a stray byte in UTF-8 is an error with its line, and an encoding can be given', async () => {
    const mixed = Buffer.concat([Buffer.from('k\nZürich\nKöln\n'), Buffer.from('Genève\n', 'latin1')]);
    await fails(read(mixed), 'BAD_INPUT', /line 4: the text is not valid UTF-8.*--encoding/);
    await fails(read(iconv.encode('k\n矩痹蛤赴\n', 'gbk')), 'BAD_INPUT', /line 2.*--encoding/);
    await fails(read('k\n', { encoding: 'klingon' }), 'INVALID_ARGUMENT', /no encoding "klingon"/);
    expect((await read(iconv.encode('k\nŁódź\n', 'cp1250'), { encoding: 'windows-1250' })).cells).toEqual([['Łódź']]);
  });
});

describe('what is no table', () => {
  test.each([
    ['', 'BAD_INPUT', /the file is empty/],
    ['\n,\n', 'BAD_INPUT', /nothing but blank rows/],
    [Buffer.from('89504e470d0a1a0a0000000d49484452000001000000010008060000', 'hex'), 'BAD_INPUT', /binary file/],
    ['SQLite format 3\0', 'BAD_INPUT', /SQLite database.*--db/],
    ['<!DOCTYPE html>\n<p>Not found', 'BAD_INPUT', /HTML/],
    [gzipSync('k,v\n1,2\n'.repeat(9000)).subarray(0, -9), 'BAD_INPUT', /gzip data is damaged or cut short/],
    [`${Array.from({ length: 2001 }, (_, index) => `c${index}`)}\n`, 'LIMIT_EXCEEDED', /2,000 columns/],
  ])('is refused with $2', (content, code, message) => fails(read(content), code, message));

  test('a folder and a missing file', async () => {
    const [db, file] = [await database(), scratch()];
    await fails(db.ingest(file()), 'FILE_ERROR', /it is a folder/);
    await fails(db.ingest(file('none.csv')), 'FILE_ERROR', /no such file/);
  });

  test('an unclosed quote in endless input is refused at the limit, with the line where it opened', async () => {
    function* endless() {
      yield 'k,v\na,1\n"b,2\n';
      while (true) yield 'c,3\n'.repeat(100_000);
    }
    await fails(
      (await database()).ingest(endless(), { table: 't' }),
      'LIMIT_EXCEEDED',
      /line 3: a quote opens here.*32,000,000/,
    );
  });
});
