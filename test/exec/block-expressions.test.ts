import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { OPERATIONS } from '../../src/columnar/operations.js';
import { ChunkRunner } from '../../src/exec/chunk-runner.js';
import { FileTable } from '../../src/exec/sources/file.js';
import { TableReader } from '../../src/read/read-table.js';
import { keyfold } from '../support/cli.js';
import { scratch } from '../support/fixtures.js';
import { ANY_TABLE_IS_LARGE, THREADED, TINY, withThresholds } from '../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 80);
const ON_BLOCKS = { ...TINY, ...ANY_TABLE_IS_LARGE, minRowsPerKey: 0.1, fewGroups: 0 };
const oneOf = (...choices) => fc.constantFrom(...choices);
const orMissing = (values) => fc.oneof({ arbitrary: values, weight: 6 }, fc.constant(''));

const integers = fc.oneof(fc.integer({ min: -9, max: 9 }), fc.integer({ min: -99_999, max: 99_999 }));
const money = fc.oneof(
  oneOf('0.10', '0.20', '0.30', '2.50', '-2.50', '1.05', '0.00'),
  fc.integer({ min: -9_999_999, max: 9_999_999 }).map((cents) => (cents / 100).toFixed(2)),
);
const reals = fc.oneof(
  oneOf(2.675, 1.005, -0.5, 0.5, 1.5, 0.3, 0.1 + 0.2, 1e-7, 0.29999999999, 0.49999999999999994),
  fc.integer({ min: -9_999_999, max: 9_999_999 }).map((count) => count / 7919),
);
const words = oneOf('paid', 'Paid', 'ÉCOLE', 'école', 'Straße', 'İz', '日本語', 'a@b.example', '12', '😀x');
const times = fc
  .integer({ min: 0, max: 400 })
  .map((step) => new Date(Date.UTC(2024, 2, 29) + step * 1_830_000).toISOString().replace('.000', ''));
const KINDS = {
  i: integers,
  j: integers,
  p: money,
  q: money,
  x: reals,
  y: reals,
  b: fc.boolean(),
  s: words,
  at: times,
};
/** It settles each column's type and scale. */
const FIRST_ROW = [1, 2, '1.25', '3.75', 1 / 3, 2 / 7, true, 'paid', '2024-03-31T00:59:59Z'];

function csvOf(rows) {
  return `id,k,${Object.keys(KINDS)}\n${[FIRST_ROW, ...rows].map((row, id) => `${id},${'uvw'[id % 3]},${row}\n`).join('')}`;
}
const someRows = (count, seed) => fc.sample(fc.tuple(...Object.values(KINDS).map(orMissing)), { seed, numRuns: count });

const ask = (source, args) => keyfold(['query', ...source, ...args, '--format', 'json']);
const how = async (source, args) => (await keyfold(['query', ...source, ...args, '--explain'])).stdout;

/** Compares with the plain statement, and returns what both gave. */
async function expectAsInSql(source, args) {
  const outcome = await ask(source, args);
  expect(outcome).toEqual(await ask(source, [...args, '--no-combine']));
  return outcome;
}

/** Compares a file's lines with its rows, which the statement makes. Returns the share of its chunks whose lines needed no SQLite. */
function shareOnBlocks(args, thresholds = {}) {
  return withThresholds({ ...ON_BLOCKS, parallelFileBytes: 0, ...thresholds }, async () => {
    const rows = JSON.parse((await keyfold([...args, '--format', 'json'])).stdout);
    const [lines, inSql] = ['lines', 'batches'].map((name) => vi.spyOn(ChunkRunner.prototype, name));
    onTestFinished(() => vi.restoreAllMocks());
    const { stdout } = await keyfold([...args, '--format', 'jsonl']);
    expect(JSON.parse(`[${stdout.trim().split('\n')}]`)).toEqual(rows);
    return 1 - inSql.mock.calls.length / lines.mock.calls.length;
  });
}

