import { plural, quote, quoteAll, suggest } from '../../common/wording.js';
import { matchName, namesOf } from '../../plan/columns.js';
import { badInput, type Cell, type Format, type Rows } from '../format.js';
import { IF_TOTAL, quoteRow, valuesIn } from '../grid/rows.js';
import { tableOfGrid } from '../grid/table.js';
import { LIMITS, overLimit } from '../limits.js';
import type { Notes } from '../notes.js';
import type { ReaderOptions } from '../options.js';
import { SEPARATE_ACCENT, SEPARATE_ACCENTS_NOTE } from '../text/cursor.js';
import { type Archive, openArchive } from './xlsx-archive.js';
import { type Area, columnOf, isSurelyTotal, type Marks, MergedCells, marksOf, summedRows } from './xlsx-marks.js';
import { readWorkbook, type Sheet, type Style, TextCollector, type Workbook } from './xlsx-workbook.js';

const MILLISECONDS_A_DAY = 86_400_000;
/** 1970-01-01 as a serial number, in each of Excel's two calendars. */
const UNIX_EPOCH = { from1900: 25_569, from1904: 24_107 };
const LAST_SERIAL = 2_958_465;

export const xlsx: Format = async (input, options, notes) => {
  const archive = await openArchive(input);
  const workbook = await readWorkbook(archive, input.name);
  const reader = { archive, workbook, name: input.name, options };
  const sheet =
    options.sheet === undefined ? await firstTable(reader, notes) : namedSheet(workbook, options.sheet, input.name);
  const marks = await marksOf(archive, sheet.path);
  return tableOfGrid(
    {
      name: input.name,
      unit: 'row',
      thresholds: options.thresholds,
      rows: (passNotes) => rowsOf(reader, sheet, marks, passNotes),
    },
    options,
  );
};

interface Reader {
  readonly archive: Archive;
  readonly workbook: Workbook;
  readonly name: string;
  readonly options: ReaderOptions;
}

function namedSheet({ sheets }: Workbook, wanted: string | number, file: string): Sheet {
  const name = typeof wanted === 'string' ? matchName(namesOf(sheets), wanted) : undefined;
  const sheet = sheets.find((candidate) => candidate.name === name) ?? sheets[Number(wanted) - 1];
  if (sheet) return sheet;
  throw badInput(file, `there is no sheet ${quote(wanted)}. ${suggest(String(wanted), namesOf(sheets), 'sheet')}`);
}

/** Returns the first visible sheet with rows of several cells, which skips a cover or a page of notes. */
async function firstTable(reader: Reader, notes: Notes): Promise<Sheet> {
  const visible = reader.workbook.sheets.filter(({ hidden }) => !hidden);
  let chosen = visible[0] ?? reader.workbook.sheets[0];
  if (!chosen) throw badInput(reader.name, 'the workbook has no sheets.');
  if (visible.length < 2) return chosen;
  for (const sheet of visible) {
    if (!(await hasWideRows(rowsOf(reader, sheet)))) continue;
    chosen = sheet;
    break;
  }
  const others = namesOf(visible.filter((sheet) => sheet !== chosen));
  notes.add('sheet', `Read the sheet ${quote(chosen.name)}. To read ${quoteAll(others)}, pass --sheet.`);
  return chosen;
}

async function hasWideRows(batches: AsyncIterable<Rows>): Promise<boolean> {
  let count = 0;
  for await (const { rows } of batches) {
    count += rows.filter((row) => valuesIn(row).length > 1).length;
    if (count > 1) return true;
  }
  return false;
}

