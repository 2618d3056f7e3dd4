/** Seeded data in the shape of db-benchmark's groupby task, and that task's questions. */
import { closeSync, existsSync, openSync, renameSync, writeSync } from 'node:fs';

export const SCHEMA = {
  id1: 'text',
  id2: 'text',
  id3: 'text',
  id4: 'integer',
  id5: 'integer',
  id6: 'integer',
  v1: 'integer',
  v2: 'integer',
  v3: 'real',
};
export const NAMES = Object.keys(SCHEMA);

/** A measure is an aggregate and its columns. `range` gives the first measure minus the second, and `square` its square. */
export const QUESTIONS = {
  q1: { by: ['id1'], measures: [['sum', 'v1']] },
  q2: { by: ['id1', 'id2'], measures: [['sum', 'v1']] },
  q3: {
    by: ['id3'],
    measures: [
      ['sum', 'v1'],
      ['mean', 'v3'],
    ],
  },
  q4: {
    by: ['id4'],
    measures: [
      ['mean', 'v1'],
      ['mean', 'v2'],
      ['mean', 'v3'],
    ],
  },
  q5: {
    by: ['id6'],
    measures: [
      ['sum', 'v1'],
      ['sum', 'v2'],
      ['sum', 'v3'],
    ],
  },
  q6: {
    by: ['id4', 'id5'],
    measures: [
      ['median', 'v3'],
      ['stddev', 'v3'],
    ],
  },
  q7: {
    by: ['id3'],
    measures: [
      ['max', 'v1'],
      ['min', 'v2'],
    ],
    range: true,
  },
  q8: { by: ['id6'], top: 'v3' },
  q9: { by: ['id2', 'id4'], measures: [['corr', 'v1', 'v2']], square: true },
  q10: { by: NAMES.slice(0, 6), measures: [['sum', 'v3'], ['count']] },
  median: { by: ['id1'], measures: [['median', 'v3']] },
  'sum of reals': { by: ['id1'], measures: [['sum', 'v3']] },
  normalize: { by: ['id1'], normalize: 'v3' },
};

const scatter = (x, y) => `(sum(${x} * ${y}) - total(${x}) * sum(${y}) / count(*))`;

/** SQLite has no deviation, so a person takes the quick sum of squares, which fails on values that lie close together. */
const SPELLINGS = {
  all: { mean: (x) => `avg(${x})`, stddev: (x) => `stddev_samp(${x})` },
  SQLite: {
    stddev: (x) => `sqrt(${scatter(x, x)} / (count(*) - 1))`,
    corr: (x, y) => `${scatter(x, y)} / sqrt(${scatter(x, x)} * ${scatter(y, y)})`,
  },
  PostgreSQL: { median: (x) => `percentile_cont(0.5) within group (order by ${x})` },
  ClickHouse: { median: (x) => `quantileExactInclusive(0.5)(${x})` },
};

/** The question as a person would write it. Normalize has a window form and a join-back form. */
export function handWritten({ by, measures, range, square, top, normalize: v }, engine = 'SQLite', form = 'join') {
  if (top)
    return `select ${by}, ${top} as m0 from (select ${by}, ${top}, row_number() over (partition by ${by} order by ${top} desc) as place from x) as ranked where place <= 2`;
  if (v && form === 'window') {
    return `select *, (${v} - min(${v}) over w) / (max(${v}) over w - min(${v}) over w) as norm from x window w as (partition by ${by})`;
  }
  if (v)
    return `select x.*, (${v} - low) / (high - low) as norm from x join (select ${by}, min(${v}) as low, max(${v}) as high from x group by ${by}) as bounds using (${by})`;
  const spellings = { ...SPELLINGS.all, ...SPELLINGS[engine] };
  const values = measures.map(
    ([name, ...columns]) => spellings[name]?.(...columns) ?? `${name}(${columns.join() || '*'})`,
  );
  const results = range ? [values.join(' - ')] : square ? [`power(${values}, 2)`] : values;
  return `select ${by}, ${results.map((value, index) => `${value} as m${index}`)} from x group by ${by} order by ${by}`;
}

