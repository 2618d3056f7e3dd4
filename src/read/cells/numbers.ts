import { fits64Bits } from '../../plan/values.js';
import { CURRENCY_WORDS, MINUS_SIGNS, SIDES } from '../conventions/currencies.js';
import type { DecimalMark } from '../options.js';

export interface WrittenNumber {
  /** The value is a bigint only if a number would round it. */
  readonly value: number | bigint;
  /** The text has no decimal mark, exponent or percent sign. */
  readonly whole: boolean;
  /** The text is zero-padded or a phone number, so its spelling is part of its meaning. */
  readonly isCode: boolean;
  readonly grouped: boolean;
  readonly bracketed: boolean;
  readonly percent: boolean;
  /** The text could also be a code, such as `12-` or `1E5`. */
  readonly likeCode: boolean;
  /** A dash stands for no cents, or for no amount. */
  readonly dashed: boolean;
  readonly currency: string | undefined;
  /** The ledger side that the amount is marked with. A debit is negative. */
  readonly side?: keyof typeof SIDES;
  /** The minus sign is a triangle. */
  readonly triangle?: boolean;
}

const LONGEST_NUMBER = 400;
const SAFE_DIGITS = 15;
const CURRENCY = `[A-Z]{0,2}\\p{Sc}|${CURRENCY_WORDS.join('|').replaceAll('.', '\\.')}`;
const NO_AMOUNT = new RegExp(`^(?:(${CURRENCY})\\s*[-–—]{1,2}|[-–—]{1,2}\\s*(${CURRENCY}))$`, 'u');
const CODE = /^\p{L}+\d+$/u;
const WITH_SIDE = /^([^-−(+]*[.,]\d\d(?: ?\D{1,3})??) ?([A-Za-z]{1,2})\.?$/;
/** Matches a code, an ISO date, or a word other than infinity. */
const NO_NUMBER = /^[A-Za-z]+\d+$|^\d{4}-\d\d-\d|^[A-HJ-Za-hj-z][A-Za-z ]*$/;
const FULL_WIDTH = /[０-９]/;
const INFINITY = /^([+\-−]?)(?:inf|infinity|∞)$/i;

const UNMARKED = {
  isCode: false,
  grouped: false,
  bracketed: false,
  percent: false,
  likeCode: false,
  dashed: false,
  currency: undefined,
};

function pattern(mark: string, otherMark: string): RegExp {
  const separator = `[${otherMark} \\u00a0\\u202f\\u2009'’]`;
  // Digits are grouped in threes, or in twos and then three, as in India.
  const grouped = `[1-9]\\d{0,2}(?<separator>${separator})\\d{3}(?:\\k<separator>\\d{3})*|[1-9]\\d?(?:[${otherMark}]\\d\\d)+[${otherMark}]\\d{3}`;
  const digits = `(?<integer>\\d+|${grouped})?(?:[${mark}:](?<dash>[\\-–—]{1,2})|[${mark}](?<fraction>\\d*))?(?:[eE](?<exponent>[+-]?\\d{1,3}))?`;
  const before = `(?<open>\\()?(?:(?<sign>[+\\-−–])\\s?)?(?:(?<prefix>${CURRENCY})\\s*)?(?:(?<inner>[\\-−–(+])\\s?)?`;
  const after = `(?<closeEarly>\\))?(?:\\s*(?<suffix>%|${CURRENCY}))?(?<close>\\))?(?:\\s?(?<trailing>-))?`;
  return new RegExp(`^${before}${digits}${after}$`, 'u');
}

const PATTERNS: Readonly<Record<DecimalMark, RegExp>> = { '.': pattern('.', ','), ',': pattern(',', '.') };

export const NOT_PLAIN = -1;
export const PLAIN_INTEGER = 0;

/**
 * The fast path for nearly every number. Gives `PLAIN_INTEGER` for a safe integer, the count of digits
 * after the point for a simple decimal, and `NOT_PLAIN` for anything that needs `parseNumber`.
 */
export function plainDecimals(text: string): number {
  const start = text.charCodeAt(0) === 0x2d ? 1 : 0;
  let point = -1;
  for (let index = start; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0x2e && point < 0) point = index;
    else if (code < 0x30 || code > 0x39) return NOT_PLAIN;
  }
  const digits = (point < 0 ? text.length : point) - start;
  const isPadded = digits > 1 && text.charCodeAt(start) === 0x30;
  if (digits === 0 || digits > SAFE_DIGITS || isPadded || point === text.length - 1) return NOT_PLAIN;
  return point < 0 ? PLAIN_INTEGER : text.length - point - 1;
}

