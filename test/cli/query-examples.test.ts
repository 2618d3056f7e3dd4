import { describe, expect, test } from 'vitest';
import { keyfold } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';

const FILES = {
  sales: 'k,v,day\na,1,2024-01-05\nb,10,2024-01-20\nA ,4,2024-03-01\na,5,2024-03-02\n,2,2024-03-09\n',
  names: 'key,v,label\na,7,first\n,8,none\nz,9,last\n',
  codes: 'v,word\n1,one\nx1,other\n',
  rates: 'k,since,rate\na,2024-01-01,2\na,2024-03-02,3\nb,2024-02-01,4\n',
  unset: 'k,since,rate\n',
  tags: 'id,tags,json,note\n1,a; b,"[""x"",""y""]",[1]\n2,a,[],[draft]\n3,,"[""y""]",\n',
  years: 'c,2021,2022\nx,1,2\n',
  wide: 'name,jan,feb,mar\nx,1,,3.5\ny,4,,\n',
  times: 'at,user\n2024-01-01T00:00+01:00,a\n2024-01-01T00:20+01:00,a\n2024-01-01T02:00+01:00,a\n',
};

/** Words are split at spaces, except in double quotes. It runs on the files and on tables, which must agree. */
async function ask(line, command = 'query') {
  const file = scratch();
  const words = line.match(/"[^"]*"|\S+/g).map((word) => word.replace(/^"(.*)"$/, '$1'));
  const isSource = (word, index) => word in FILES && (index === 0 || words[index - 1] === '--join');
  const paths = words.map((word, index) => (isSource(word, index) ? file(`${word}.csv`, FILES[word]) : word));
  for (const path of new Set(paths.filter((_, index) => isSource(words[index], index))))
    await keyfold(['ingest', path, '--db', file('a.db')]);
  const [onFiles, onTables] = [
    await keyfold([command, ...paths]),
    await keyfold([command, ...words, '--db', file('a.db'), '--save', file('q.json')]),
  ];
  expect([onTables.code, onTables.stdout]).toEqual([onFiles.code, onFiles.stdout]);
  if (onFiles.code === 0)
    expect((await keyfold(['run', file('q.json'), '--db', file('a.db')])).stdout).toBe(onFiles.stdout);
  return { ...onFiles, rows: onFiles.stdout.trim().split('\n').join(' ') };
}

