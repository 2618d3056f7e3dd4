import { strToU8, zipSync } from 'fflate';

const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const FORMATS = ['General', 'dd/mm/yyyy', 'yyyy-mm-dd hh:mm', '[h]:mm', '00000', '0.0 &quot;days&quot;;[Red]0'];
export const STYLE = { date: 1, dateTime: 2, time: 3, code: 4, days: 5 };

/** An xlsx file. A cell is text, a number, null, `{ value, style }`, or `{ attributes, xml }`. A row may be null, and `change` may edit the parts. */
export function workbook(sheets, { from1904 = false, change = (parts) => parts } = {}) {
  const texts = [];
  const cellXml = (cell, address) => {
    if (cell === null) return '';
    if (typeof cell === 'string') return `<c r="${address}" t="s"><v>${texts.push(cell) - 1}</v></c>`;
    return `<c r="${address}" s="${cell.style ?? 0}" ${cell.attributes ?? ''}>${cell.xml ?? `<v>${cell.value ?? cell}</v>`}</c>`;
  };
  const rowXml = (row, index) =>
    row
      ? `<row r="${index + 1}">${row.map((cell, at) => cellXml(cell, `${String.fromCharCode(65 + at)}${index + 1}`)).join('')}</row>`
      : '';
  const names = Object.keys(sheets);
  const parts = {
    ...Object.fromEntries(
      names.map((name, index) => [
        `xl/worksheets/s${index}.xml`,
        `<worksheet><sheetData>${sheets[name].map(rowXml).join('')}</sheetData></worksheet>`,
      ]),
    ),
    'xl/workbook.xml': `<workbook xmlns:r="${RELATIONS}"><workbookPr date1904="${from1904}"/><sheets>${names.map((name, index) => `<sheet name="${name}" r:id="r${index}"/>`).join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${names.map((_, index) => `<Relationship Id="r${index}" Type="${RELATIONS}/worksheet" Target="worksheets/s${index}.xml"/>`).join('')}</Relationships>`,
    'xl/sharedStrings.xml': `<sst>${texts.map((text) => `<si><t>${text}</t></si>`).join('')}</sst>`,
    'xl/styles.xml': `<styleSheet><numFmts>${FORMATS.map((code, index) => `<numFmt numFmtId="${164 + index}" formatCode="${code}"/>`).join('')}</numFmts><cellXfs>${FORMATS.map((_, index) => `<xf numFmtId="${164 + index}"/>`).join('')}</cellXfs></styleSheet>`,
  };
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(change(parts)).map(([path, xml]) => [path, strToU8(xml)]))),
  );
}