export function parseNumber(written: string, mark: DecimalMark): WrittenNumber | undefined {
  if (written.length > LONGEST_NUMBER) return undefined;
  // The patterns are slow to compile, and many files need none.
  const decimals = plainDecimals(written);
  if (decimals === PLAIN_INTEGER || (decimals > 0 && mark === '.'))
    return { ...UNMARKED, value: Number(written) || 0, whole: decimals === PLAIN_INTEGER };
  if ((decimals > 0 && decimals !== 3) || NO_NUMBER.test(written)) return undefined;
  const text = (FULL_WIDTH.test(written) ? written.normalize('NFKC') : written).trim();
  if (!/\d/.test(text)) return withoutDigits(text);
  // Letters directly before an integer make a code, such as EUR1.
  const parts = CODE.test(text) ? undefined : PATTERNS[mark].exec(text)?.groups;
  if (!parts) return withOtherSign(text, mark);
  const { integer = '', fraction, dash, exponent } = parts;
  const { open, sign, prefix, inner, closeEarly, suffix, close, trailing } = parts;
  const opened = [open, inner === '(' && inner].filter(Boolean).length;
  const signs = [open, sign, inner, trailing].filter(Boolean);
  if (!(integer || fraction) || signs.length > 1 || opened !== [closeEarly, close].filter(Boolean).length)
    return undefined;
  if (prefix && suffix) return undefined;

  const digits = `${signs.length > 0 && signs[0] !== '+' ? '-' : ''}${integer.replace(/\D/g, '') || 0}`;
  const percent = suffix === '%';
  const whole = fraction === undefined && !dash && exponent === undefined && !percent;
  // Moving the exponent gives the nearest real to 0.07, where 7 / 100 need not.
  const real = Number(`${digits}.${fraction ?? ''}e${Number(exponent ?? 0) - (percent ? 2 : 0)}`);
  if (!Number.isFinite(real)) return undefined;
  const value = whole && !Number.isSafeInteger(real) ? BigInt(digits) : real || 0;
  return {
    value,
    whole,
    isCode: /^0\d/.test(integer) || /^\+[\d ]{10,}$/.test(text) || (typeof value === 'bigint' && !fits64Bits(value)),
    grouped: /\D/.test(integer),
    bracketed: opened > 0,
    percent,
    likeCode: /^\d+(?:-|E\d+)$/.test(text),
    dashed: Boolean(dash),
    currency: prefix ?? (percent ? undefined : suffix),
  };
}

function withOtherSign(text: string, mark: DecimalMark): WrittenNumber | undefined {
  const negated = (number: WrittenNumber): WrittenNumber => ({ ...number, value: -number.value || 0 });
  if (MINUS_SIGNS.includes(text.charAt(0))) {
    const number = /^. ?\d/.test(text) ? parseNumber(text.slice(1), mark) : undefined;
    return number && { ...negated(number), triangle: true };
  }
  const [, amount = '', letters = ''] = WITH_SIDE.exec(text) ?? [];
  const side = (['credit', 'debit'] as const).find((each) => SIDES[each].includes(letters));
  const number = side && (letters.length > 1 || mark === ',') ? parseNumber(amount, mark) : undefined;
  return number && !number.side ? { ...(side === 'debit' ? negated(number) : number), side } : undefined;
}

function withoutDigits(text: string): WrittenNumber | undefined {
  const sign = INFINITY.exec(text)?.[1];
  if (sign !== undefined)
    return { ...UNMARKED, value: sign === '' || sign === '+' ? Infinity : -Infinity, whole: false };
  const [, before, after] = NO_AMOUNT.exec(text) ?? [];
  const currency = before ?? after;
  return currency === undefined ? undefined : { ...UNMARKED, value: 0, whole: true, dashed: true, currency };
}
