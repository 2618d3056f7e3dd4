import { messageOf } from '../../common/errors.js';
import { escapeControls } from '../../common/wording.js';
import type { Batch, Cell, Format } from '../format.js';
import type { ScanRequest } from '../scan/range.js';
import { chunksAndRanges } from '../scan/scan.js';
import { openText } from '../text/decode.js';
import { EXACT_INTEGER, Flattener } from './flatten.js';
import { findLayout } from './json-layout.js';
import { type JsonRecord, JsonScanner } from './json-scanner.js';

const MAY_NEED_REPAIR = /[:,[]\s*-?(?:\d{16}|NaN|Infinity)|^-?\d{16}/;
const TOKENS = /"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:\d[\d.eE+-]*|Infinity)|NaN/g;

export const json: Format = async (input, options, notes) => {
  const text = await openText(input, options, notes);
  const { wanted, rowsOf } = await findLayout(text, input.name, options, notes);
  const isScanned = wanted.each === 'value' && !rowsOf;
  return {
    isScanned,
    unit: 'line',
    typed: true,
    async *batches(pass) {
      let [line, index] = [0, 0];
      const flattener = new Flattener(input.name, pass.notes, () => `${input.name}, line ${line}`);
      const scanner = new JsonScanner(input.name, wanted);
      const batchOf = (records: readonly JsonRecord[]): Batch => {
        const batch = flattener.names.batch();
        for (const record of records) {
          line = record.line;
          const parsed = readRecord(record, flattener, rowsOf && ((value) => rowsOf(value, index)));
          index++;
          if ('problem' in parsed) pass.reject(line, [record.text], parsed.problem, 'Mend the record');
          for (const row of 'rows' in parsed ? parsed.rows : []) {
            batch.rows.push(row);
            batch.lines.push(line);
          }
        }
        return batch;
      };
      const request = (): ScanRequest | undefined => {
        const scanSpec = scanner.isBetweenLines ? pass.scanSpec?.() : undefined;
        return (
          scanSpec && {
            ...scanSpec,
            syntax: { kind: 'json', width: flattener.names.list.length, root: flattener.root },
          }
        );
      };
      for await (const next of chunksAndRanges(text(), isScanned ? request : undefined)) {
        yield typeof next === 'string'
          ? batchOf(scanner.scan(next))
          : { ...next, firstLine: scanner.skipLines(next.lines) };
      }
      yield batchOf(scanner.end());
    },
  };
};

function readRecord(
  { text, keys }: JsonRecord,
  flattener: Flattener,
  rowsOf?: (value: unknown) => unknown[] | undefined,
): { rows: Cell[][] } | { problem: string } {
  let value: unknown;
  try {
    value = JSON.parse(MAY_NEED_REPAIR.test(text) ? text.replace(TOKENS, repairToken) : text);
  } catch (error) {
    return { problem: `the record that starts here is not valid JSON (${escapeControls(messageOf(error))})` };
  }
  const rows = rowsOf ? rowsOf(value)?.map((each) => flattener.row(each)) : [flattener.row(value)];
  if (!rows) return { problem: 'the record that starts here is not like the first' };
  if ((rowsOf ? keysIn(value) : flattener.keyCount) === keys) return { rows };
  return { problem: 'the record that starts here has a key twice, so one of its values would be lost' };
}

function keysIn(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  return Object.values(value).reduce(
    (sum, each) => sum + keysIn(each),
    Array.isArray(value) ? 0 : Object.keys(value).length,
  );
}

/** Keeps large integers exact, and reads the NaN and Infinity that Python writes. */
function repairToken(token: string): string {
  if (token === 'NaN') return 'null';
  if (/^-?Infinity$/.test(token)) return token.replace('Infinity', '9e999');
  return /^-?\d{16,300}$/.test(token) ? `"${EXACT_INTEGER}${token}"` : token;
}
