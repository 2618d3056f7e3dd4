import { describe, expect, test } from 'vitest';
import { json, keyfold } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';

const CSV = `user,at,spend
ann,2023-03-01 09:00,10
bob,2024-03-01 10:00,20
ann,2024-03-02 10:00,5
cy,2024-03-08 10:00,1
ann,2024-04-02 10:00,4
`;
const events = () => scratch()('events.csv', CSV);
const column = async (name, args) => (await json(['query', events(), ...args])).map((row) => row[name]);

describe('a frame in --derive', () => {
  test("after --by reads the result's columns, along its key", async () => {
    const monthly = (formula) => column('r', ['--by', 'month(at)', '--sum', 'spend', '--derive', `r = ${formula}`]);
    expect(await monthly('overall(sum(spend_sum))')).toEqual([40, 40, 40]);
    expect(await monthly('overall(count())')).toEqual([3, 3, 3]);
    expect(await monthly("moving(max(spend_sum), '2 months')")).toEqual([10, 26, 26]);
    expect(await monthly("lag(spend_sum, '1 year')")).toEqual([null, 10, null]);
    expect(await column('r', ['--by', 'month(at)', '--agg', "r = lag(sum(spend), '1 year')"])).toEqual([
      null,
      10,
      null,
    ]);
  });

  test('finds a time that no flag names', async () => {
    const users = ['--derive', "users = moving(count_distinct(user), '7 days')"];
    expect(await column('users', [...users, '--select', 'users'])).toEqual([1, 1, 2, 2, 1]);
    expect(await column('users_max', [...users, '--max', 'users'])).toEqual([2]);
  });

  test('can be filtered by', async () => {
    const flags = ['--derive', 'top = overall(max(spend))', '--within', 'user', '--where', 'spend < top'];
    expect(await column('spend', flags)).toEqual([5, 4]);
  });

  test('moving_mean takes a span as moving does', async () => {
    const means = (call) => column('r', ['--derive', `r = ${call}`, '--within', 'user', '--time-zone', 'Asia/Tokyo']);
    expect(await means("moving_mean(spend, '2 days')")).toEqual(await means("moving(mean(spend), '2 days')"));
  });

  test('a moving mean shares the bars of its series', async () => {
    const { stdout } = await keyfold([
      'query',
      events(),
      '--by',
      'day(at)',
      '--count',
      '--fill',
      '--derive',
      'm = moving_mean(count, 2)',
      '--chart',
    ]);
    expect(stdout).toMatch(/^count and m\n\S+, count .*\n\S+, m /);
  });

  test.each([
    [['--derive', 'r = sum(spend)'], /write overall\(…\) around it/],
    [['--derive', 'r = ntile(10)'], /takes 2 values, not 1\. Write ntile\(x, 10\)\./],
    [['--derive', 'r = percent_rank()'], /Write percent_rank\(x\)\./],
    [['--derive', 'r = rank()'], /Write rank\(x\)\./],
    [['--derive', 'r = running(spend)'], /running needs an aggregate/],
    [['--derive', 'r = overall(sum(spend) / spend)'], /only inside one/],
    [['--derive', 'r = overall(lag(sum(spend)))'], /only inside one/],
    [['--derive', 'r = overall(max(sum(spend)))'], /cannot hold another/],
    [['--derive', 'r = moving(sum(spend), 0)'], /fixed number of rows, 1 or more/],
    [['--derive', "r = moving(sum(spend), '3')"], /A span is a whole number of a unit/],
    [['--derive', 'r = ntile(spend, 0)'], /fixed number of groups/],
    [['--derive', "r = lag(spend, '1 day')", '--along', 'user'], /along names none/],
    [['--derive', "r = lag(spend, '1 hour')", '--along', 'day(at)'], /span of hours needs timestamps/],
    [['--derive', 'd = day(at)', '--derive', "r = lag(spend, '1 day')"], /several: "at", "d"/],
    [['--by', 'user', '--sum', 'spend', '--derive', "r = lag(spend_sum, '1 day')"], /the rows have none/],
    [['--by', 'user', '--agg', 'r = overall(sum(spend))'], /overall belongs in derive/],
    [['--by', 'user', '--agg', 'r = sum(lag(spend))'], /cannot hold a window function/],
    [['--where', 'spend > overall(mean(spend))'], /Derive that value as a column first/],
  ])('%j is refused', async (flags, message) => {
    const { code, stderr } = await keyfold(['query', events(), ...flags]);
    expect(stderr).toMatch(message);
    expect(code).not.toBe(0);
  });
});
