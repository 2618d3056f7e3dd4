/** Nearly valid input for each parser: made by its grammar, from awkward values, and then damaged a little. */
import fc from 'fast-check';
import { workbook } from '../support/workbook.js';

const pick = (...choices) => fc.constantFrom(...choices);
const words = (text) => pick(...text.split(' '));
const list = (item, separator, maxLength = 5) => fc.array(item, { maxLength }).map((items) => items.join(separator));
/** A template whose holes are generators. */
const text = (strings, ...holes) => fc.tuple(...holes).map((values) => String.raw({ raw: strings }, ...values));

function damaged(texts, insertions) {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(3), fc.oneof(insertions, pick(''))), { maxLength: 2 });
  const edit = (whole, [place, length, insertion]) => {
    const at = place % (whole.length + 1);
    return whole.slice(0, at) + insertion + whole.slice(at + length);
  };
  return fc.oneof(
    texts,
    fc.tuple(texts, edits).map(([whole, changes]) => changes.reduce(edit, whole)),
  );
}

const NUMBERS =
  '0 -1 1.5 007 1e400 -1e400 1e-400 9007199254740993 9223372036854775807 -9223372036854775808 1e21 99999999999999999999999';
const NAMES = 'k v K __proto__ constructor toString rowid a.b _keyfold_row column1 İ';
const TIMES =
  '2024-02-29 2023-02-29 0000-01-01T00:00+01:00 9999-12-31T23:59:59-23:59 2024-01-01T10:00:00.123456789Z 31/12/99 1/2/2024';
const cells = fc.oneof(
  words(NUMBERS),
  words(NAMES),
  words(TIMES),
  words("1,234 1.234,5 (5) 5- 12% $3 €3 inf NaN NA true Total Source:x '=1 '-1.5 \0 \ufeff \ufdd012 \ud800 ９ kg"),
  pick('', ' ', '9'.repeat(350), 'a long note below the table'),
);

export const readOptions = fc.oneof(
  pick({}),
  fc.record(
    {
      header: fc.boolean(),
      skip: fc.nat(2),
      trim: fc.boolean(),
      keepRows: fc.boolean(),
      decimal: pick('.', ','),
      dateOrder: pick('dmy', 'mdy', 'ymd'),
      nulls: fc.array(cells, { maxLength: 1 }),
      types: fc.dictionary(pick('k', 'v'), words('integer bigint real boolean date timestamp'), { maxKeys: 1 }),
    },
    { requiredKeys: [] },
  ),
);

export const delimitedTexts = damaged(
  fc
    .tuple(pick(',', ';', '\t', '|'), pick('\n', '\r\n', '\r'), pick('', '', 'k,v\n', 'sep=;\n', 'sep=^\n'))
    .chain(([delimiter, end, start]) =>
      list(list(fc.oneof(cells, text`"${cells}"`), delimiter, 3), end, 6).map((rows) => start + rows),
    ),
  pick(...'",;\t\n\r \\\x1a'),
);

const json = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    words(`${NUMBERS} null true NaN -Infinity`),
    cells.map(JSON.stringify),
    tie('object'),
    tie('array'),
  ),
  object: text`{${list(text`"${words(NAMES)}":${tie('value')}`, ',', 3)}}`,
  array: text`[${list(tie('value'), ',', 3)}]`,
}));

export const jsonTexts = damaged(
  fc.oneof(list(json.object, '\n'), text`[${list(json.object, ',')}]`, text`{"rows":${json.array}}`),
  pick(...'{}[]",:\\\n'),
);

const sheetCell = fc.record({
  style: fc.oneof(fc.nat(6), words('-1 x length')),
  attributes: fc.oneof(pick(''), text`t="${words('n s b e d str inlineStr')}"`),
  xml: fc.oneof(
    text`<v>${words(`${NUMBERS} ${TIMES} 59.9 60 2958465.9999999999 Infinity 0x10 _x0000_ _xD800_ length`)}</v>`,
    pick('<f>A1</f>', '<is><t>a</t></is>', '<v/>'),
  ),
});
const sheetRows = fc.array(fc.option(fc.array(fc.oneof(words(NAMES), sheetCell, pick(null)), { maxLength: 4 })), {
  maxLength: 5,
});
const attributeValues = pick(
  '',
  '0',
  '-1',
  '1e9',
  'NaN',
  'A0',
  'ZZZZZZZZ1',
  '../..',
  'r0',
  '0'.repeat(500),
  '__proto__',
);

