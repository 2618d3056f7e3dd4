/** Formats values for people to read, on a terminal and on a page alike. */

import { escapeControls } from '../common/wording.js';
import { isNumeric } from '../plan/types.js';
import type { Heading } from './headings.js';
import { columnAt, Label, textOf } from './values.js';

export const MISSING = 'null';
const DEFAULT_DECIMALS = 4;
const MIN_DIGITS = 3;
const MIN_GROUPED = 10_000;
/** Integer columns with such names hold identifiers, so their digits are not grouped. */
const IDENTIFIER = /(?:^|[^a-z])(?:id|zip|code|no|nr|number|phone|key|sku|ean|plz)\d*$/i;

export function displayText(value: unknown): string {
  return value === null ? MISSING : escapeControls(textOf(value));
}

/** Returns a formatter for one column. `sample` holds some or all of its values. */
export function displayOf(heading: Heading, sample: readonly unknown[]): (value: unknown) => string {
  const { name, type, bucket, isKey, width } = heading;
  if (bucket === 'year') return (value) => (value instanceof Label ? value.text : displayText(value).slice(0, 4));
  if (!isNumeric(type)) return displayText;
  const show = type === 'real' ? realDisplay(heading, sample) : displayText;
  const isName =
    type !== 'real' && width === undefined && (isKey || IDENTIFIER.test(name.replace(/(?<=[a-z])(?=I[Dd]$)/, '_')));
  if (isName || !sample.some((value) => Math.abs(Number(value)) >= MIN_GROUPED)) return show;
  return (value) => show(value).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(?:\d{3})+$)/g, ','));
}

export function displaysOf(headings: readonly Heading[], rows: readonly unknown[][]): ((value: unknown) => string)[] {
  return headings.map((heading, index) => displayOf(heading, columnAt(rows, index)));
}

/** Gives a column's reals the same number of decimals, so that their points line up. No small value shows as 0. */
export function realDisplay({ decimals: fixed }: Heading, sample: readonly unknown[]): (value: unknown) => string {
  if (fixed !== undefined) return (value) => (typeof value === 'number' ? value.toFixed(fixed) : displayText(value));
  const decimalsOf = (value: number): number => {
    const most = Math.max(DEFAULT_DECIMALS, MIN_DIGITS - 1 - Math.floor(Math.log10(Math.abs(value))));
    return value.toFixed(most).replace(/0+$/, '').split('.')[1]?.length ?? 0;
  };
  const isPlain = (value: unknown): value is number =>
    typeof value === 'number' && Math.abs(value) < 1e15 && Math.abs(value) >= 1e-6;
  const decimals = sample.filter(isPlain).reduce((most, value) => Math.max(most, decimalsOf(value)), 0);
  return (value) => {
    if (value === 0) return value.toFixed(decimals);
    if (isPlain(value)) return value.toFixed(Math.max(decimals, decimalsOf(value)));
    return typeof value === 'number'
      ? String(Number(value.toPrecision(DEFAULT_DECIMALS + 1)).toExponential())
      : displayText(value);
  };
}
