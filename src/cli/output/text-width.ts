/** Measures, pads and truncates text for a terminal. */
import { displayText } from '../../present/display.js';

const ASCII = /^[ -~]*$/;
let wideWidth = (text: string): number => text.length;

/** Must be called before values are measured. string-width is slow to load, and ASCII does not need it. */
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

/** Cuts between grapheme clusters, so that no emoji is split. */
export function truncate(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (widthOf(kept + segment) >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}
