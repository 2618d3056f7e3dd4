/** Streams a workbook of one sheet. Text is stored as inline strings, so nothing can become a formula. */

import { Zip, ZipDeflate } from '#vendor/zip';
import { KeyfoldError } from '../common/errors.js';
import { millisecondsOf } from '../common/time.js';
import { grouped, quote } from '../common/wording.js';
import { isTemporal, isWhole } from '../plan/types.js';
import type { Batches, Heading } from './headings.js';
import { escaped } from './markup.js';
import { isTotalRow, withLabelledTotals } from './totals.js';
import { Label, textOf } from './values.js';

const [MAX_ROWS, MAX_TEXT_LENGTH] = [1_048_576, 32_767];
/** This is the limit for a zip entry without the ZIP64 extension, which is not written. */
const MAX_BYTES = 2 ** 32 - 1;
/** A spreadsheet keeps 15 digits, and counts a 29 February 1900 that never was. */
const [MIN_ROUNDED, FIRST_TIME, UNIX_EPOCH] = [1e15, Date.UTC(1900, 2), 25_569];
/** A spreadsheet's calendar ends with the year 9999. */
const END_OF_TIME = Date.UTC(10_000, 0);
const STYLE = { date: 1, timestamp: 2, heading: 3, text: 4, whole: 5 };

const NOT_IN_XML = /[^\t\n -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u.source;
/** A character that XML cannot hold is written as _x000D_, so text that is or would become such a code is escaped. */
const NEEDS_ESCAPE = new RegExp(`_(?=x[\\dA-F]{4}(?:_|${NOT_IN_XML}))|[&<>]|${NOT_IN_XML}`, 'giu');

const MAIN = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';
const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const PACKAGE = 'http://schemas.openxmlformats.org/package/2006';
const TYPES = 'application/vnd.openxmlformats-officedocument.spreadsheetml';
const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SHEET = 'xl/worksheets/sheet1.xml';

/** The styles are listed twice, and from this place on they are bold. */
const BOLD_STYLES = 6;

const relations = (targets: Readonly<Record<string, string>>): string =>
  `<Relationships xmlns="${PACKAGE}/relationships">${Object.entries(targets)
    .map(([kind, target]) => `<Relationship Id="${kind}" Type="${RELATIONS}/${kind}" Target="${target}"/>`)
    .join('')}</Relationships>`;

const FIXED_PARTS = {
  '[Content_Types].xml': `<Types xmlns="${PACKAGE}/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Default Extension="xml" ContentType="application/xml"/><Override PartName="/xl/workbook.xml" ContentType="${TYPES}.sheet.main+xml"/><Override PartName="/${SHEET}" ContentType="${TYPES}.worksheet+xml"/><Override PartName="/xl/styles.xml" ContentType="${TYPES}.styles+xml"/></Types>`,
  '_rels/.rels': relations({ officeDocument: 'xl/workbook.xml' }),
  'xl/workbook.xml': `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONS}"><sheets><sheet name="Result" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
  'xl/_rels/workbook.xml.rels': relations({ worksheet: 'worksheets/sheet1.xml', styles: 'styles.xml' }),
  'xl/styles.xml': `<styleSheet xmlns="${MAIN}">
<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy\\-mm\\-dd"/><numFmt numFmtId="165" formatCode="yyyy\\-mm\\-dd\\ hh:mm:ss"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>
<cellXfs count="12"><xf/><xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="165" applyNumberFormat="1"/><xf fontId="1" applyFont="1" quotePrefix="1"/><xf numFmtId="49" applyNumberFormat="1"/><xf numFmtId="1" applyNumberFormat="1"/>${[0, 164, 165, 0, 49, 1].map((format) => `<xf numFmtId="${format}" fontId="1" applyFont="1" applyNumberFormat="1"/>`).join('')}</cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
};

export async function* xlsxOf(given: readonly Heading[], all: Batches): AsyncIterable<Uint8Array> {
  const { headings, batches } = withLabelledTotals({ headings: given, batches: all });
  const chunks: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    chunks.push(chunk);
  });
  const partAt = (path: string): ((text: string, isLast?: boolean) => void) => {
    const part = new ZipDeflate(path, { level: 3 });
    zip.add(part);
    let size = 0;
    return (text, isLast) => {
      const bytes = Buffer.from(text);
      size += bytes.length;
      if (size > MAX_BYTES)
        throw new KeyfoldError('LIMIT_EXCEEDED', 'The sheet would be larger than 4 GB. Write Parquet or CSV.');
      part.push(bytes, isLast);
    };
  };
  for (const [path, xml] of Object.entries(FIXED_PARTS)) partAt(path)(DECLARATION + xml, true);

  const [write, letters] = [partAt(SHEET), headings.map((_, index) => lettersOf(index))];
  let line = 0;
  const rowOf = (cells: readonly string[]): string => {
    if (++line > MAX_ROWS)
      throw new KeyfoldError(
        'LIMIT_EXCEEDED',
        `A sheet holds ${grouped(MAX_ROWS - 1)} rows, and the result has more. Write Parquet or CSV, or add --limit.`,
      );
    return `<row r="${line}">${cells.map((cell, index) => cell && `<c r="${letters[index]}${line}"${cell}</c>`).join('')}</row>`;
  };
  const start = (sample: readonly unknown[][]): void => {
    const widths = headings.map(({ name }, index) => {
      const longest = sample.reduce((most, row) => Math.max(most, textOf(row[index] ?? '').length), name.length);
      return `<col min="${index + 1}" max="${index + 1}" width="${Math.min(60, longest + 3)}" customWidth="1"/>`;
    });
    const frozen =
      '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>';
    write(`${DECLARATION}<worksheet xmlns="${MAIN}">${frozen}<cols>${widths.join('')}</cols><sheetData>`);
    write(rowOf(headings.map(({ name }) => textCell(name, name, STYLE.heading))));
  };
  for await (const rows of batches) {
    if (line === 0) start(rows);
    write(rows.map((row) => rowOf(cellsOf(row, headings))).join(''));
    yield* chunks.splice(0);
  }
  if (line === 0) start([]);
  write('</sheetData></worksheet>', true);
  zip.end();
  yield* chunks;
}