export const workbooks = fc
  .tuple(sheetRows, sheetRows, fc.boolean(), fc.array(fc.tuple(fc.nat(), fc.nat(), attributeValues), { maxLength: 3 }))
  .map(([first, second, from1904, edits]) => {
    const change = (parts) => {
      for (const [part, place, value] of edits) {
        const path = Object.keys(parts)[part % Object.keys(parts).length];
        const pieces = parts[path].split('"');
        pieces[(2 * place + 1) % pieces.length] = value;
        parts[path] = pieces.join('"');
      }
      return parts;
    };
    return workbook({ first, second }, { from1904, change });
  });

const typed = fc.letrec((tie) => {
  const either = (...choices) => fc.oneof({ maxDepth: 4, depthIdentifier: 'expression' }, ...choices);
  const [number, string, time, condition, any] = ['number', 'string', 'time', 'condition', 'any'].map(tie);
  const unit = text`'${words('second hour day week month year')}'`;
  return {
    number: either(
      words(`n x n x ${NUMBERS}`),
      text`(${number} ${words('+ - * / %')} ${number})`,
      text`${words('least nullif power lag moving_mean choose')}(${number}, ${number})`,
      text`case when ${condition} then ${number} else ${fc.oneof(number, pick('null'))} end`,
      text`${words('length rank')}(${string})`,
      text`extract(${words('year week weekday hour')} from ${time})`,
      text`date_diff(${unit}, ${time}, ${time})`,
      text`${words('abs - round floor ceil sqrt exp ln share running_sum')}(${number})`,
      text`${words('round bin coalesce')}(${number}, ${words(NUMBERS)})`,
      text`cast(${any} as ${words('integer bigint real')})`,
    ),
    string: either(
      pick('s', "''", "'%'", "'it''s'", "'\0'"),
      text`cast(${any} as text)`,
      text`${words('lower upper trim')}(${string} || ${any})`,
      text`substr(${string}, ${number})`,
      text`split_part(${string}, ${string}, ${number})`,
    ),
    time: either(
      words('d t'),
      text`${words('date timestamp')} '${words(TIMES)}'`,
      text`${words('minute hour day week month quarter year')}(${time})`,
      text`date_add(${unit}, ${number}, ${time})`,
      text`${words('bin session')}(${time}, '${words('1 15 0')} ${words('minutes weeks')}')`,
      text`local_time(${time}, 'Asia/Tehran')`,
      text`cast(${fc.oneof(string, time)} as ${words('date timestamp')})`,
    ),
    condition: either(
      words('ok true'),
      ...[number, string, time].map((each) => text`(${each} ${words('= <> < >=')} ${each})`),
      text`(${number} ${pick('in', 'not in')} (${list(number, ', ')}))`,
      text`(${time} between ${time} and '${words(TIMES)}')`,
      text`(${any} is null ${words('and or')} not ${condition})`,
      text`${words('contains starts_with ends_with')}(${string}, ${string})`,
    ),
    any: fc.oneof(number, string, time, condition),
  };
});

export const expressionTexts = damaged(typed.any, words('( ) , \' " ` [ : :p . e null as constructor( __proto__'));

const aggregated = fc.oneof(
  text`${words('sum mean variance stddev median')}(${fc.oneof(typed.number, typed.condition)})`,
  text`${words('count count_distinct min max')}(${typed.any})`,
  text`quantile(${typed.number}, ${words(`0 0.9 1 ${NUMBERS}`)})`,
  text`${words('latest earliest')}(${typed.any}, ${typed.any})`,
);

export const formulaTexts = damaged(
  fc.oneof(aggregated, text`${aggregated} ${words('+ / >')} ${aggregated}`),
  words('( ) , n s sum( count()'),
);

const strangeValues = fc.oneof(
  pick(null, true, -1, 0, 1.5, 1e308, 2 ** 53, [], [[]], [null], {}, { toString: 1, valueOf: 1 }, '', '\0'),
  words(
    `${NAMES} region units price day text real? date list sum count max filter limit aggregate left desc zscore quantile latest`,
  ),
);

/** One of the documents, with a value or two replaced, removed, or copied from elsewhere in it. */
export function mutatedJson(documents) {
  const placesIn = (value) =>
    typeof value === 'object' && value !== null
      ? Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])])
      : [];
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(), pick('replace', 'remove', 'copy'), strangeValues), {
    minLength: 1,
    maxLength: 2,
  });
  return fc.tuple(pick(...documents), edits).map(([original, changes]) => {
    const document = structuredClone(original);
    for (const [to, from, how, value] of changes) {
      const places = placesIn(document);
      const [[parent, key], [other, otherKey]] = [to, from].map((index) => places[index % places.length]);
      if (how !== 'remove') parent[key] = structuredClone(how === 'copy' ? other[otherKey] : value);
      else if (Array.isArray(parent)) parent.splice(key, 1);
      else delete parent[key];
    }
    return document;
  });
}
