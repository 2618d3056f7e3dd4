import { plural } from '../../common/wording.js';
import { isNumeric } from '../../plan/types.js';
import { displayOf, displayText } from '../../present/display.js';
import type { Batches, Heading } from '../../present/headings.js';
import { isTotalRow } from '../../present/totals.js';
import { columnAt } from '../../present/values.js';
import type { TextStyle } from './text-style.js';
import { pad, prepareToMeasure, truncate, widthOf } from './text-width.js';

const GAP = '  ';
/** A column's name may be truncated further than its text. */
const [MIN_NAME_WIDTH, MIN_TEXT_WIDTH] = [10, 20];

interface Layout {
  readonly name: string;
  readonly side: 'left' | 'right';
  readonly show: (value: unknown) => string;
  /** Numbers and dates are never truncated, so this is at least their full width. */
  readonly minWidth: number;
  readonly canCut: boolean;
  width: number;
}

/** Widths come from the first batch, so that a large result still streams. */
export async function* tableLines(
  headings: readonly Heading[],
  batches: Batches,
  style: TextStyle,
): AsyncIterable<string> {
  let layouts: Layout[] | undefined;
  for await (const rows of batches) {
    await prepareToMeasure([...headings.map(({ name }) => name), ...rows.flat()]);
    if (!layouts) {
      const natural = headings.map((heading, index) => layOut(heading, columnAt(rows, index)));
      layouts = fit(natural, style.width);
      const names = layouts.map(({ name, width, side }) => pad(truncate(name, width), width, side));
      yield `${style.bold(names.join(GAP).trimEnd())}\n${style.dim(layouts.map(({ width }) => '─'.repeat(width)).join(GAP))}\n`;
    }
    yield rows.map(lineOf.bind(null, layouts, style)).join('');
  }
  const hidden = headings.length - (layouts?.length ?? headings.length);
  if (hidden > 0) yield `${style.dim(`${plural(hidden, 'more column')}: see --select or --format`)}\n`;
}

function layOut(heading: Heading, sample: readonly unknown[]): Layout {
  const { name, type } = heading;
  const show = displayOf(heading, sample);
  const content = sample.reduce<number>((widest, value) => Math.max(widest, widthOf(show(value))), 0);
  const width = Math.max(content, widthOf(displayText(name)));
  const canCut = type === 'text' || type === 'list' || type === 'json';
  const minWidth = Math.max(canCut ? Math.min(content, MIN_TEXT_WIDTH) : content, Math.min(width, MIN_NAME_WIDTH));
  return { name: displayText(name), side: isNumeric(type) ? 'left' : 'right', show, width, minWidth, canCut };
}

/** Drops the columns that could not fit even when truncated, and then narrows the widest. */
function fit(all: readonly Layout[], available: number | undefined): Layout[] {
  const layouts = [...all];
  if (available === undefined) return layouts;
  const total = (key: 'width' | 'minWidth'): number =>
    layouts.reduce((sum, layout) => sum + layout[key] + GAP.length, -GAP.length);
  while (layouts.length > 1 && total('minWidth') > available) layouts.pop();
  for (const layout of layouts)
    layout.width = Math.max(layout.canCut ? 1 : layout.minWidth, Math.min(layout.width, available));
  while (total('width') > available) {
    const [widest] = layouts.filter(({ width, minWidth }) => width > minWidth).sort((a, b) => b.width - a.width);
    if (!widest) break;
    widest.width--;
  }
  return layouts;
}

function lineOf(layouts: readonly Layout[], style: TextStyle, row: readonly unknown[]): string {
  // A later text may be longer than any in the first batch, and can use the line's spare width.
  let spare = layouts.reduce((left, { width }) => left - width - GAP.length, (style.width ?? Infinity) + GAP.length);
  const cells = layouts.map(({ show, width, side, canCut }, index) => {
    const text = show(row[index]);
    const fitted = canCut ? truncate(text, width + Math.max(0, spare)) : text;
    spare -= Math.max(0, widthOf(fitted) - width);
    const padded = side === 'right' && index === layouts.length - 1 ? fitted : pad(fitted, width, side);
    return row[index] === null ? style.dim(padded) : padded;
  });
  return `${isTotalRow(row) ? style.bold(cells.join(GAP)) : cells.join(GAP)}\n`;
}
