/** Random files of a few hundred rows, each column of one usual kind, with odd cells here and there. */
import fc from 'fast-check';

const two = (n) => String(n).padStart(2, '0');
const day = (n) => `2024-${two(1 + (n % 4))}-${two(28 + (n % 2))}`;
const clock = (n) => `${two(n % 24)}:${two((n % 4) * 15)}:${two(n % 3 ? n % 60 : 0)}`;

/** From a random whole number to a cell. */
export const KINDS = {
  integer: (n) => String((n % 300) - 100),
  wide: (n) => String((n % 2 ? -1 : 1) * (2 ** (n % 53) - (n % 3))),
  money: (n) => ((n % 9000) / 100 - 20).toFixed(2),
  thousandths: (n) => (1 + (n % 9000) / 1000).toFixed(3),
  pointed: (n) => `${n % 7}.0`,
  long: (n) => String((n % 1000) / 7),
  comma: (n) => `"${n % 50},${n % 10}"`,
  dollars: (n) => `"$1,${n % 3}00.50"`,
  grouped: (n) => `"${((n % 9000) * 10 ** (n % 4)).toLocaleString('en')}"`,
  scientific: (n) => ((n % 9000) / 7 ** (n % 9)).toExponential(3 + (n % 2) * 15),
  snowflake: (n) => String(2n ** 62n + BigInt(n % 5) * 512n),
  boolean: (n) => ['true', 'FALSE'][n % 2],
  word: (n) =>
    ['ash', 'Köln', '東京', 'Alps', '"a, b"', ' padded ', '"two\nlines"', '"say ""hi"""', '"cr\r\nlf"'][n % 9],
  code: (n) => `00${n % 9}`,
  date: day,
  spelled: (n) => `${13 + (n % 9)}.03.2024`,
  local: (n) => `${day(n >> 3)} ${clock(n)}${['', '.5', '.120', '.000000001'][n % 7] ?? ''}`,
  zoned: (n) =>
    `${day(n >> 3)}T${clock(n)}${['.25', '.1234'][n % 5] ?? ''}${['Z', '+05:30', '-08:00', '+00'][(n >> 6) % 4]}`,
  clock: (n) => clock(n) + (['.5', '.120', '.000000001'][n % 7] ?? ''),
  version: (n) => `3.${n % 12}`,
  zone: (n) => `"Mar ${1 + (n % 3)}, 2024 ${clock(n)} ${['PST', 'CET'][n % 2]}"`,
  american: (n) => `3/${13 + (n % 3)}/2024 ${1 + (n % 12)}:${two(n % 60)} ${n % 5 > 2 ? 'PM' : 'am'}`,
};

const ODD = [
  ...[
    '',
    'NA',
    '?',
    '-99',
    ' 3',
    '"4"',
    ' "5" ',
    '007',
    '-',
    '1e3',
    '5.',
    '-0',
    '1.234',
    '2.5',
    '"1,5"',
    'inf',
    'word',
    '""',
    '" "',
  ],
  ...[
    'é\u00a0',
    '\u3000x',
    'e\u0301',
    'a\tb',
    'a"b',
    '"a"b',
    "'=1",
    '="01"',
    'North Total',
    '9:30 PM',
    '3.10',
    '24:00:00',
    '09:30:00.',
    '09:30:00.1x',
    '09:30:00.1234567890',
    "'tis",
    'Total',
    'c0',
    'x,y',
    '\r',
    '"\r"',
    '\n,,\n',
    '\n\n',
  ],
  ...[
    '1234567890123456789',
    '0.1234567890123456789',
    '2024-02-30',
    '2024-01-01 24:00',
    '2024-01-01 13:00 PM',
    '9999-12-31 23:59:59',
  ],
  ...['2024-01-01T00:30+01:00', '2024-01-01 1:02:031', `"${'long '.repeat(200)}"`],
];

const ODD_JSON = [
  ...[
    'null',
    'NaN',
    'true',
    '""',
    '"NA"',
    '"?"',
    '-99.0',
    '"7"',
    '1.50',
    '1e3',
    '-0',
    '01',
    '1.',
    '12345678901234567890',
    'Infinity',
  ],
  ...[
    '"\\u00e9\\n"',
    '"\\ud83e"',
    '"\\x"',
    '"a\tb"',
    '[1, "a"]',
    '[1e5]',
    '["]"]',
    '[{"a":1}]',
    '{}',
    '{"deep":1}',
    '1,"c0":2',
    '1,"new":2',
    '1}',
  ],
];

function jsonOf(cell) {
  if (/^-?(?:0|[1-9]\d*)(?:\.\d+)?$|^true$/.test(cell)) return cell;
  return cell === 'FALSE' ? 'false' : JSON.stringify(cell.replace(/^"|"$/g, ''));
}

export function messyFiles(
  kinds = fc.array(fc.constantFrom(...Object.keys(KINDS)), { minLength: 1, maxLength: 4 }),
  mostOdd = 4,
) {
  return fc
    .record({
      kinds,
      seed: fc.nat(),
      odd: fc.array(fc.tuple(fc.integer({ min: 90, max: 399 }), fc.nat(), fc.nat()), { maxLength: mostOdd }),
      form: fc.constantFrom('csv', 'csv', 'crlf', 'trailing', 'footer', 'jsonl'),
    })
    .map(({ kinds, seed, odd, form }) => {
      let state = seed;
      const next = () => {
        state = (Math.imul(state, 1103515245) + 12345) >>> 0;
        return state >>> 9;
      };
      const [isJson, names] = [form === 'jsonl', kinds.map((_, index) => `c${index}`)];
      const rows = Array.from({ length: 400 }, () =>
        kinds.map((kind) => (next() % 15 === 0 ? '' : isJson ? jsonOf(KINDS[kind](next())) : KINDS[kind](next()))),
      );
      const oddOnes = isJson ? ODD_JSON : ODD;
      for (const [row, column, which] of odd) rows[row][column % kinds.length] = oddOnes[which % oddOnes.length];
      const record = (row) => `{${row.flatMap((cell, index) => (cell === '' ? [] : `"${names[index]}": ${cell}`))}}`;
      const lines = isJson
        ? rows.map(record)
        : [names, ...rows, ...(form === 'footer' ? [[], ['Source: a test']] : [])];
      const lineEnd = { crlf: '\r\n', trailing: ',\n' }[form] ?? '\n';
      return { name: isJson ? 't.jsonl' : 't.csv', text: lines.map((line) => line + lineEnd).join('') };
    });
}
