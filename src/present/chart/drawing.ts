/** Holds what all kinds of chart share: colours, text, and the value axis. */

import { scaleLinear } from '#vendor/plotting';
import { type Content, type Markup, tag } from '../markup.js';
import type { Panel } from './panels.js';

/** The Okabe-Ito palette stays distinct under common colour blindness. Its yellow is darkened for white paper. */
const COLOURS = ['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#56b4e9', '#d55e00', '#333333', '#c9bb1e'];
/** These tell series apart once the colours have run out. */
const [DASHES, OPACITIES] = [
  [undefined, '7 4', '2 3'],
  [undefined, 0.6, 0.3],
];
export const INK = '#222222';
export const FAINT = '#666666';
export const GRID = '#e4e4e4';

export interface Drawing {
  readonly height: number;
  readonly content: Content;
}

export type Scale = ReturnType<typeof scaleLinear<number>>;

export function strokeOf(series: number): Record<string, string | number | undefined> {
  const dashes = DASHES[Math.floor(series / COLOURS.length)];
  return { stroke: COLOURS[series % COLOURS.length], 'stroke-width': 2, 'stroke-dasharray': dashes, fill: 'none' };
}

export function fillOf(series: number): Record<string, string | number | undefined> {
  return { fill: COLOURS[series % COLOURS.length], 'fill-opacity': OPACITIES[Math.floor(series / COLOURS.length)] };
}

/** Letter widths at 12 pixels in DejaVu Sans, the widest of the usual fonts. The first match counts. */
const WIDTHS: readonly (readonly [letters: RegExp, width: number])[] = [
  [/[ijlI.,:;' ]/, 4.1],
  [/[frt()/-]/, 5],
  [/[mwMW@%&#+<=>^~æœ…]/, 12],
  [/[A-Z]/, 9.5],
  [/[ -~ß-ž]/, 7.7],
  [/\p{Extended_Pictographic}/u, 16],
  [/[жмфшщыю]/, 11.4],
  [/[а-яα-ω]/, 8.5],
];
const WIDEST_LETTER = 13.2;
/** Values are clamped to this, so that the distance between two of them stays finite. */
const MAX_MAGNITUDE = 1e300;

/** Estimates a text's width, erring on the wide side, since no font metrics are available. */
export function widthOf(text: string): number {
  let width = 0;
  for (const letter of text) width += WIDTHS.find(([letters]) => letters.test(letter))?.[1] ?? WIDEST_LETTER;
  return width;
}

/** A truncated label shows its full text as a tooltip. */
export function label(
  text: string,
  attributes: Record<string, string | number | undefined>,
  maxWidth = Infinity,
): Markup {
  if (widthOf(text) <= maxWidth) return tag('text', attributes, text);
  let kept = '';
  for (const { segment } of new Intl.Segmenter().segment(text)) {
    if (widthOf(`${kept}${segment}…`) > maxWidth) break;
    kept += segment;
  }
  return tag('text', attributes, `${kept}…`, tag('title', {}, text));
}

export function valuesIn({ series }: Panel): number[] {
  return series.flatMap(({ values }) => values.filter((value): value is number => Number.isFinite(value)));
}

/** The scale starts at 0, except for a line that is far from 0 and is not a count or sum. Infinities are clamped. */
export function valueScale(panel: Panel): Scale {
  const values = valuesIn(panel).map((value) => Math.max(-MAX_MAGNITUDE, Math.min(MAX_MAGNITUDE, value)));
  const [min, max] = [
    values.reduce((a, b) => Math.min(a, b), Infinity),
    values.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
  const isFar = panel.kind === 'lines' && !panel.measure.addsUp && min < max && max - min < Math.max(min, -max) / 2;
  const [low, high] = isFar ? [min, max] : [Math.min(0, min), Math.max(0, max)];
  return scaleLinear()
    .domain([low, low === high ? 1 : high])
    .nice(5)
    .clamp(true);
}

/** Returns round tick values with their labels. An integer axis gets no fractional ticks. */
export function ticksOf(scale: Scale, count: number, isWhole: boolean): [value: number, text: string][] {
  const ticks = scale.ticks(count).filter((tick) => !isWhole || Number.isInteger(tick));
  const size = Math.max(...ticks.map(Math.abs));
  const spell = (options: Intl.NumberFormatOptions): string[] => {
    const format = new Intl.NumberFormat('en-US', {
      maximumSignificantDigits: 15,
      useGrouping: size >= 1e4,
      ...options,
    });
    return ticks.map((tick) => format.format(tick + 0));
  };
  const isExtreme = size >= 1e15 || (size > 0 && size < 1e-4);
  const compact = spell({ notation: 'compact' });
  // 1.5M is read at a glance, and 1.000005M is not.
  const isShort = size >= 1e6 && !compact.some((text) => /\.\d{3}/.test(text));
  const texts = isExtreme ? spell({ notation: 'scientific' }) : isShort ? compact : spell({});
  return ticks.map((tick, index) => [tick, texts[index] as string]);
}