describe('one command for each question', () => {
  test.each([
    ['sales --by "k = lower(k)" --sum v', 'k,v_sum a,10 b,10 ,2'],
    [
      `sales --by "size = if(v > 4, 'a,b', 'c'),extract(month from day)" --count`,
      'size,day_month,count "a,b",1,1 "a,b",3,1 c,1,1 c,3,2',
    ],
    ['sales --by "bin(v, 5)" --count --sort "bin(v,5):desc"', 'v_bin,count 10,1 5,1 0,3'],
    ['sales --by "m = month(day)" --count --sort month(day):desc --limit 1', 'm,count 2024-03-01,3'],
    ['sales --by month(day) --count --sort month(day):desc --offset 1', 'day_month,count 2024-01-01,2'],
    ['sales --derive "v = v * 2" --where "v > 9" --select v', 'v 20 10'],
    [
      'sales --by month(day) --sum v --max v --fill --derive "d = v_sum - lag(v_sum)"',
      'day_month,v_sum,v_max,d 2024-01-01,11,10, 2024-02-01,0,,-11 2024-03-01,11,5,11',
    ],
    [`sales --derive "s = running_sum(v)" --where "k = 'a'" --select s`, 's 1 6'],
    [`sales --derive "s = running_sum(v)" --derive "big = v > 4" --where big --where "s > 10" --select s`, 's 15'],
    ['sales --derive "s = running_sum(v)" --within month(day) --along v:desc --select s', 's 11 10 9 5 11'],
    ['sales --by k --sum v --derive "r = rank(v_sum)" --having "r < 3"', 'k,v_sum,r a,6,2 b,10,1'],
    ['sales --sort v:desc --top 1 --within month(day) --select v', 'v 10 5'],
    ['sales --sort v:desc --top 3 --offset 1 --limit 5 --select v', 'v 5 4'],
    ['sales --join names --on k=key --select v,v_2,label', 'v,v_2,label 1,7,first 5,7,first'],
    ['sales --join names --on k=key --join-type left --by label --count', 'label,count first,2 ,3'],
    ['sales --join names --on k=key --join-type anti --select v', 'v 10 4 2'],
    [
      'sales --join names --on k=key --join-type full --indicator side --where "v is null" --select k,v_2,side',
      'k,v_2,side ,8,right z,9,right',
    ],
    ['years --join codes --on 2021=v --join-type full', 'c,2021,2022,word x,1,2,one ,x1,,other'],
    ['sales --join rates --on k --as-of day=since --select v,since,rate', 'v,since,rate 1,2024-01-01,2 5,2024-03-02,3'],
    ['sales --join rates --on k --as-of day=since --join-type left --agg "n = count() - count(rate)"', 'n 3'],
    ['sales --join rates --as-of month(day)=month(since) --sum rate', 'rate_sum 13'],
    ['sales --join codes --on v --join rates --as-of day=since --select word,rate', 'word,rate one,2'],
    [`sales --derive "d = date_add('day', 1, day)" --join rates --on k --as-of d=since --sum rate`, 'rate_sum 5'],
    ['sales --join unset --on k --as-of day=since --join-type left --count', 'count 5'],
    [`tags --explode "tag = split(tags, ';')" --derive "tag = trim(tag)" --by tag --count`, 'tag,count a,2 b,1'],
    [`tags --explode "split(tags, '; ')" --where "tags = 'a'" --select id`, 'id 1 2'],
    [`tags --derive "tags = split(tags, '; ')" --explode tags --select id,tags`, 'id,tags 1,a 1,b 2,a'],
    ['tags --explode JSON --derive "json = upper(json)" --by json --count', 'json,count X,1 Y,2'],
    [`tags --explode json --explode "split(tags, '; ')" --select json,tags`, 'json,tags x,a x,b y,a y,b'],
    ['tags --agg "items = sum(length(json))" --agg "letters = sum(length(note))"', 'items,letters 3,10'],
    ['sales --join codes --on v', 'k,v,day,word a,1,2024-01-05,one'],
    ['codes --join sales --on v', 'v,word,k,day 1,one,a,2024-01-05'],
    ['sales --join names --on k=key --join codes --on v --select label,word', 'label,word first,one'],
    [
      'sales --derive "t = trim(k)" --derive "clean = lower(t)" --join names --on clean=key --derive "w = v_2 * v" --sum w',
      'w_sum 70',
    ],
    [
      `sales --by "day = month(day),d = extract(day from day) > 9" --max day --agg "n = count(distinct [day])" --limit 1`,
      'day,d,day_max,n 2024-01-01,false,2024-01-05,1',
    ],
    ['sales --by "v = bin(v, 10)" --sum v --sort sum(v):desc', 'v,v_sum 0,12 10,10'],
    ['sales --by k --agg "v = count()" --derive "s = share(v)" --top 1 --sort v:desc', 'k,v,s a,2,0.4'],
    ['sales --join names --on lower(k)=lower(key) --select v,key', 'v,key 1,a 4,a 5,a'],
    ['sales --derive "k = lower(k)" --join names --on k=key --count', 'count 3'],
    ['sales --join sales --on k --count', 'count 6'],
    ['sales --by month(day) --pivot k --sum v', 'day_month,A,a_2,b,null 2024-01-01,,1,10, 2024-03-01,4,5,,2'],
    [
      `sales --where "k = :k" --param k=a --by k,month(day) --pivot month(day) --count --max v`,
      'k,2024-01-01_count,2024-01-01_v_max,2024-03-01_count,2024-03-01_v_max a,1,1,1,5',
    ],
    ['sales --pivot "big = v > 4" --count --derive "d = [false] - [true]"', 'false,true,d 3,2,1'],
    ['wide --unpivot jan..mar --where "value > 1"', 'name,name_2,value x,mar,3.5 y,jan,4'],
    ['wide --unpivot name,jan --by name --max value', 'name,value_max jan,4 name,y'],
    ['times --by month(at) --count --time-zone Europe/Berlin', 'at_month,count 2024-01-01,3'],
    [`times --where "at >= '2024-01-01'" --count --time-zone europe/berlin`, 'count 3'],
    [
      `times --derive "s = session(at, '30 minutes')" --within user --by s --count`,
      's,count 2023-12-31T23:00:00.000Z,2 2024-01-01T01:00:00.000Z,1',
    ],
  ])('%s', async (line, rows) => {
    expect(await ask(line)).toMatchObject({ code: 0, rows });
  });

  test.each([
    ['sales --by k --agg "v = sum(v)" --where "v > 2"', 'pass --having'],
    ['sales --join names --on k=label', 'The join leaves out 5 rows'],
    ['years --derive "d = 2022 - [2021]"', 'write [2022]'],
  ])('%s gets a note', async (line, words) => {
    expect(await ask(line)).toMatchObject({ code: 0, stderr: expect.stringContaining(words) });
  });

  test('describe', async () => {
    expect((await ask('wide --where "missing > 0" --select column,count,missing,min,mean', 'describe')).rows).toBe(
      'column,count,missing,min,mean feb,0,2,, mar,1,1,3.5,3.5',
    );
    expect((await ask('sales --by month(day) --select day_month,column,distinct --limit 2', 'describe')).rows).toBe(
      'day_month,column,distinct 2024-01-01,k,2 2024-01-01,v,2',
    );
  });

  test('times with offsets get a warning where they are bucketed in UTC, and only there', async () => {
    expect((await ask('times --by month(at) --count')).stderr).toMatch(/"at" has times with an offset.*--time-zone/);
    for (const flags of ['--by month(at) --time-zone UTC', '--max at'])
      expect((await ask(`times ${flags}`)).stderr).toBe('');
  });
});

