import { plural, quote } from '../../plan/wording.js';
import type { Format, Rows } from '../format.js';
import type { Grid } from '../grid/body.js';
import { tableOfGrid } from '../grid/table.js';
import type { Notes } from '../notes.js';
import { openText, sampleOf } from '../text/decode.js';
import { splitFields } from '../text/fields.js';
import { isGuarded } from '../text/formula-guard.js';
import { guessDelimiter } from '../text/guess-delimiter.js';
import { readPlainRows } from '../text/plain-rows.js';
import { RecordCutter } from '../text/records.js';

/** Excel's first line that names the delimiter. */
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t]*[\r\n]/i;

/** Totals and footnotes stand at a file's end, and only the general path knows them. */
const PIECES_AT_THE_END = 3;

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

  const rows: Grid['rows'] = async function* (passNotes, plain) {
    const cutter = new RecordCutter(input.name, dialect, passNotes, skipped + 1);
    function* split(piece: string, isLast: boolean): Iterable<Rows> {
      for (const records of cutter.cut(piece, isLast)) {
        const batch = splitFields(records, dialect);
        yield options.keepApostrophes ? batch : withoutGuards(batch, passNotes);
      }
    }
    const waiting: string[] = [];
    for await (const next of cutAtLineEnds(body())) {
      if (waiting.push(next) <= PIECES_AT_THE_END) continue;
      const piece = waiting.shift() as string;
      const request = cutter.isBetweenRecords && !/[\d.-]/.test(delimiter) ? plain?.() : undefined;
      const fast = request && readPlainRows(piece, delimiter, request);
      if (fast?.count) yield { ...fast, firstLine: cutter.skipLines(fast.count) };
      if (fast?.end !== piece.length) yield* split(piece.slice(fast?.end), false);
    }
    yield* split(withoutEndMark(waiting.join('')), true);
  };
  return { ...tableOfGrid({ name: input.name, unit: 'line', rows }, options), commaSeparated: delimiter === ',' };
};

function withoutGuards(batch: Rows, notes: Notes): Rows {
  for (const row of batch.rows) {
    for (let position = 0; position < row.length; position++) {
      const cell = row[position];
      if (typeof cell !== 'string' || !isGuarded(cell)) continue;
      row[position] = cell.slice(1);
      notes.tally(
        'guards',
        'text',
        (count) =>
          `Took the apostrophe for spreadsheets off ${plural(count, 'cell')}, such as ${quote(cell)}. To keep it, pass --keep-apostrophes.`,
      );
    }
  }
  return batch;
}

/** Moves each chunk's last, partial line to the next chunk. A line longer than a chunk passes through as it comes. */
async function* cutAtLineEnds(chunks: AsyncIterable<string>): AsyncIterable<string> {
  let rest = '';
  for await (const chunk of chunks) {
    const end = chunk.lastIndexOf('\n') + 1 || chunk.length;
    yield rest + chunk.slice(0, end);
    rest = chunk.slice(end);
  }
  yield rest;
}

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

/** DOS programs end a file with Ctrl-Z. */
function withoutEndMark(text: string): string {
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}