const BLOCK_FORMS = [
  ...['+', '-', '*', '/', '%'].flatMap((sign) =>
    ['i # j', 'p # q', 'x # y', 'i # p', 'p # x', 'p # 0.07'].map((each) => each.replace('#', sign)),
  ),
  ...['=', '<>', '<', '<=', '>', '>=', 'is distinct from', 'is not distinct from'].flatMap((sign) => [
    `i ${sign} j`,
    `p + 0.2 ${sign} q`,
    `x ${sign} 0.5`,
  ]),
  ...['-', 'abs', 'floor', 'ceil', 'sqrt', 'round'].flatMap((name) =>
    ['i', 'p', 'x'].map((column) => `${name}(${column})`),
  ),
  ...['coalesce', 'nullif', 'least', 'greatest'].flatMap((name) => [`${name}(i, j)`, `${name}(p, x)`, `${name}(i, p)`]),
  ...['integer', 'bigint', 'real', 'boolean', 'decimal(1)'].flatMap((type) =>
    ['i', 'x', 'b'].map((column) => `cast(${column} as ${type})`),
  ),
  'p + q - p + 0.001',
  '(p - q) * (p + 0.5) * 1.19',
  'round(x, 2)',
  'round(p, 1)',
  'round(p * 1.005, 3)',
  'bin(i, 7)',
  'bin(x, 0.1)',
  'bin(p, 2.5)',
  'bin(i, 0.5)',
  'least(i, x, p)',
  'x is null',
  'b is not null',
  'b and i > 0',
  'b or i > 0',
  'not b',
  'if(b, p, i)',
  'case when i > 5 then p when i < -5 then q end',
  'i in (1, 2, j)',
  'p between q and 100',
];

const DICTIONARIES = [
  'lower(s)',
  'upper(s) || k',
  "s = 'école'",
  "s like '%a%'",
  "split_part(s, '@', 2)",
  'length(s) * p',
  'substr(s, 1, abs(i))',
  'cast(s as integer)',
  'cast(p * 3 as text)',
  'cast(x as text)',
  "s || '\"?\0\n'",
  "if(p > q, 'Größer', s)",
  "coalesce(s, 'none')",
  's is null',
  "'same'",
  '7',
  'ln(i * p)',
  'power(x, 2)',
  'choose(i, p, q)',
  'i in (1, 2, 3, 4, 5, 6, 7, 8, 9, -1)',
  'i < 9007199254740993',
  'month(at)',
  'hour(at)',
  "bin(at, '15 minutes')",
  'extract(hour from at) + i',
  "at > '2024-03-31T01:00:00Z'",
  "at <= '2024-04-02'",
  "date_add('day', i % 9, at)",
  "date_diff('minute', day(at), at)",
  "local_time(at, 'Europe/Berlin')",
  "format_date(at, '%Y-%m')",
];

