import { describe, expect, test } from 'vitest';
import { json, keyfold } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';
import { TINY, withThresholds } from '../support/tuning.js';

const EVENTS = `day,user,shop,v,note
2024-01-05,ana,a,10.005,x
2024-01-05,bo,a,20,x
2024-01-06,ana,b,30,x
2024-03-01,ana,b,45,x
`;
const query = (...args) => ['query', scratch()('events.csv', EVENTS), ...args];
const values = async (...args) => (await json(query(...args))).map(Object.values);
const DAILY = ['--by', 'day', '--agg', 'users = count_distinct(user)'];

describe('--then', () => {
  test.each([[{}], [TINY]])('starts a stage on the result, whose flags start afresh', (sizes) =>
    withThresholds(sizes, async () => {
      expect(await values(...DAILY, '--then', '--by', 'month(day)', '--mean', 'users')).toEqual([
        ['2024-01-01', 1.5],
        ['2024-03-01', 1],
      ]);
      expect(
        await values(
          '--sort',
          'v:desc',
          '--limit',
          '2',
          '--then',
          '--by',
          'shop',
          '--count',
          '--then',
          '--max',
          'count',
        ),
      ).toEqual([[2]]);
      expect(await values('--where', 'v > 15', '--then', '--limit', '1', '--then', '--select', 'note')).toEqual([
        ['x'],
      ]);
    }),
  );

  test('is one statement, which can be saved, and the other flags may stand anywhere', async () => {
    const file = scratch();
    const [saved, names] = [file('q.json'), file('names.csv', 'shop,name\na,Ash\nb,Birch\n')];
    const args = query(
      '--param',
      'least=40',
      '--by',
      'shop',
      '--sum',
      'v',
      '--save',
      saved,
      '--then',
      '--join',
      names,
      '--on',
      'shop',
      '--where',
      'v_sum > :least',
      '--select',
      'name',
    );
    expect(await json(args)).toEqual([{ name: 'Birch' }]);
    expect(await json(['run', saved, args[1], names])).toEqual([{ name: 'Birch' }]);
    expect((await keyfold([...args, '--sql'])).stdout.match(/;/g)).toHaveLength(1);
  });

  test('shows in --explain as the steps in their order', async () => {
    const { stdout } = await keyfold(
      query('--where', 'v > 1', ...DAILY, '--then', '--sort', 'users:desc', '--limit', '1', '--explain'),
    );
    expect(stdout).toContain(
      'Steps:\n  1. read events\n  2. filter v > 1\n  3. aggregate by day: users = count_distinct(user)\n  4. sort by users desc\n  5. limit 1\n',
    );
  });

  test.each([
    [[...DAILY, '--then'], /--then needs flags after it/],
    [[...DAILY, '--then', '--sum', 'v'], /After --then: There is no column "v"/],
    [[...DAILY, '--totals', '--then', '--sum', 'users'], /aggregate the totals with their rows/],
  ])('%j is refused', async (args, message) => {
    expect((await keyfold(query(...args))).stderr).toMatch(message);
  });
});

describe('a note names --then', () => {
  const ytd = ['--by', 'm = extract(month from day)', '--sum', 'v', '--derive', 'ytd = running_sum(v_sum)'];

  test.each([
    [['--agg', 'v = sum(v)', '--derive', 'v = v / 1000'], /reads the source's column "v"/],
    [['--agg', 'v = sum(v)', '--derive', 'half = v / 2'], /the aggregate then drops it/],
    [[...ytd, '--having', 'm = 3', '--having', 'ytd > 0'], /"m" is tested before "ytd"/],
    [[...ytd, '--having', 'm = 3 and ytd > 0'], /"m" is tested after "ytd"/],
  ])('for %j', async (args, message) => {
    const { stderr } = await keyfold(query(...args));
    expect([stderr, stderr]).toEqual([expect.stringMatching(message), expect.stringContaining('--then')]);
  });

  test.each([
    [['--derive', 'v = v * 2', '--agg', 'v = sum(v)']],
    [['--derive', 'a = v * 2', '--derive', 'b = a + 1', '--where', 'b > 0', '--count']],
    [
      [
        '--by',
        'shop,user',
        '--sum',
        'v',
        '--within',
        'shop',
        '--derive',
        'r = rank(v_sum)',
        '--having',
        "shop = 'a' and r = 1",
      ],
    ],
    [[...ytd, '--then', '--where', 'm = 3 and ytd > 0']],
  ])('but not for %j', async (args) => {
    expect(await keyfold(query(...args))).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('the result', () => {
  const sums = ['--by', 'shop', '--sum', 'v'];

  test('can be renamed, even to another letter case or to the name of another column', async () => {
    expect((await json(query(...sums, '--select', 'Shop = shop,Net revenue = v_sum')))[1]).toEqual({
      Shop: 'b',
      'Net revenue': 75,
    });
    expect((await json(query('--select', 'shop = user, user = shop')))[0]).toEqual({ shop: 'ana', user: 'a' });
    const { stdout } = await keyfold(
      query(...sums, '--totals', '--select', 'Shop = shop,v_sum', '--format', 'markdown'),
    );
    expect(stdout).toMatch(/\| Total \| 105.005 \|\n$/);
  });

  test('is rounded for printing only', async () => {
    expect(await values(...sums, '--decimals', '2')).toEqual([
      ['a', 30.01],
      ['b', 75],
    ]);
    expect((await keyfold(query(...sums, '--decimals', '2', '--format', 'table'))).stdout).toMatch(
      /30\.01\n.*75\.00\n/,
    );
    expect(await values(...sums, '--having', 'v_sum < 30.007', '--decimals', '0')).toEqual([['a', 30]]);
  });

  test('is rounded in markdown as in a table', async () => {
    expect((await keyfold(query('--agg', 'third = count() / 3', '--format', 'markdown'))).stdout).toMatch(
      /\| 1\.3333 \|/,
    );
  });

  test('is filled over a stated range', async () => {
    const monthly = ['--by', 'month(day)', '--agg', 'n = round(sum(v)) + 1'];
    expect((await values(...monthly, '--fill-from', '2023-12', '--fill-to', '2024-04-15')).map(([, n]) => n)).toEqual([
      1, 61, 1, 46, 1,
    ]);
    expect(
      await values(
        ...monthly,
        '--where',
        'v < 0',
        '--fill-from',
        '2024-01-31',
        '--fill-to',
        ':last',
        '--param',
        'last=2024-02-01',
      ),
    ).toEqual([
      ['2024-01-01', 1],
      ['2024-02-01', 1],
    ]);
    expect((await keyfold(query(...monthly, '--fill-from', '2025', '--fill-to', '2024'))).stderr).toMatch(
      /before it starts/,
    );
  });
});
