/** Draws horizontal bars, so that long labels stay level. */
import { isWhole } from '../../plan/types.js';
import { displayOf, MISSING } from '../display.js';
import { tag } from '../markup.js';
import { type Drawing, FAINT, fillOf, GRID, label, ticksOf, valueScale, valuesIn, widthOf } from './drawing.js';
import type { Panel } from './panels.js';

const [BAR, GAP, AXIS] = [16, 8, 24];

export function bars(panel: Panel, width: number): Drawing {
  const { along, measure, positions, series } = panel;
  const labels = positions.map(along ? displayOf(along, positions) : () => '');
  const values = valuesIn(panel);
  const show = displayOf(measure, values);
  const figureOf = (value: number | null): string =>
    value === null ? (series.length > 1 ? '' : MISSING) : show(value);
  const figureWidth = Math.max(30, ...values.map((value) => widthOf(figureOf(value)))) + 10;
  const labelWidth = Math.min(width * 0.38, Math.max(0, ...labels.map(widthOf)));
  const left = labelWidth + 10 + (values.some((value) => value < 0) ? figureWidth : 0);
  const x = valueScale(panel).range([left, width - figureWidth]);
  const band = series.length * BAR + GAP;
  const bottom = positions.length * band;

  const count = Math.max(2, Math.floor((width - left) / 110));
  const axis = ticksOf(x, count, isWhole(measure.type)).map(([value, text]) => [
    tag('line', { x1: x(value), x2: x(value), y1: 0, y2: bottom, stroke: value === 0 ? FAINT : GRID }),
    label(text, { x: x(value), y: bottom + 15, 'text-anchor': 'middle', fill: FAINT }),
  ]);
  const rows = labels.map((text, place) => [
    label(text, { x: labelWidth, y: (place + 0.5) * band + 4, 'text-anchor': 'end' }, labelWidth),
    series.map(({ name, values: own }, index) => {
      const [value, y] = [own[place] ?? null, place * band + GAP / 2 + index * BAR];
      const [zero, end, isBelow] = [x(0), x(value ?? 0), Number(value) < 0];
      const tip = tag('title', {}, `${[text, name].filter(Boolean).join(', ')}: ${figureOf(value)}`);
      return [
        value !== null &&
          tag(
            'rect',
            { x: Math.min(zero, end), y, width: Math.abs(end - zero), height: BAR - 1, ...fillOf(index) },
            tip,
          ),
        label(figureOf(value), {
          x: end + (isBelow ? -4 : 4),
          y: y + 12,
          'text-anchor': isBelow ? 'end' : undefined,
          'font-size': 11,
          fill: FAINT,
        }),
      ];
    }),
  ]);
  return { height: bottom + AXIS, content: [axis, rows] };
}
