/** The cases that vectors get wrong first: each is held to the general path, or to JavaScript's own answer. */
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BIN } from '../support/cli.js';
import { database, rowsOf, scratch } from '../support/fixtures.js';
import { GENERAL, TINY, withThresholds } from '../support/tuning.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 100);
const ONE_BLOCK = { ...TINY, blockBytes: 2 ** 16, rangeBytes: { values: 2 ** 17, pages: 2 ** 17, groups: 2 ** 17 } };

/** Between plain rows, since the general path reads the start and the end of a file. */
function loader(header, filler) {
  const [file, opened] = [scratch(), database()];
  return async (sizes, lines, options = {}) => {
    const db = await opened;
    const path = file(
      't.csv',
      `${header}\n${`${filler}\n`.repeat(60)}${lines.join('\n')}\n${`${filler}\n`.repeat(120)}`,
    );
    const loading = withThresholds(sizes, () => db.ingest(path, { table: 't', mode: 'replace', ...options }));
    return loading.then(
      async (summary) => ({ summary, rows: (await rowsOf(db)).slice(60, -120) }),
      ({ message }) => message,
    );
  };
}

test(
  'cuts quotes, escapes, padding and line ends alike at every place in a step of 64 bytes',
  async () => {
    const load = loader('a,b,c', 'plain,text,here');
    const pieces = (...some) =>
      fc.array(fc.constantFrom('x', 'é', ' ', 'y'.repeat(13), ...some), { maxLength: 6 }).map((all) => all.join(''));
    const padding = fc.constantFrom('', '', '', ' ', '\t ');
    const field = fc.oneof(
      {
        weight: 20,
        arbitrary: fc
          .tuple(padding, pieces('""', '""', ',', '\n', '\r\n'), padding)
          .map(([before, text, after]) => `${before}"${text}"${after}`),
      },
      { weight: 20, arbitrary: pieces('5"', 'x""') },
      { weight: 1, arbitrary: pieces('"', '\r') },
    );
    const line = fc
      .tuple(field, field, field, fc.constantFrom('', '\r'))
      .map(([a, b, c, end]) => `${a},${b},${c}${end}`);
    let loaded = 0;
    const property = fc.asyncProperty(
      fc.array(line, { minLength: 12, maxLength: 20 }),
      fc.boolean(),
      async (lines, trim) => {
        const expected = await load(GENERAL, lines, { trim });
        expect(await load(ONE_BLOCK, lines, { trim })).toEqual(expected);
        if (expected.rows) loaded++;
      },
    );
    await fc.assert(property, { seed: 22, numRuns: RUNS });
    expect(loaded).toBeGreaterThan(RUNS / 5);
  },
  60_000 + 100 * RUNS,
);

test('trims just what JavaScript calls a space', async () => {
  const near = [0x80, 0x1670, 0x1800, 0x2000, 0x2020, 0x2040, 0x2060, 0x2ff0, 0xfef0].flatMap((from) =>
    Array.from({ length: 48 }, (_, n) => String.fromCharCode(from + n)),
  );
  const cells = ['\t', '\v', '\f', '\x1f', ' ', ...near].map((edge) => `${edge}a${edge}`);
  const { rows } = await loader('k,n', 'plain,1')(
    ONE_BLOCK,
    cells.map((cell) => `${cell},1`),
  );
  expect(rows.map(({ k }) => k)).toEqual(cells.map((cell) => cell.trim()));
});