test.each([
  ['sales --avg v', 'Did you mean --mean?'],
  ['sales --where "year(day) = 2014"', 'write extract(year from day)'],
  ['sales --by k --count --sort "count desc"', '"count:desc"'],
  ['sales --count wind', '--by wind --count'],
  ['sales --where "v > 1 || v < 0"', 'Write or'],
  ['sales --where "v > lag(v)"', 'Derive that value as a column first'],
  ['sales --agg "x = sum(lag(v))"', 'Derive that as a column first'],
  ['sales --by "v > 3"', '"key = v > 3"'],
  ['sales --by lower(kk)', 'Did you mean "k"?'],
  ['sales --within k --sum v', 'To group, pass --by'],
  ['sales --derive "x = lag(v)" --within kk', 'Did you mean "k"?'],
  ['sales --join names', 'Both sides have "v"'],
  ['sales --join names --on k', 'There is no column "k"'],
  ['sales --join names --on day=key', 'cannot match'],
  ['sales --by k --count --fill', 'a bucket such as month(day)'],
  ['sales --by year(day),month(day) --count --fill', 'come from one column'],
  ['sales --by k --sum v --derive "s = share(v)"', '"v"'],
  ['sales --by k --having "sum(v) > 1"', 'It is an aggregate'],
  ['sales --agg "x = sum(v - mean(v))"', 'cannot hold another'],
  ['sales --derive "n = day - day"', "date_diff('day'"],
  ['times --time-zone BST', '"Europe/Berlin"'],
  ['sales --pivot k', '--count or --sum'],
  ['wide --unpivot mar..jan', 'the other way round'],
  ['times --time-zone Berlin', '"Europe/Berlin"'],
  [`times --by "bin(at, '1 month')"`, 'use the bucket month'],
  ['sales --by "extract(dow from day)"', '"weekday"'],
])('%s names its remedy', async (line, remedy) => {
  expect(await ask(line)).toMatchObject({ stdout: '', stderr: expect.stringContaining(remedy) });
});
