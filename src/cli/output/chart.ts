import { isNumeric } from '../../plan/types.js';
import { displayOf, displaysOf, displayText } from '../../present/display.js';
import type { Batches, Heading } from '../../present/headings.js';
import { columnAt } from '../../present/values.js';
import { UsageError } from '../io.js';
import type { Destination } from './destination.js';
import { type TextStyle, textStyleOf } from './text-style.js';
import { pad, prepareToMeasure, truncate, widthOf } from './text-width.js';

const MAX_BARS = 1000;
const DEFAULT_WIDTH = 80;
const EIGHTHS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉'];

/** Draws a chart for each numeric non-key column. Without `keys`, the last column is drawn and the others label it. */
export async function* chart(
  headings: readonly Heading[],
  keys: readonly string[] | undefined,
  batches: Batches,
  { path, io }: Destination,
): AsyncIterable<string> {
  const isLabel = headings.map(({ name }, index) => keys?.includes(name) ?? index < headings.length - 1);
  const drawn = [...headings.entries()].filter(([index, { type }]) => !isLabel[index] && isNumeric(type));
  if (drawn.length === 0) throw new UsageError('--chart needs a number to draw, as in --by region --sum units.');

  const rows: unknown[][] = [];
  for await (const batch of batches) {
    if (rows.length + batch.length > MAX_BARS)
      throw new UsageError(`--chart draws up to ${MAX_BARS} bars. Add --sort and --limit.`);
    rows.push(...batch);
  }
  if (isLabel.filter(Boolean).length === 1) addEmptyBins(rows, headings, isLabel.indexOf(true));
  await prepareToMeasure(rows.flat());
  const shows = displaysOf(headings, rows);
  const style = textStyleOf(path === undefined ? io.stdout : undefined, io);
  const labels = rows.map((row) =>
    shows
      .map((show, index) => show(row[index]))
      .filter((_, index) => isLabel[index])
      .join(', '),
  );
  const meansOf = ({ name, smooths }: Heading): typeof drawn =>
    smooths ? [] : drawn.filter(([, each]) => each.smooths === name);
  const means = drawn.flatMap(([, heading]) => meansOf(heading));
  yield drawn
    .filter((each) => !means.includes(each))
    .map((series) => {
      const all = [series, ...meansOf(series[1])];
      if (all.length === 1) return bars(series[1], labels, columnAt(rows, series[0]), style);
      // A mean has decimals even where its series has none.
      const heading = { ...(all[1] ?? series)[1], name: all.map(([, { name }]) => name).join(' and ') };
      const named = labels.flatMap((label) => all.map(([, { name }]) => `${label}, ${displayText(name)}`));
      return bars(
        heading,
        named,
        rows.flatMap((row) => all.map(([index]) => row[index])),
        style,
      );
    })
    .join('\n');
}

/** Fills the gaps between sorted bins, unless that would make too many bars. */
function addEmptyBins(rows: unknown[][], headings: readonly Heading[], key: number): void {
  const width = headings[key]?.width ?? 0;
  const starts = rows.flatMap((row) => (row[key] === null ? [] : Number(row[key])));
  const isInOrder = starts.every((start, index) => index === 0 || start > (starts[index - 1] as number));
  if (!isInOrder || !(((starts.at(-1) ?? 0) - (starts[0] ?? 0)) / width < MAX_BARS)) return;
  for (let index = starts.length - 1; index > 0; index--) {
    const before = starts[index - 1] as number;
    const empty = Array.from({ length: Math.round(((starts[index] as number) - before) / width) - 1 }, (_, step) =>
      headings.map(({ addsUp }, column) =>
        column === key ? Number((before + (step + 1) * width).toPrecision(15)) : addsUp ? 0 : null,
      ),
    );
    rows.splice(index, 0, ...empty);
  }
}

function bars(heading: Heading, labels: readonly string[], values: readonly unknown[], style: TextStyle): string {
  const total = style.width ?? DEFAULT_WIDTH;
  const figures = values.map(displayOf(heading, values));
  const labelWidth = Math.min(Math.max(0, ...labels.map(widthOf)), Math.floor(total / 2));
  const figureWidth = Math.max(0, ...figures.map(widthOf));
  const available = Math.max(2, total - labelWidth - figureWidth - 5);

  // An infinite bar is as long as the longest finite one.
  const largest = Math.max(0, ...values.map(Number).filter(Number.isFinite).map(Math.abs)) || 1;
  const shares = values.map((value) => Math.max(-1, Math.min(1, Number(value) / largest)));
  const [below, above] = [-Math.min(0, ...shares), Math.max(0, ...shares)];
  const scale = (available - 1) / (below + above || 1);
  const leftWidth = Math.ceil(below * scale);

  const lines = shares.map((share, index) => {
    const label = pad(truncate(labels[index] ?? '', labelWidth), labelWidth, 'right');
    const left = pad(share < 0 ? leftBar(-share * scale) : '', leftWidth, 'left');
    return `${label}  ${pad(figures[index] ?? '', figureWidth, 'left')}  ${left}${style.dim('│')}${share > 0 ? rightBar(share * scale) : ''}\n`;
  });
  return `${style.bold(displayText(heading.name))}\n${lines.join('')}`;
}

function rightBar(length: number): string {
  const eighths = Math.max(1, Math.round(length * 8));
  return '█'.repeat(Math.floor(eighths / 8)) + EIGHTHS[eighths % 8];
}

/** Unicode has only a half block that leans right. */
function leftBar(length: number): string {
  const halves = Math.max(1, Math.round(length * 2));
  return (halves % 2 === 1 ? '▐' : '') + '█'.repeat(Math.floor(halves / 2));
}
