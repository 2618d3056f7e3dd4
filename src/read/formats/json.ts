import { messageOf } from '../../plan/errors.js';
import { escapeControls, quote, quoteAll, suggest } from '../../plan/wording.js';
import { type Batch, badInput, type Cell, type Format } from '../format.js';
import type { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';
import type { ScanRequest } from '../scan/range.js';
import { piecesAndRanges } from '../scan/scan.js';
import { openText, sampleOf, type Text } from '../text/decode.js';
import { EXACT_INTEGER, Flattener } from './flatten.js';
import { type JsonRecord, JsonScanner, type Wanted } from './json-scanner.js';

const MAY_NEED_MENDING = /[:,[]\s*-?(?:\d{16}|NaN|Infinity)|^-?\d{16}/;
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:\d[\d.eE+-]*|Infinity)|NaN/g;

export const json: Format = async (input, options, notes) => {
  const text = await openText(input, options, notes);
  const wanted = await findRecords(text, input.name, options, notes);
  return {
    unit: 'line',
    typed: true,
    async *batches(pass) {
      let line = 0;
      const flattener = new Flattener(input.name, pass.notes, () => `${input.name}, line ${line}`);
      const scanner = new JsonScanner(input.name, wanted);
      const batchOf = (records: readonly JsonRecord[]): Batch => {
        const batch = flattener.names.batch();
        for (const record of records) {
          line = record.line;
          const row = readRecord(record, flattener);
          if (typeof row === 'string') pass.reject(line, [record.text], row, 'Mend the record');
          else {
            batch.rows.push(row);
            batch.lines.push(line);
          }
        }
        return batch;
      };
      const request = (): ScanRequest | undefined => {
        const demand = scanner.isBetweenLines ? pass.demand?.() : undefined;
        return (
          demand && { ...demand, syntax: { kind: 'json', width: flattener.names.list.length, root: flattener.root } }
        );
      };
      for await (const next of piecesAndRanges(text(), wanted.each === 'value' ? request : undefined)) {
        yield typeof next === 'string'
          ? batchOf(scanner.scan(next))
          : { ...next, firstLine: scanner.skipLines(next.lines) };
      }
      yield batchOf(scanner.end());
    },
  };
};

/** The record's row, or what is wrong with it. */
function readRecord({ text, keys }: JsonRecord, flattener: Flattener): Cell[] | string {
  let value: unknown;
  try {
    value = JSON.parse(MAY_NEED_MENDING.test(text) ? text.replace(TOKENS, mendToken) : text);
  } catch (error) {
    return `the record that starts here is not valid JSON (${escapeControls(messageOf(error))})`;
  }
  const row = flattener.row(value);
  return flattener.keyCount === keys
    ? row
    : 'the record that starts here has a key twice, so one of its values would be lost';
}

/** Keeps large integers exact, and reads the NaN and Infinity that Python writes. */
function mendToken(token: string): string {
  if (token === 'NaN') return 'null';
  if (/^-?Infinity$/.test(token)) return token.replace('Infinity', '9e999');
  return /^-?\d{16,300}$/.test(token) ? `"${EXACT_INTEGER}${token}"` : token;
}

/** The records are the values at the top where there are several, or else the items of the one array. */
async function findRecords(
  text: Text,
  name: string,
  { inputFormat, sheet }: ReadOptions,
  notes: Notes,
): Promise<Wanted> {
  if (/^\s*\[\s*\{/.test(await sampleOf(text()))) return { each: 'item', path: '' };
  if (inputFormat === 'jsonl') return { each: 'value' };
  const scanner = new JsonScanner(name, { each: 'none' });
  for await (const chunk of text()) {
    scanner.scan(chunk);
    if (scanner.topValues > 1) return { each: 'value' };
  }
  const paths = scanner.arrays.map(({ path }) => path);
  if (paths[0] === '') return { each: 'item', path: '' };
  if (sheet !== undefined) {
    if (paths.includes(String(sheet))) return { each: 'item', path: String(sheet) };
    throw badInput(name, `there is no array ${quote(sheet)}. ${suggest(String(sheet), paths, 'array')}`);
  }
  const [path, ...others] = scanner.arrays.filter(({ holdsObjects }) => holdsObjects).map((array) => array.path);
  if (path === undefined) {
    notes.add('sheet', 'The file is one object with no array of records, so it is read as one row.');
    return { each: 'value' };
  }
  if (others.length > 0)
    throw badInput(name, `it has several arrays: ${quoteAll([path, ...others])}. Choose one with --sheet.`);
  notes.add('sheet', `Read the array ${quote(path)}. To read the whole object as one row, pass --input-format jsonl.`);
  return { each: 'item', path };
}
