/** These engines give most values as text. */
import type { Column } from '../../plan/columns.js';
import { formatTimestamp, parseIso } from '../../plan/time.js';
import type { DataType } from '../../plan/types.js';
import { decoderOf } from '../decode.js';
import type { QueryOptions } from '../engine.js';

const SPECIAL_REALS: Readonly<Record<string, number>> = { inf: Infinity, '-inf': -Infinity };
const SAFE_DIGITS = 15;

export function decodeRows(columns: readonly Column[], rows: unknown[][], options: QueryOptions): unknown[][] {
  for (const [index, column] of columns.entries()) {
    const decode = decoderFor(column.name, column, options);
    const [isText, isInteger] = [column.type === 'text', column.type === 'integer'];
    for (const row of rows) {
      const raw = row[index];
      // The two commonest cases need no check.
      if (isText && typeof raw === 'string') continue;
      row[index] = isInteger && typeof raw === 'string' && raw.length <= SAFE_DIGITS ? Number(raw) : decode(raw);
    }
  }
  return rows;
}

function decoderFor(name: string, dataType: DataType, options: QueryOptions): (raw: unknown) => unknown {
  if (dataType.element) {
    const decode = decoderFor(name, dataType.element, {});
    return (raw) => (raw === null ? null : (JSON.parse(String(raw)) as unknown[]).map(decode));
  }
  const [parse, check] = [parserFor(dataType), decoderOf(name, dataType, { ...options, exact: false })];
  return (raw) => check(raw === null ? null : parse(raw));
}

function parserFor({ type, zoned }: DataType): (raw: unknown) => unknown {
  switch (type) {
    case 'integer':
    case 'bigint':
      return (raw) => (typeof raw !== 'string' ? raw : raw.length > SAFE_DIGITS ? BigInt(raw) : Number(raw));
    case 'real':
      return (raw) => {
        const number = typeof raw === 'string' ? (SPECIAL_REALS[raw] ?? Number(raw)) : Number(raw);
        return Number.isNaN(number) ? null : number;
      };
    case 'boolean':
      return (raw) => /^[t1]/.test(String(raw));
    case 'timestamp':
      return (raw) => {
        const moment = parseIso(`${String(raw).replace(/(?<=\.\d{3})000$/, '')}${zoned ? 'Z' : ''}`);
        return moment ? formatTimestamp(moment) : String(raw);
      };
    default:
      return String;
  }
}