async function* rowsOf(
  { archive, workbook, name, options }: Reader,
  sheet: Sheet,
  marks?: Marks,
  notes?: Notes,
): AsyncIterable<Rows> {
  const { trim = true, skip = 0, fillMerged = true, visibleRows, keepRows } = options;
  const merged = new MergedCells((fillMerged && marks?.merged) || new Map());
  let batch: Rows = { rows: [], lines: [] };
  let row: Cell[] = [];
  let line = 0;
  let position = -1;
  let cell: Readonly<Record<string, string>> = {};
  let formula: string | undefined;
  let [isInFormula, isHidden] = [false, false];
  let summed: Area['rows'][] | undefined;
  const totals = new Set(marks?.totals);
  const collector = new TextCollector();
  const addRow = (cells: Cell[], number: number): void => {
    if (number <= skip) return;
    batch.rows.push(cells);
    batch.lines.push(number);
  };

  const tally = (topic: string, describe: (count: number, first: number) => string): void => {
    const first = line;
    if (line > skip) notes?.tally(topic, 'rows', (count) => describe(count, first));
  };
  const endRow = (): void => {
    if (merged.fill(row, line))
      tally(
        'merged',
        (count, first) =>
          `Filled ${plural(count, 'row')} from merged cells above, first row ${first}. To leave them empty, pass --no-fill-merged.`,
      );
    if (isHidden && row.length > 0 && !visibleRows)
      tally(
        'hidden',
        (count, first) =>
          `Read ${plural(count, 'row')} that the sheet hides or filters out, first row ${first}. To leave such rows out, pass --visible-rows.`,
      );
    if (summed && isSurelyTotal(row, summed, totals)) totals.add(line);
    const shown = summed || totals.has(line) ? quoteRow(row) : '';
    if (summed && !totals.has(line) && !keepRows)
      tally(
        'summing',
        (count, first) =>
          `Kept ${plural(count, 'row')} whose formula adds up others, first row ${first}, ${shown}. ${IF_TOTAL}`,
      );
    if (totals.has(line) && !keepRows)
      tally(
        'marked',
        (count, first) =>
          `Set aside ${plural(count, 'row')} that the workbook has as a total, first row ${first}, ${shown}. To keep such rows, pass --keep-rows.`,
      );
    else if (!(isHidden && visibleRows)) addRow(row, line);
  };
  const handlers = collector.handlers({
    open: (tag, attributes) => {
      if (tag === 'row') {
        const number = Number(attributes.r) || line + 1;
        // Empty rows are left out of the file, but a gap tells a title from a header.
        if (number > line + 1) addRow([], number - 1);
        [row, line, position, collector.size] = [[], number, -1, 0];
        [isHidden, summed] = [/^(?:1|true)$/.test(attributes.hidden ?? ''), undefined];
      } else if (tag === 'c') {
        [cell, formula] = [attributes, undefined];
        position = attributes.r ? columnOf(attributes.r) : position + 1;
      } else if (tag === 'f') [formula, isInFormula] = ['', true];
    },
    text: (text) => {
      if (isInFormula) formula = text;
    },
    close: (tag) => {
      isInFormula = false;
      if (tag === 'row') endRow();
      if (tag !== 'c') return;
      const saved = collector.take();
      const isPlaceholder = formula !== undefined && saved === '0' && marks?.hasOnlyZeros;
      const text = isPlaceholder && workbook.awaitsCalculation ? '' : saved;
      if (formula !== undefined) summed ??= summedRows(formula, position);
      if (isPlaceholder && text !== '')
        tally(
          'zeros',
          (count, first) =>
            `Each of the sheet's ${plural(count, 'formula')} has 0 as its saved result, from row ${first}. If they were never calculated, open the workbook in a spreadsheet and save it again.`,
        );
      const value = text === '' ? null : cellValue(text, cell, workbook);
      const tidy = trim && typeof value === 'string' ? value.trim() || null : value;
      if (formula !== undefined && text === '' && cell.t !== 'str') noteUncomputed(line, notes);
      if (tidy === null) return;
      if (typeof tidy === 'string' && SEPARATE_ACCENT.test(tidy)) notes?.add('encoding', SEPARATE_ACCENTS_NOTE);
      if (position >= LIMITS.columns) throw overLimit(`${name}, row ${line}`, 'the table', LIMITS.columns, 'columns');
      while (row.length < position) row.push(null);
      row[position] = tidy;
    },
  });
  for await (const _pause of archive.stream(sheet.path, handlers)) {
    if (collector.size > LIMITS.recordCharacters)
      throw overLimit(`${name}, row ${line}`, 'the row', LIMITS.recordCharacters, 'characters');
    yield batch;
    batch = { rows: [], lines: [] };
  }
}

function noteUncomputed(line: number, notes: Notes | undefined): void {
  const remedy = 'Open the workbook in a spreadsheet and save it again.';
  notes?.tally(
    'formulas',
    'missing',
    (count) => `Read ${plural(count, 'formula')} without a saved result as missing, first in row ${line}. ${remedy}`,
  );
}

function cellValue(
  text: string,
  { t: type = 'n', s: style = '0' }: Readonly<Record<string, string>>,
  workbook: Workbook,
): Cell {
  if (type === 's') return workbook.texts[Number(text)] || null;
  if (type === 'b') return text === '1' || text === 'true';
  if (type !== 'n' || Number.isNaN(Number(text))) return text;
  if (/^-?\d{16,19}$/.test(text)) return BigInt(text);
  return styled(Number(text), workbook.styles[Number(style)] ?? 'number', workbook.from1904);
}

function styled(number: number, style: Style, from1904: boolean): Cell {
  if (typeof style === 'number')
    return Number.isInteger(number) && number >= 0 ? String(number).padStart(style, '0') : number;
  if (style === 'number' || number < 0 || number > LAST_SERIAL) return number;
  const milliseconds = Math.round(number * MILLISECONDS_A_DAY);
  if (style === 'time' && number < 366) {
    const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0');
    return `${hours}${new Date(milliseconds).toISOString().slice(13, -1).replace('.000', '')}`;
  }
  // Excel counts a 29 February 1900 that never was.
  const epoch = from1904 ? UNIX_EPOCH.from1904 : UNIX_EPOCH.from1900 - (number < 60 ? 1 : 0);
  return new Date(milliseconds - epoch * MILLISECONDS_A_DAY).toISOString().replace(/(?:T00:00:00\.000)?Z/, '');
}
