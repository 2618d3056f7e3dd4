/** Draws the charts whose positions lie on a scale: lines over time, and histograms. */

import { line, scaleLinear, scaleUtc } from '#vendor/plotting';
import { millisecondsOf } from '../../common/time.js';
import type { Bucket } from '../../plan/expressions.js';
import { isWhole } from '../../plan/types.js';
import { displayOf, displayText } from '../display.js';
import { type Content, tag } from '../markup.js';
import {
  type Drawing,
  FAINT,
  fillOf,
  GRID,
  label,
  type Scale,
  strokeOf,
  ticksOf,
  valueScale,
  valuesIn,
  widthOf,
} from './drawing.js';
import type { Panel } from './panels.js';

const [TOP, AXIS, RIGHT] = [8, 26, 36];
const MAX_DOTS = 60;
const DAY = 86_400_000;
/** The maximum length of each bucket. A longer step between two points means that a bucket has no rows. */
const MAX_BUCKET_LENGTH: Readonly<Record<Bucket, number>> = {
  minute: 60_000,
  hour: 3_600_000,
  day: DAY,
  week: 7 * DAY,
  month: 31 * DAY,
  quarter: 92 * DAY,
  year: 366 * DAY,
};

type Tick = readonly [x: number, text: string];

/** Draws both axes around the marks that `draw` makes for the plot area. */
function framed(
  panel: Panel,
  width: number,
  draw: (range: [number, number], y: Scale) => { ticks: Tick[]; marks: Content },
): Drawing {
  const height = Math.min(300, width * 0.42);
  const bottom = height - AXIS;
  const y = valueScale(panel).range([bottom, TOP]);
  const levels = ticksOf(y, Math.max(2, Math.floor(height / 55)), isWhole(panel.measure.type));
  const left = Math.max(20, ...levels.map(([, text]) => widthOf(text))) + 10;
  const { ticks, marks } = draw([left + 8, width - RIGHT], y);
  let free = -Infinity;
  const axes = [
    levels.map(([value, text]) => [
      tag('line', { x1: left, x2: width - RIGHT + 8, y1: y(value), y2: y(value), stroke: value === 0 ? FAINT : GRID }),
      label(text, { x: left - 6, y: y(value) + 4, 'text-anchor': 'end', fill: FAINT }),
    ]),
    ticks.map(([x, text]) => {
      if (x - widthOf(text) / 2 < free) return undefined;
      free = x + widthOf(text) / 2 + 8;
      const middle = Math.max(widthOf(text) / 2, Math.min(x, width - widthOf(text) / 2));
      return [
        tag('line', { x1: x, x2: x, y1: bottom, y2: bottom + 4, stroke: FAINT }),
        label(text, { x: middle, y: bottom + 18, 'text-anchor': 'middle', fill: FAINT }),
      ];
    }),
  ];
  return { height, content: [axes, marks] };
}