export function pipeline(keyfold, { by, measures, range, square, top, normalize }) {
  const x = keyfold.table('x', SCHEMA);
  if (normalize) return x.apply(keyfold.Normalize.perKey(by, normalize, { as: 'norm' }));
  if (top) return x.select(...by, top).apply(keyfold.Top.largestPerKey(2, by, top));
  const calls = measures.map(([name, ...columns]) => `${name}(${columns})`);
  const results = range ? [calls.join(' - ')] : square ? [`${calls} * ${calls}`] : calls;
  return x.apply(
    keyfold.Combine.perKey(
      by,
      results.map((result, index) => `m${index} = ${result}`),
    ),
  );
}

const CITIES = [
  'São Paulo',
  'Köln',
  '東京',
  'Washington, D.C.',
  'Kraków',
  'Oslo',
  'Αθήνα',
  'Saint-Étienne',
  'Lagos',
  'Москва',
];
const NOTES = [
  '',
  '',
  '',
  '',
  '',
  '',
  'gift',
  '"call first, please"',
  '"the ""blue"" one"',
  '"ring twice\r\nback door"',
];

/** Each gives a header, and a row's line from a source of random numbers. */
const FORMS = {
  csv: [`${NAMES}\n`, (upTo, rows) => `${groupbyRow(upTo, rows)}\n`],
  jsonl: [
    '',
    (upTo, rows) =>
      `${JSON.stringify(Object.fromEntries(groupbyRow(upTo, rows).map((cell, index) => [NAMES[index], cell])))}\n`,
  ],
  /** As exports are: quoted fields, CRLF, empty and padded cells, times, keys that are not ASCII, and `?` for missing. */
  ordinary: [
    'id,at,shop,units,price,note\r\n',
    (upTo, _rows, row) => {
      const at = new Date(Date.UTC(2024, 0, 1) + upTo(365 * 86_400) * 1000)
        .toISOString()
        .slice(0, 19)
        .replace('T', ' ');
      const shop = `"${CITIES[upTo(10) - 1]} ${upTo(10)}"`;
      const price = upTo(20) === 1 ? '?' : (upTo(50_000) / 100).toFixed(2);
      return `${row},${at},${shop},${upTo(20) === 1 ? '' : String(upTo(40)).padStart(3)},${price},${NOTES[upTo(10) - 1]}\r\n`;
    },
  ],
};

function groupbyRow(upTo, rows) {
  const id = (most, digits) => `id${String(upTo(most)).padStart(digits, '0')}`;
  const many = Math.ceil(rows / 100);
  return [id(100, 3), id(100, 3), id(many, 10), upTo(100), upTo(100), upTo(many), upTo(5), upTo(15), upTo(1e8) / 1e6];
}

/** Returns a seeded function that gives integers from 1 to its argument. */
export function randomIntegers(seed) {
  let state = seed;
  return (most) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return 1 + (((mixed ^ (mixed >>> 16)) >>> 0) % most);
  };
}

export function generate(path, rows, form = 'csv') {
  const [[header, lineOf], upTo] = [FORMS[form], randomIntegers(108)];
  return writeLines(path, header, rows, (row) => lineOf(upTo, rows, row));
}

/** Writes a file, unless an earlier run has. */
export function writeLines(path, header, rows, lineOf) {
  if (existsSync(path)) return path;
  const file = openSync(`${path}.partial`, 'w');
  let text = header;
  for (let row = 1; row <= rows; row++) {
    text += lineOf(row);
    if (row % 10_000 !== 0 && row < rows) continue;
    writeSync(file, text);
    text = '';
  }
  closeSync(file);
  renameSync(`${path}.partial`, path);
  return path;
}