describe('an expression on blocks', () => {
  const byEach = (expressions) => [
    ...['id', ...expressions.map((each, index) => `v${index} = ${each}`)].flatMap((key) => ['--by', key]),
    '--count',
  ];

  test('gives each row what its SQL gives, for every operation', async () => {
    const spies = Object.keys(OPERATIONS).map((name) => [name, vi.spyOn(OPERATIONS, name)]);
    onTestFinished(() => vi.restoreAllMocks());
    const source = [scratch()('t.csv', csvOf(someRows(5 * RUNS, 1)))];
    await withThresholds(ON_BLOCKS, async () => {
      for (const args of [
        byEach(BLOCK_FORMS),
        ['--by', 'id', ...['p / 3', 'x * 10', 'cast(i as bigint) * j'].flatMap((each) => ['--agg', `sum(${each})`])],
      ]) {
        const [own, plain] = [await ask(source, args), await ask(source, [...args, '--no-combine'])];
        expect(JSON.parse(own.stdout)).toEqual(JSON.parse(plain.stdout));
        expect(await how(source, args)).toMatch(/are combined while they are read, by/);
      }
    });
    expect(spies.filter(([, spy]) => spy.mock.calls.length === 0).map(([name]) => name)).toEqual([]);
  }, 120_000);

  test.each([
    ['a file', ON_BLOCKS, /are combined while they are read, by .*"id" and "lower\(s\)"/],
    ['a file on several threads', { ...ON_BLOCKS, ...THREADED }, /are combined while they are read/],
    ["a table's pages", ON_BLOCKS, /are combined as its pages are read, by "id" and "lower\(s\)"/],
  ])(
    'runs any other function on a dictionary, from %s',
    async (place, thresholds, description) => {
      const file = scratch();
      let source = [file('t.csv', csvOf(someRows(300, 2)))];
      if (place.includes('pages')) {
        await keyfold(['ingest', ...source, '--db', file('t.db')]);
        source = ['t', '--db', file('t.db')];
      }
      await withThresholds(thresholds, async () => {
        for (const zone of [[], ['--time-zone', 'Europe/Berlin']]) {
          const args = [...byEach(DICTIONARIES), ...zone];
          const [own, plain] = [await ask(source, args), await ask(source, [...args, '--no-combine'])];
          expect(JSON.parse(own.stdout)).toEqual(JSON.parse(plain.stdout));
          expect(await how(source, args)).toMatch(description);
        }
      });
    },
    120_000,
  );

  test('leaves it to SQL to write a choice among integers and reals as text', () =>
    withThresholds(ON_BLOCKS, async () => {
      const args = ['--derive', 'n = coalesce(i, p)', '--by', "word = abs(n) || ''", '--count'];
      const { stdout } = await expectAsInSql([scratch()('t.csv', csvOf(someRows(60, 5)))], args);
      expect(stdout).toContain('"word":"1"');
    }));

  const { number, condition, text } = fc.letrec((tie) => {
    const form = (pattern, ...kinds) =>
      fc.tuple(...kinds.map(tie)).map((parts) => `(${pattern.replaceAll('#', () => parts.shift())})`);
    const nested = (...choices) => fc.oneof({ maxDepth: 2, depthIdentifier: 'expression' }, ...choices);
    return {
      number: nested(
        oneOf('i', 'j', 'p', 'q', 'p', 'd', '2', '0.19'),
        ...['# + #', '# - #', '# * #', 'coalesce(#, #)', 'greatest(#, #)'].map((each) =>
          form(each, 'number', 'number'),
        ),
        ...['round(# / 7, 2)', 'abs(#)', 'bin(#, 5)'].map((each) => form(each, 'number')),
        form('if(#, #, #)', 'condition', 'number', 'number'),
        form('length(#)', 'text'),
      ),
      condition: nested(
        oneOf('b', "s <> 'paid'", "at >= '2024-04-01'", 'p > 0.2', 'x < y'),
        form('# <= #', 'number', 'number'),
        form('# or not #', 'condition', 'condition'),
        form("# like '%a%'", 'text'),
      ),
      text: nested(oneOf('s', 'k'), form('lower(#)', 'text'), form("if(#, #, 'ü')", 'condition', 'text')),
    };
  });
  const flag = (name, values) =>
    fc.oneof(
      fc.constant([]),
      values.map((value) => [name, value]),
    );
  const queries = fc
    .tuple(
      oneOf('d = p * i', 'd = p + q', 'd = 0.5', 'd = q').map((each) => ['--derive', each]),
      flag('--where', condition),
      flag(
        '--by',
        fc.oneof(text, condition, number, fc.constant('day(at)')).map((each) => `key = ${each}`),
      ),
      flag('--by', oneOf('k', 's = lower(s)')),
      number.map((each) => ['--agg', `total = sum(${each})`]),
      flag(
        '--agg',
        fc.tuple(number, condition).map(([value, only]) => `most = max(${value}) filter (where ${only})`),
      ),
      flag(
        '--agg',
        fc.tuple(oneOf('count', 'count_distinct', 'min'), text).map(([name, of]) => `other = ${name}(${of})`),
      ),
    )
    .map((parts) => parts.flat());

  test(
    'gives random queries the rows, notes and errors of the plain statement',
    async () => {
      const file = scratch();
      let combined = 0;
      const property = fc.asyncProperty(queries, fc.nat(), oneOf(0, 4000), async (args, seed, fewGroups) => {
        const source = [file('t.csv', csvOf(someRows(60, seed)))];
        await withThresholds({ ...ON_BLOCKS, fewGroups }, async () => {
          await expectAsInSql(source, args);
          if (/are combined while/.test(await how(source, args))) combined++;
        });
      });
      await fc.assert(property, { seed: 29, numRuns: RUNS });
      expect(combined).toBeGreaterThan(0.8 * RUNS);
    },
    60_000 + 500 * RUNS,
  );
});

describe("a file's lines, made on blocks,", () => {
  const derived = (expressions) => expressions.flatMap((each, index) => ['--derive', `v${index} = ${each}`]);

  test.each([
    ['operations', derived(BLOCK_FORMS), 1],
    ['dictionaries', [...derived(DICTIONARIES), '--time-zone', 'Europe/Berlin'], 1],
    ['filters', ['--derive', 's = lower(s)', '--where', "s <> 'paid'", '--where', 'p * i > 0', '--select', 's,at'], 1],
    ['a regular expression', derived(["regexp_replace(s, 'a+', '')"]), 0],
  ])("are the statement's with %s", async (_, args, share) => {
    expect(await shareOnBlocks(['query', scratch()('t.csv', csvOf(someRows(300, 6))), ...args])).toBe(share);
  });

  test('come from the statement only for a chunk that needs it', async () => {
    const path = scratch()('t.csv', `n\n${'3\n'.repeat(2000)}94906267\n${'3\n'.repeat(2000)}`);
    const share = await shareOnBlocks(['query', path, ...derived(['cast(n as bigint) * n'])]);
    expect([share > 0.5, share < 1]).toEqual([true, true]);
  });

  test('come from the statement once a dictionary has grown large', async () => {
    const path = scratch()('t.csv', `n\n${Array.from({ length: 60_000 }, (_, n) => n).join('\n')}\n`);
    const inLargeChunks = { blockBytes: 10_000, rangeBytes: { values: 20_000, pages: 20_000, groups: 20_000 } };
    const share = await shareOnBlocks(['query', path, ...derived(['ln(n)'])], inLargeChunks);
    expect([share > 0.3, share < 0.7]).toEqual([true, true]);
  });

  const EXTREMES = [[1e308, -1e308], ['Infinity'], [0.3, 0.1 + 0.2], [5e-324, 0], [7.5], ['']];
  const extremes = EXTREMES.flatMap((values, key) => [...values, values[0], ''].map((value) => `${key},${value}\n`));

  test.each([
    ['--by', 'k'],
    [],
    ['--by', 's,b', '--range', '-1,3'],
    ['--by', 'day(at)', '--where', 'i > 0'],
    ['--by', 'k', '--method', 'zscore'],
  ])("have Normalize's very digits, with %s %s %s %s", async (...flags) => {
    const path = scratch()('t.csv', csvOf(someRows(300, 7)));
    const columns = [...derived(['p * i', 'coalesce(i, p)']), '--columns', 'i,p,x,v0,v1'];
    expect(await shareOnBlocks(['normalize', path, ...columns, ...flags], THREADED)).toBe(1);
  });

  test('have its digits for extreme and constant bounds', async () => {
    const path = scratch()('t.csv', `k,x\n${extremes.join('').repeat(20)}`);
    expect(await shareOnBlocks(['normalize', path, '--by', 'k', '--columns', 'x'])).toBe(1);
  });
});

