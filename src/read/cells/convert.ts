import { formatDate, formatTimestamp, parseIso } from '../../common/time.js';
import { EPOCHS, type Epoch, isEpoch, isNumeric, type Scalar, type ScalarType } from '../../plan/types.js';
import { fits64Bits } from '../../plan/values.js';
import type { Cell, CellFormat } from '../format.js';
import type { DecimalMark } from '../options.js';
import { isPlainDate, isPlainTimestamp, parseDate, parseForcedDate } from './dates.js';
import { isMissingMarker, parseBoolean } from './markers.js';
import { NOT_PLAIN, PLAIN_INTEGER, parseNumber, plainDecimals } from './numbers.js';
import { fitsScale } from './scale.js';
import { secondsOfDuration, sortableClock } from './times.js';

/** Returns `undefined` for a cell that is not of the type. */
export type Converter = (cell: Exclude<Cell, null>) => Scalar | undefined;

/** In a numeric column, a number in `nulls` is missing in any spelling, so -999 also matches `-999.0`. */
export function converterFor(format: CellFormat, nulls: readonly string[] = []): Converter {
  const { type, form, maxDecimals } = format;
  if (type === 'text') return form ? (cell) => sortableClock(String(cell)) ?? String(cell) : String;
  const convert =
    form && isEpoch(form)
      ? epochConverter(form)
      : form === 'utcTimestamp'
        ? utcConverter(format)
        : form
          ? durationConverter(format)
          : CONVERTERS[type](format);
  const withMarkers: Converter = (cell) =>
    convert(cell) ?? (typeof cell === 'string' && isMissingMarker(cell) ? null : undefined);
  const missing = new Set<unknown>(isNumeric(type) && !form ? numbersAmong(nulls, format.mark) : []);
  if (missing.size === 0 && maxDecimals === undefined) return withMarkers;
  return (cell) => {
    const value = withMarkers(cell);
    if (missing.has(value)) return null;
    return maxDecimals === undefined || typeof value !== 'number' || fitsScale(value, maxDecimals) ? value : undefined;
  };
}

/** Parses the texts, preferring the column's decimal mark. A code such as `000` does not count as a number. */
export function numbersAmong(texts: readonly string[], mark: DecimalMark): (number | bigint)[] {
  return texts.flatMap((text) => {
    const number = parseNumber(text, mark) ?? parseNumber(text, mark === '.' ? ',' : '.');
    return number && !number.isCode ? number.value : [];
  });
}

const CONVERTERS: Readonly<Record<Exclude<ScalarType, 'text'>, (format: CellFormat) => Converter>> = {
  integer: numberConverter,
  bigint: numberConverter,
  real: numberConverter,
  date: dateConverter,
  timestamp: dateConverter,
  boolean:
    ({ forced }) =>
    (cell) =>
      parseBoolean(String(cell)) ?? (forced ? FORCED_BOOLEANS.get(String(cell).toLowerCase()) : undefined),
};

const FORCED_BOOLEANS: ReadonlyMap<string, boolean> = new Map([
  ...['1', 'yes', 'y', 't'].map((word) => [word, true] as const),
  ...['0', 'no', 'n', 'f'].map((word) => [word, false] as const),
]);

function numberConverter({ type, mark, forced, negatesCredits }: CellFormat): Converter {
  const fit = (value: number | bigint): Scalar | undefined => {
    const number = Number(value);
    if (type === 'real') return typeof value === 'number' || forced || BigInt(number) === value ? number : undefined;
    if (Number.isSafeInteger(number)) return number;
    return type === 'bigint' && typeof value === 'bigint' && fits64Bits(value) ? value : undefined;
  };
  const readsPoints = type === 'real' && mark === '.';
  return (cell) => {
    if (typeof cell !== 'string') return typeof cell === 'boolean' ? undefined : fit(cell);
    const decimals = plainDecimals(cell);
    if (decimals === PLAIN_INTEGER || (readsPoints && decimals !== NOT_PLAIN)) return Number(cell);
    const number = parseNumber(cell, mark);
    if (!number || (number.isCode && !forced)) return undefined;
    return fit(negatesCredits && number.side === 'credit' ? -number.value || 0 : number.value);
  };
}

function dateConverter({ type, order, isOrderStated, forced }: CellFormat): Converter {
  return (cell) => {
    if (type === 'date' && typeof cell === 'string' && isPlainDate(cell)) return cell;
    if (type === 'timestamp' && typeof cell === 'string' && isPlainTimestamp(cell)) return cell.replace(' ', 'T');
    const moment =
      (typeof cell === 'string' && parseDate(cell, order)) ||
      (forced && parseForcedDate(String(cell), isOrderStated ? order : undefined));
    if (!moment) return undefined;
    const timestamp = type === 'timestamp' || moment.time ? formatTimestamp(moment) : undefined;
    if (type === 'timestamp') return timestamp;
    return timestamp === undefined || timestamp.endsWith('T00:00:00') ? formatDate(moment) : undefined;
  };
}

function utcConverter(format: CellFormat): Converter {
  const asTime = dateConverter(format);
  return (cell) => {
    const time = asTime(cell);
    const moment = typeof time === 'string' ? parseIso(time.replace(/Z?$/, 'Z')) : undefined;
    return moment && formatTimestamp(moment);
  };
}

/** A plain number is taken as seconds. */
function durationConverter(format: CellFormat): Converter {
  const asNumber = numberConverter(format);
  return (cell) => secondsOfDuration(String(cell), format.form === 'duration' ? 60 : 1) ?? asNumber(cell);
}

function epochConverter(epoch: Epoch): Converter {
  return (cell) => {
    const count = typeof cell === 'number' || /^-?\d+(?:\.\d+)?$/.test(String(cell)) ? Number(cell) : Number.NaN;
    const time = new Date(Math.round((count * 1000) / EPOCHS[epoch])).toJSON();
    return time?.length === 24 ? time : undefined;
  };
}
