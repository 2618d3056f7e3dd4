import { isNumeric } from '../../plan/types.js';
import { plural } from '../../plan/wording.js';
import { displayText, pad, prepareToMeasure, realDisplay, truncate, widthOf } from './display.js';
import type { Batches, Heading, Look } from './look.js';

const GAP = '  ';
const NARROWEST = 10;

interface Layout {
  readonly name: string;
  readonly side: 'left' | 'right';
  readonly show: (value: unknown) => string;
  /** Numbers and dates are never cut. */
  readonly least: number;
  readonly canCut: boolean;
  width: number;
}

/** Widths come from the first batch, so that a large result still streams. */
export async function* tableLines(headings: readonly Heading[], batches: Batches, look: Look): AsyncIterable<string> {
  let layouts: Layout[] | undefined;
  for await (const rows of batches) {
    await prepareToMeasure([...headings.map(({ name }) => name), ...rows.flat()]);
    if (!layouts) {
      layouts = fit(
        headings.map((heading, index) =>
          layOut(
            heading,
            rows.map((row) => row[index]),
          ),
        ),
        look.width,
      );
      const names = layouts.map(({ name, width, side }) => pad(truncate(name, width), width, side));
      yield `${look.bold(names.join(GAP).trimEnd())}\n${look.dim(layouts.map(({ width }) => '─'.repeat(width)).join(GAP))}\n`;
    }
    yield rows.map((row) => lineOf(row, layouts as Layout[], look)).join('');
  }
  const hidden = headings.length - (layouts?.length ?? headings.length);
  if (hidden > 0) yield `${look.dim(`${plural(hidden, 'more column')}: see --select or --format`)}\n`;
}

function layOut({ name, type }: Heading, sample: readonly unknown[]): Layout {
  const show = type === 'real' ? realDisplay(sample) : displayText;
  const content = sample.reduce<number>((widest, value) => Math.max(widest, widthOf(show(value))), 0);
  const width = Math.max(content, widthOf(displayText(name)));
  const canCut = type === 'text' || type === 'list' || type === 'json';
  const least = Math.max(canCut ? 0 : content, Math.min(width, NARROWEST));
  return { name: displayText(name), side: isNumeric(type) ? 'left' : 'right', show, width, least, canCut };
}

/** Drops the columns that could not fit even when cut, and then narrows the widest. */
function fit(all: readonly Layout[], available: number | undefined): Layout[] {
  const layouts = [...all];
  if (available === undefined) return layouts;
  const total = (key: 'width' | 'least'): number =>
    layouts.reduce((sum, layout) => sum + layout[key] + GAP.length, -GAP.length);
  while (layouts.length > 1 && total('least') > available) layouts.pop();
  for (const layout of layouts) layout.width = Math.max(layout.least, Math.min(layout.width, available));
  while (total('width') > available) {
    const [widest] = layouts.filter(({ width, least }) => width > least).sort((a, b) => b.width - a.width);
    if (!widest) break;
    widest.width--;
  }
  return layouts;
}

function lineOf(row: readonly unknown[], layouts: readonly Layout[], look: Look): string {
  const cells = layouts.map(({ show, width, side, canCut }, index) => {
    const text = show(row[index]);
    const fitted = canCut && look.width !== undefined ? truncate(text, width) : text;
    const padded = side === 'right' && index === layouts.length - 1 ? fitted : pad(fitted, width, side);
    return row[index] === null ? look.dim(padded) : padded;
  });
  return `${cells.join(GAP)}\n`;
}