export function lines(panel: Panel, width: number): Drawing {
  const { positions, series, along, measure } = panel;
  const times = positions.map((position) => millisecondsOf(String(position)));
  const order = [...times.keys()].sort((a, b) => (times[a] as number) - (times[b] as number));
  const sorted = order.map((place) => times[place] as number);
  const longest = along?.bucket ? MAX_BUCKET_LENGTH[along.bucket] : Infinity;
  const show = displayOf(measure, valuesIn(panel));
  return framed(panel, width, (range, y) => {
    const x = scaleUtc()
      .domain([sorted[0] ?? 0, sorted.at(-1) ?? 0])
      .range(range);
    const count = Math.max(2, Math.floor(width / 100));
    const round = x.ticks(count).map(Number);
    // Ticks finer than the data would name times that it does not have.
    const isFiner =
      round.length < 2 ||
      (round[1] as number) - (round[0] as number) < (along?.bucket ? 0.9 * longest : along?.type === 'date' ? DAY : 0);
    const ticks = isFiner ? [...new Set(sorted)] : round;
    const marks = series.map(({ name, values }, index) => {
      // Without buckets, another series' time is no gap in this one.
      const own = order.filter((place) => along?.bucket || series.length === 1 || values[place] !== null);
      const points = own.flatMap((place, rank): ([number, number, number] | undefined)[] => {
        const [time, value] = [times[place] as number, values[place] ?? null];
        const point: [number, number, number] | undefined = value === null ? undefined : [x(time), y(value), place];
        return time - (times[own[rank - 1] ?? place] as number) > longest ? [undefined, point] : [point];
      });
      const path = line<(typeof points)[number]>(
        (point) => point?.[0] ?? 0,
        (point) => point?.[1] ?? 0,
      )
        .defined(Boolean)
        .digits(1);
      const dots = points.map((point, at) => {
        if (!point || (points.length > MAX_DOTS && (points[at - 1] || points[at + 1]))) return undefined;
        const tip = `${[displayText(positions[point[2]]), name].filter(Boolean).join(', ')}: ${show(values[point[2]])}`;
        return tag('circle', { cx: point[0], cy: point[1], r: 3, ...fillOf(index) }, tag('title', {}, tip));
      });
      return [tag('path', { d: path(points) ?? '', 'stroke-linejoin': 'round', ...strokeOf(index) }), dots];
    });
    return { marks, ticks: ticks.map((time) => [x(time), timeText(time, ticks, along?.bucket)]) };
  });
}

/** Formats a tick with just enough precision to tell the ticks apart. */
function timeText(time: number, all: readonly number[], bucket: Bucket | undefined): string {
  const every = (pattern: RegExp): boolean => all.every((each) => pattern.test(new Date(each).toISOString()));
  const isCoarse = all.length > 1 || bucket !== undefined;
  const spell = (options: Intl.DateTimeFormatOptions): string =>
    new Date(time).toLocaleString('en-GB', { timeZone: 'UTC', ...options });
  if (every(/-01-01T00:00:00/) && (all.length > 1 || bucket === 'year')) return spell({ year: 'numeric' });
  if (every(/-01T00:00:00/) && isCoarse && bucket !== 'day') return spell({ month: 'short', year: 'numeric' });
  if (every(/T00:00:00/)) return spell({ day: 'numeric', month: 'short', year: 'numeric' });
  return spell({
    day: 'numeric',
    month: 'short',
    hour: '2-digit',
    minute: '2-digit',
    ...(!every(/:00\./) && { second: '2-digit' }),
  });
}

export function histogram(panel: Panel, width: number): Drawing {
  const { positions, series, along, measure } = panel;
  const [starts, step] = [positions.map(Number), along?.width ?? 1];
  const show = displayOf(measure, valuesIn(panel));
  return framed(panel, width, (range, y) => {
    const [first, last] = [starts.reduce((a, b) => Math.min(a, b)), starts.reduce((a, b) => Math.max(a, b))];
    const x = scaleLinear()
      .domain([first, last + step])
      .range(range);
    const share = (x(first + step) - x(first)) / series.length;
    const marks = series.map(({ name, values }, index) =>
      values.map((value, place) => {
        const start = starts[place] as number;
        const tip = `${[`${start} to ${Number((start + step).toPrecision(15))}`, name].filter(Boolean).join(', ')}: ${show(value)}`;
        const box = {
          x: x(start) + index * share,
          width: Math.max(1, share > 4 ? share - 1 : share),
          y: Math.min(y(0), y(value ?? 0)),
          height: Math.abs(y(value ?? 0) - y(0)),
        };
        return value !== null && tag('rect', { ...box, ...fillOf(index) }, tag('title', {}, tip));
      }),
    );
    const ticks = ticksOf(x, Math.floor(width / 80), isWhole(along?.type ?? 'real'));
    return { marks, ticks: ticks.map(([value, text]) => [x(value), text]) };
  });
}
