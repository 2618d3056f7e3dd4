import { plural, quote } from '../../common/wording.js';
import type { Format, Rows } from '../format.js';
import type { Grid } from '../grid/grid.js';
import { tableOfGrid } from '../grid/table.js';
import type { Notes } from '../notes.js';
import type { ScanRequest } from '../scan/range.js';
import { chunksAndRanges } from '../scan/scan.js';
import { openText, sampleOf } from '../text/decode.js';
import { splitFields } from '../text/fields.js';
import { mayHaveGuards, unguarded } from '../text/formula-guard.js';
import { guessDelimiter } from '../text/guess-delimiter.js';
import { RecordSplitter } from '../text/records.js';

/** Excel accepts a first line that names the delimiter. */
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t]*[\r\n]/i;
/** R quotes the header, row names and all text, so an extra field cannot come from a delimiter inside a value. */
const QUOTED_NAMES = /^"[^\r\n]*"[\r\n]+"/;

export const delimited: Format = async (input, options, notes) => {
  const text = await openText(input, options, notes);
  const declared = SEPARATOR_LINE.exec(await sampleOf(text()))?.[1];
  const skipped = Math.max(options.skip ?? 0, declared ? 1 : 0);

  const usual = options.inputFormat === 'tsv' ? '\t' : ',';
  const sample = await sampleOf(text(), lineSkipper(skipped));
  const delimiter = options.delimiter ?? declared ?? guessDelimiter(sample, usual);
  if (delimiter !== usual && !options.delimiter && !declared) {
    notes.add('delimiter', `Fields are separated by ${quote(delimiter)}. If that is wrong, pass --delimiter.`);
  }
  const dialect = { delimiter, trim: options.trim ?? true };

  const isScanned = delimiter < '\x80';
  const keepApostrophes = options.keepApostrophes ?? false;
  const rows: Grid['rows'] = async function* (passNotes, ask) {
    const [cursor, withoutSkipped] = [text(), lineSkipper(skipped)];
    const splitter = new RecordSplitter(input.name, dialect, passNotes, skipped + 1);
    const request = (): ScanRequest | undefined => {
      const ready = splitter.isBetweenRecords ? ask?.() : undefined;
      if (!ready) return undefined;
      const { header, watched, scanSpec } = ready;
      return { ...scanSpec, syntax: { kind: 'delimited', ...dialect, keepApostrophes, header, watched } };
    };
    for await (const next of chunksAndRanges(cursor, ask && isScanned ? request : undefined)) {
      if (typeof next !== 'string') {
        yield { ...next, firstLine: splitter.skipLines(next.lines) };
        continue;
      }
      const chunk = withoutSkipped(cursor.isAtEnd ? withoutEndMark(next) : next);
      for (const records of splitter.split(chunk, cursor.isAtEnd)) {
        const batch = splitFields(records, dialect);
        yield keepApostrophes || !mayHaveGuards(records.texts.join()) ? batch : withoutGuards(batch, passNotes);
      }
    }
  };
  const mayHaveRowNames = delimiter === '\t' || QUOTED_NAMES.test(sample);
  return {
    ...tableOfGrid({ name: input.name, unit: 'line', thresholds: options.thresholds, mayHaveRowNames, rows }, options),
    commaSeparated: delimiter === ',',
    isScanned,
  };
};

function withoutGuards(batch: Rows, notes: Notes): Rows {
  for (const row of batch.rows) {
    for (let position = 0; position < row.length; position++) {
      const cell = row[position];
      const bare = typeof cell === 'string' ? unguarded(cell) : undefined;
      if (bare === undefined) continue;
      row[position] = bare || null;
      notes.tally(
        'guards',
        'text',
        (count) =>
          `Removed the ${String(cell).startsWith('=') ? 'formula' : 'apostrophe'} that marks text for spreadsheets from ${plural(count, 'cell')}, such as ${quote(cell)}. To keep it, pass --keep-apostrophes.`,
      );
    }
  }
  return batch;
}

/** Drops the first `count` lines from a series of chunks. They are not parsed, so a stray quote does no harm. */
function lineSkipper(count: number): (chunk: string) => string {
  let left = count;
  let endedInReturn = false;
  return (chunk) => {
    const lineEnds = /\r\n?|\n/g;
    let start = endedInReturn && chunk.startsWith('\n') ? 1 : 0;
    lineEnds.lastIndex = start;
    for (; left > 0 && lineEnds.test(chunk); left--) start = lineEnds.lastIndex;
    endedInReturn = start === chunk.length && chunk.endsWith('\r');
    return left === 0 ? chunk.slice(start) : '';
  };
}

/** DOS programs end a file with Ctrl-Z. */
function withoutEndMark(text: string): string {
  return text.endsWith('\x1a') ? text.slice(0, -1) : text;
}
