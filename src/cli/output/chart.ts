import { isNumeric } from '../../plan/types.js';
import { UsageError } from '../io.js';
import type { Destination } from './destination.js';
import { displayText, pad, prepareToMeasure, realDisplay, truncate, widthOf } from './display.js';
import { type Batches, type Heading, type Look, lookOf } from './look.js';

const MOST_BARS = 1000;
const USUAL_WIDTH = 80;
const EIGHTHS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉'];

/** One chart for each numeric column that is not a key. Without `keys`, the last column is drawn, and the others label it. */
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
    if (rows.length + batch.length > MOST_BARS)
      throw new UsageError(`--chart draws up to ${MOST_BARS} bars. Add --sort and --limit.`);
    rows.push(...batch);
  }
  await prepareToMeasure(rows.flat());
  const look = lookOf(path === undefined ? io.stdout : undefined, io);
  const labels = rows.map((row) =>
    row
      .filter((_, index) => isLabel[index])
      .map(displayText)
      .join(', '),
  );
  yield drawn
    .map(([index, heading]) =>
      bars(
        heading,
        labels,
        rows.map((row) => row[index]),
        look,
      ),
    )
    .join('\n');
}

function bars({ name, type }: Heading, labels: readonly string[], values: readonly unknown[], look: Look): string {
  const total = look.width ?? USUAL_WIDTH;
  const figures = values.map(type === 'real' ? realDisplay(values) : displayText);
  const labelWidth = Math.min(Math.max(0, ...labels.map(widthOf)), Math.floor(total / 3));
  const figureWidth = Math.max(0, ...figures.map(widthOf));
  const room = Math.max(2, total - labelWidth - figureWidth - 5);

  // An infinite bar is as long as the longest finite one.
  const largest = Math.max(0, ...values.map(Number).filter(Number.isFinite).map(Math.abs)) || 1;
  const shares = values.map((value) => Math.max(-1, Math.min(1, Number(value) / largest)));
  const [below, above] = [-Math.min(0, ...shares), Math.max(0, ...shares)];
  const scale = (room - 1) / (below + above || 1);
  const leftWidth = Math.ceil(below * scale);

  const lines = shares.map((share, index) => {
    const label = pad(truncate(labels[index] ?? '', labelWidth), labelWidth, 'right');
    const left = pad(share < 0 ? leftBar(-share * scale) : '', leftWidth, 'left');
    return `${label}  ${pad(figures[index] ?? '', figureWidth, 'left')}  ${left}${look.dim('│')}${share > 0 ? rightBar(share * scale) : ''}\n`;
  });
  return `${look.bold(displayText(name))}\n${lines.join('')}`;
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