function lettersOf(index: number): string {
  return (index >= 26 ? lettersOf(Math.floor(index / 26) - 1) : '') + String.fromCharCode(65 + (index % 26));
}

function cellsOf(row: readonly unknown[], headings: readonly Heading[]): string[] {
  const offset = isTotalRow(row) ? BOLD_STYLES : 0;
  return headings.map((heading, index) => cellOf(row[index], heading, offset));
}

/** Returns the XML after a cell's address. A value that a spreadsheet would change is written as text. */
function cellOf(value: unknown, { name, type }: Heading, offset: number): string {
  if (value === null || (value instanceof Label && value.text === '')) return '';
  const plain = offset > 0 ? ` s="${offset}"` : '';
  if (typeof value === 'boolean') return `${plain} t="b"><v>${Number(value)}</v>`;
  if (type === 'real' && Number.isFinite(value)) return `${plain}><v>${value}</v>`;
  if (isWhole(type) && Math.abs(Number(value)) < MIN_ROUNDED) return ` s="${STYLE.whole + offset}"><v>${value}</v>`;
  if (isTemporal(type) && typeof value === 'string') {
    const time = millisecondsOf(value);
    if (time >= FIRST_TIME && time < END_OF_TIME)
      return ` s="${STYLE[type] + offset}"><v>${time / 86_400_000 + UNIX_EPOCH}</v>`;
  }
  return textCell(textOf(value), name, STYLE.text + offset);
}

function textCell(text: string, column: string, style: number): string {
  if (text.length > MAX_TEXT_LENGTH)
    throw new KeyfoldError(
      'LIMIT_EXCEEDED',
      `A cell holds ${grouped(MAX_TEXT_LENGTH)} characters, and a value of column ${quote(column)} has more. Write Parquet or CSV.`,
    );
  const spelt = text.replace(NEEDS_ESCAPE, (found) =>
    '&<>'.includes(found) ? escaped(found) : `_x${found.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  );
  return ` s="${style}" t="inlineStr"><is><t xml:space="preserve">${spelt}</t></is>`;
}