test('reads each number as the nearest real', async () => {
  const load = loader('k,x', 'plain,0.5');
  const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`), { size: 'max' });
  const number = fc
    .tuple(fc.constantFrom('', '-'), digits(14).map(BigInt), fc.option(digits(20)))
    .map(([sign, whole, decimals]) => `${sign}${whole}${decimals ? `.${decimals}` : ''}`);
  const property = fc.asyncProperty(fc.array(number, { minLength: 100, maxLength: 100 }), async (cells) => {
    const { rows } = await load(
      ONE_BLOCK,
      cells.map((cell) => `a,${cell}`),
      { types: { x: 'real' } },
    );
    expect(rows.map(({ x }) => x)).toEqual(cells.map((cell) => Number(cell) + 0));
  });
  await fc.assert(property, { seed: 23, numRuns: RUNS / 5 });
});

test.each([
  ['epochSeconds', 1000],
  ['epochMillis', 1],
])(
  'writes %s as JavaScript does, in any year',
  async (type, unit) => {
    const load = loader('k,at', 'plain,1700000000');
    const edges = ['0000', '0400', '1900', '1970', '2000', '2024', '2100', '9999'].flatMap((year) =>
      ['01-01', '02-28', '03-01', '12-31'].map((day) => Date.parse(`${year}-${day}`)),
    );
    const millis = fc.oneof(
      fc.integer({ min: edges[0], max: edges.at(-1) }),
      fc.tuple(fc.constantFrom(...edges.slice(1)), fc.constantFrom(-1, 0, 86_399_999)).map(([day, off]) => day + off),
    );
    const count = fc.tuple(millis, fc.constantFrom(0, 1, 3, 4, 7)).map(([at, places]) => (at / unit).toFixed(places));
    const property = fc.asyncProperty(fc.array(count, { minLength: 100, maxLength: 100 }), async (counts) => {
      const cells = counts.filter((cell) => cell * unit < Date.parse('+010000-01-01'));
      const lines = cells.map((cell) => `a,${cell}`);
      const { rows } = await load(ONE_BLOCK, lines, { types: { at: type } });
      expect(rows.map(({ at }) => at)).toEqual(cells.map((cell) => new Date(Math.round(cell * unit)).toJSON()));
    });
    await fc.assert(property, { seed: 24, numRuns: RUNS / 5 });
    for (const odd of [
      '',
      'NA',
      '-99',
      '007',
      '1e9',
      '"1,5"',
      '$100',
      '09:30:00',
      '253402300800000',
      '-62167219200001',
    ]) {
      const given = [['a,1', `a,${odd}`, 'a,2'], { types: { at: type }, nulls: ['-99'] }];
      expect(await load(ONE_BLOCK, ...given)).toEqual(await load(GENERAL, ...given));
    }
  },
  60_000 + 100 * RUNS,
);

test.each([
  ['09:30:00', '00:00:01'],
  ['09:30:00', '24:00:01'],
  ['12', '007'],
  ['12', '-'],
  ['1.5', '1.'],
  ['1.5', '1.2.3'],
  ['12', '9007199254740993'],
])('judges a column of %s with a late %s as the general path does', async (usual, late) => {
  const load = loader('k,v', `plain,${usual}`);
  expect(await load(ONE_BLOCK, [`a,${late}`])).toEqual(await load(GENERAL, [`a,${late}`]));
});

test('answers for a large file and a large table in a process without WebAssembly', () => {
  const file = scratch();
  const path = file('t.csv', `k,n\n${'north-east,1\nsouth-west,2\n'.repeat(26_000)}`);
  const run = (...args) => String(execFileSync(process.execPath, ['--jitless', BIN, ...args], { stdio: 'pipe' }));
  run('ingest', path, '--db', file('t.db'));
  for (const source of [[path], ['t', '--db', file('t.db')]])
    expect(run('query', ...source, '--by', 'k', '--sum', 'n')).toBe('k,n_sum\nnorth-east,26000\nsouth-west,52000\n');
  expect(run('query', path, '--by', 'k', '--count', '--explain')).toMatch(/cannot run WebAssembly/);
}, 30_000);

const SPELLINGS = [
  ...['#', '-#', '+#', '#-', '(#)', '$#', '-$#', '# €', 'EUR #', '#%', '# CR', '▲#', '# kg', '#,-'],
  ...['#e-7', '#E5', '#e+12', '#e15', '#e-320', '#e305', '#e-25'],
];
const LAYOUTS = [
  ...['ddd', 'ddddd', '.ddd', 'd.ddd', 'd,ddd', 'ddd.dd', 'dd,dd', 'd,ddd.dd', 'd.ddd,dd', 'd ddd ddd', 'd,dd,ddd'],
  ...['ddd.ddd.ddd.ddd', '0.00ddd', '2.99999999999999dddd', 'd.dddddddddddddddddd', `d.${'d'.repeat(24)}`],
  ...['90071992547409dd', '92233720368547758dd', 'd'.repeat(17), 'd'.repeat(19), 'd'.repeat(21)],
];

test(
  'reads and judges numbers of every spelling as the general path does',
  async () => {
    const [file, db] = [scratch(), await database()];
    const digit = fc.oneof(fc.nat(9), fc.constantFrom(0, 0, 9));
    const styles = fc.array(fc.tuple(fc.constantFrom('#', '#', ...SPELLINGS), fc.constantFrom(...LAYOUTS)), {
      minLength: 1,
      maxLength: 2,
    });
    const options = fc.constantFrom({}, {}, { decimal: ',' }, { types: { v: 'real' } }, { types: { v: 'bigint' } });
    const property = fc.asyncProperty(
      styles,
      fc.infiniteStream(digit),
      options,
      fc.boolean(),
      async (some, digits, more, isPadded) => {
        const cellAt = (row) => {
          const [spelling, layout] = some[row < 40 ? 0 : row % some.length];
          // The general path takes the first rows and the last, which should leave the verdict open.
          const next = (_, at) =>
            row < 20 || row > 150
              ? +(at === 0)
              : at === 0 && !isPadded
                ? 1 + (digits.next().value % 9)
                : digits.next().value;
          return spelling.replace('#', () => layout.replace(/d/g, next));
        };
        const path = file('t.csv', `k,v\n${Array.from({ length: 200 }, (_, row) => `a,"${cellAt(row)}"\n`).join('')}`);
        const load = (sizes) =>
          withThresholds(sizes, () => db.ingest(path, { table: 't', mode: 'replace', ...more })).then(
            async (summary) => [summary, await rowsOf(db)],
            ({ message }) => message,
          );
        expect(await load(ONE_BLOCK)).toEqual(await load(GENERAL));
      },
    );
    await fc.assert(property, { seed: 24, numRuns: 2 * RUNS });
  },
  60_000 + 100 * RUNS,
);
