import { plural } from '../../common/wording.js';
import { isNumeric } from '../../plan/types.js';
import type { Batches, Heading } from '../../present/headings.js';
import { displayOf, displayText } from '../../present/wording.js';
import { pad, prepareToMeasure, truncate, widthOf } from './display.js';
import type { Look } from './look.js';

const GAP = '  ';
/** A name may be cut shorter than a text. */
const [NARROWEST_NAME, NARROWEST_TEXT] = [10, 20];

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

function layOut(heading: Heading, sample: readonly unknown[]): Layout {
  const { name, type } = heading;
  const show = displayOf(heading, sample);
  const content = sample.reduce<number>((widest, value) => Math.max(widest, widthOf(show(value))), 0);
  const width = Math.max(content, widthOf(displayText(name)));
  const canCut = type === 'text' || type === 'list' || type === 'json';
  const least = Math.max(canCut ? Math.min(content, NARROWEST_TEXT) : content, Math.min(width, NARROWEST_NAME));
  return { name: displayText(name), side: isNumeric(type) ? 'left' : 'right', show, width, least, canCut };
}

/** Drops the columns that could not fit even when cut, and then narrows the widest. */
function fit(all: readonly Layout[], available: number | undefined): Layout[] {
  const layouts = [...all];
  if (available === undefined) return layouts;
  const total = (key: 'width' | 'least'): number =>
    layouts.reduce((sum, layout) => sum + layout[key] + GAP.length, -GAP.length);
  while (layouts.length > 1 && total('least') > available) layouts.pop();
  for (const layout of layouts)
    layout.width = Math.max(layout.canCut ? 1 : layout.least, Math.min(layout.width, available));
  while (total('width') > available) {
    const [widest] = layouts.filter(({ width, least }) => width > least).sort((a, b) => b.width - a.width);
    if (!widest) break;
    widest.width--;
  }
  return layouts;
}

function lineOf(row: readonly unknown[], layouts: readonly Layout[], look: Look): string {
  // A later text may be longer than all of the first batch, and can have the room that the line leaves.
  let spare = layouts.reduce((left, { width }) => left - width - GAP.length, (look.width ?? Infinity) + GAP.length);
  const cells = layouts.map(({ show, width, side, canCut }, index) => {
    const text = show(row[index]);
    const fitted = canCut ? truncate(text, width + Math.max(0, spare)) : text;
    spare -= Math.max(0, widthOf(fitted) - width);
    const padded = side === 'right' && index === layouts.length - 1 ? fitted : pad(fitted, width, side);
    return row[index] === null ? look.dim(padded) : padded;
  });
  return `${cells.join(GAP)}\n`;
}