describe('a file whose last rows differ from its first', () => {
  const sales = (last) => [scratch()('t.csv', `k,units,price\n${'a,3,0.1\nb,7,0.2\n'.repeat(100)}${last}\n`)];
  const REVENUE = ['--by', 'k', '--agg', 'revenue = sum(units * price)'];

  test.each([
    ['more decimals', 'a,1,0.005', 30.005, /combined while they are read again/],
    ['no scale at all', 'a,1,0.1234567890123456', 30.12345678901235, /combined while they are read again/],
    ['a fraction among integers', 'a,1.5,0.1', 30.15, /combined while they are read/],
    ['a missing value', 'a,,0.1', 30, /combined while they are read, by/],
  ])('is still exact with %s', (_, last, revenue, description) =>
    withThresholds(TINY, async () => {
      const source = sales(last);
      const { stdout } = await expectAsInSql(source, REVENUE);
      expect(JSON.parse(stdout)[0].revenue).toBeCloseTo(revenue, 13);
      expect(await how(source, REVENUE)).toMatch(description);
    }),
  );

  test.each([
    ['is exact past 2^53', '94906267', [], /9007199515876189/],
    ['overflows past 64 bits', '4000000000', [], /64/],
    ['need not be computed for a row that is filtered out', '4000000000', ['--where', 'units < 9'], /900/],
  ])('has a product that %s', (_, units, where, expected) =>
    withThresholds(TINY, async () => {
      const [source, args] = [
        sales(`a,${units},1`),
        ['--by', 'k', '--agg', 'sum(cast(units as bigint) * units)', ...where],
      ];
      const { stdout, stderr } = await expectAsInSql(source, args);
      expect(stdout + stderr).toMatch(expected);
    }),
  );

  test('has the same digits on any number of cores', async () => {
    const source = [scratch()('t.csv', csvOf(someRows(400, 3)))];
    const args = ['--where', "s <> 'paid'", '--by', 'upper(k)', '--agg', 'sum(x * y)', '--agg', 'stddev(ln(p))'];
    const alone = await withThresholds(ON_BLOCKS, () => ask(source, args));
    expect(JSON.parse(alone.stdout)).toHaveLength(3);
    expect(await withThresholds({ ...ON_BLOCKS, ...THREADED }, () => ask(source, args))).toEqual(alone);
  });
});

test.each([
  [['--by', 'id', '--where', "s <> 'paid'", '--sum', 'p'], /also leaves out \d+ rows where s is missing/],
  [['--by', 'k', '--agg', 'sum(p + q)'], /p \+ q is missing in \d+ rows/],
  [['--by', 'k', '--agg', 'sum(i * p) / sum(i)'], /skips \d+ rows/],
  [['--by', 'word = trim(s)', '--where', 'p > q', '--count', '--limit', '1'], /in several spellings/],
  [['--where', 'p * q > 1e15', '--sum', 'p'], /No row matched/],
])('the hint on %j does not load the file', (args, hint) =>
  withThresholds(ON_BLOCKS, async () => {
    const [load, read] = [vi.spyOn(FileTable.prototype, 'load'), vi.spyOn(TableReader.prototype, 'read')];
    onTestFinished(() => vi.restoreAllMocks());
    const { stderr } = await ask([scratch()('t.csv', csvOf(someRows(200, 4)))], args);
    expect(stderr).toMatch(hint);
    expect([load.mock.calls.length, read.mock.calls.length]).toEqual([0, 1]);
  }),
);
