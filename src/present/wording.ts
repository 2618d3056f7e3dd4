import { escapeControls } from '../common/wording.js';
import { isNumeric } from '../plan/types.js';
import type { Heading } from './headings.js';
import { textOf } from './values.js';

/** Values as a person reads them, on a terminal and on a page alike. */

export const MISSING = 'null';
const USUAL_DECIMALS = 4;
const LEAST_DIGITS = 3;
const LEAST_GROUPED = 10_000;
/** Whole numbers that name something. */
const IDENTIFIER = /(?:^|[^a-z])(?:id|zip|code|no|nr|number|phone|key|sku|ean|plz)\d*$/i;

export function displayText(value: unknown): string {
  return value === null ? MISSING : escapeControls(textOf(value));
}

/** For the values of one column. `sample` is some or all of them. */
export function displayOf(
  { name, type, bucket, isKey, width }: Heading,
  sample: readonly unknown[],
): (value: unknown) => string {
  if (bucket === 'year') return (value) => displayText(value).slice(0, 4);
  if (!isNumeric(type)) return displayText;
  const show = type === 'real' ? realDisplay(sample) : displayText;
  const isName =
    type !== 'real' && width === undefined && (isKey || IDENTIFIER.test(name.replace(/(?<=[a-z])(?=I[Dd]$)/, '_')));
  if (isName || !sample.some((value) => Math.abs(Number(value)) >= LEAST_GROUPED)) return show;
  return (value) => show(value).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(?:\d{3})+$)/g, ','));
}

/** Shows a column's reals with the same number of decimals, so that their points line up. No small one shows as 0. */
function realDisplay(sample: readonly unknown[]): (value: unknown) => string {
  const decimalsOf = (value: number): number => {
    const most = Math.max(USUAL_DECIMALS, LEAST_DIGITS - 1 - Math.floor(Math.log10(Math.abs(value))));
    return value.toFixed(most).replace(/0+$/, '').split('.')[1]?.length ?? 0;
  };
  const isPlain = (value: unknown): value is number =>
    typeof value === 'number' && Math.abs(value) < 1e15 && Math.abs(value) >= 1e-6;
  const decimals = sample.filter(isPlain).reduce((most, value) => Math.max(most, decimalsOf(value)), 0);
  return (value) => {
    if (value === 0) return value.toFixed(decimals);
    if (isPlain(value)) return value.toFixed(Math.max(decimals, decimalsOf(value)));
    return typeof value === 'number'
      ? String(Number(value.toPrecision(USUAL_DECIMALS + 1)).toExponential())
      : displayText(value);
  };
}
