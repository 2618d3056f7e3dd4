/** Text and numbers as a person reads them on a terminal. */
import { escapeControls } from '../../plan/wording.js';
import { textOf } from './values.js';

export const MISSING = 'null';
const USUAL_DECIMALS = 4;
const LEAST_DIGITS = 3;

const ASCII = /^[ -~]*$/;
let wideWidth = (text: string): number => text.length;

/** To call before values are measured. string-width is slow to load, and ASCII does not need it. */
export async function prepareToMeasure(values: readonly unknown[]): Promise<void> {
  if (values.some((value) => typeof value !== 'number' && !ASCII.test(displayText(value))))
    wideWidth = (await import('string-width')).default;
}

export function widthOf(text: string): number {
  return ASCII.test(text) ? text.length : wideWidth(text);
}

export function pad(text: string, width: number, side: 'left' | 'right'): string {
  const space = ' '.repeat(Math.max(0, width - widthOf(text)));
  return side === 'left' ? space + text : text + space;
}

/** Cuts between whole characters as they are seen, so that no emoji is split. */
export function truncate(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (widthOf(kept + segment) >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}

export function displayText(value: unknown): string {
  return value === null ? MISSING : escapeControls(textOf(value));
}

/** Shows a column's reals with the same number of decimals, so that their points line up. No small one shows as 0. */
export function realDisplay(sample: readonly unknown[]): (value: unknown) => string {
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
