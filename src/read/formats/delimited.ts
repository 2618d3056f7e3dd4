import { quote } from '../../plan/wording.js';
import type { Format, Rows } from '../format.js';
import { tableOfGrid } from '../grid/table.js';
import type { Notes } from '../notes.js';
import { openText, sampleOf } from '../text/decode.js';
import { splitFields } from '../text/fields.js';
import { guessDelimiter } from '../text/guess-delimiter.js';
import { RecordCutter } from '../text/records.js';

/** Excel's first line that names the delimiter. */
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t]*[\r\n]/i;

export const delimited: Format = async (input, options, notes) => {
  const text = await openText(input, options, notes);
  const declared = SEPARATOR_LINE.exec(await sampleOf(text()))?.[1];
  const skipped = Math.max(options.skip ?? 0, declared ? 1 : 0);
  const body = (): AsyncIterable<string> => withoutLines(skipped, text());

  const usual = options.inputFormat === 'tsv' ? '\t' : ',';
  const delimiter = options.delimiter ?? declared ?? guessDelimiter(await sampleOf(body()), usual);
  if (delimiter !== usual && !options.delimiter && !declared) {
    notes.add('delimiter', `Fields are separated by ${quote(delimiter)}. If that is wrong, pass --delimiter.`);
  }
  const dialect = { delimiter, trim: options.trim ?? true };

  async function* rows(passNotes: Notes): AsyncIterable<Rows> {
    const cutter = new RecordCutter(input.name, dialect, passNotes, skipped + 1);
    for await (const chunk of body()) yield splitFields(cutter.cut(chunk, false), dialect);
    yield splitFields(cutter.cut('', true), dialect);
  }
  return { ...tableOfGrid({ name: input.name, unit: 'line', rows }, options), commaSeparated: delimiter === ',' };
};

/** Skipped lines are not parsed, so a stray quote in a title does no harm. */
async function* withoutLines(count: number, chunks: AsyncIterable<string>): AsyncIterable<string> {
  let left = count;
  let endedInReturn = false;
  for await (const chunk of chunks) {
    if (chunk === '') continue;
    const lineEnds = /\r\n?|\n/g;
    let start: number = endedInReturn && chunk.startsWith('\n') ? 1 : 0;
    lineEnds.lastIndex = start;
    for (; left > 0 && lineEnds.test(chunk); left--) start = lineEnds.lastIndex;
    endedInReturn = start === chunk.length && chunk.endsWith('\r');
    if (left === 0) yield chunk.slice(start);
  }
}
