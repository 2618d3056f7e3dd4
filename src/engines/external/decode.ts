/** These engines give most values as text. */

import { formatTimestamp, parseIso } from '../../common/time.js';
import type { Column } from '../../plan/columns.js';
import type { DataType } from '../../plan/types.js';
import { type Decoder, decoderOf } from '../decode.js';
import type { QueryOptions } from '../engine.js';

const SPECIAL_REALS: Readonly<Record<string, number>> = { inf: Infinity, '-inf': -Infinity };
const SAFE_DIGITS = 15;

export function decodeRows(columns: readonly Column[], rows: unknown[][], options: QueryOptions): unknown[][] {
  const decoders = columns.map((column) => decoderFor(column.name, column, options));
  const types = columns.map(({ type }) => type);
  for (const row of rows) {
    for (let index = 0; index < types.length; index++) {
      const raw = row[index];
      row[index] = plainValue(raw, types[index] as DataType['type']) ?? (decoders[index] as Decoder)(raw);
    }
  }
  return rows;
}

/** Decodes the commonest values, which need no check, and returns undefined for any other. */
function plainValue(raw: unknown, type: DataType['type']): string | number | undefined {
  if (typeof raw === 'number')
    return (type === 'real' ? Number.isFinite(raw) : type === 'integer' && Number.isSafeInteger(raw)) ? raw : undefined;
  if (typeof raw !== 'string') return undefined;
  if (type === 'text') return raw;
  if (type === 'integer' ? raw.length > SAFE_DIGITS : type !== 'real') return undefined;
  const number = Number(raw);
  return Number.isFinite(number) ? number : undefined;
}

function decoderFor(name: string, dataType: DataType, options: QueryOptions): Decoder {
  if (dataType.element) {
    const decode = decoderFor(name, dataType.element, {});
    return (raw) => (raw === null ? null : (JSON.parse(String(raw)) as unknown[]).map(decode));
  }
  const [parse, check] = [parserFor(dataType), decoderOf(name, dataType, { ...options, exact: false })];
  return (raw) => check(raw === null ? null : parse(raw));
}

function parserFor({ type, zoned }: DataType): Decoder {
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
