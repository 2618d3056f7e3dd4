import { type Markup, tag } from '../markup.js';
import { bars } from './bars.js';
import { type Drawing, FAINT, fillOf, INK, label, strokeOf, widthOf } from './drawing.js';
import type { Panel } from './panels.js';
import { histogram, lines } from './plots.js';

const DRAW: Readonly<Record<Panel['kind'], (panel: Panel, width: number) => Drawing>> = { bars, lines, histogram };
const [MARGIN, LINE] = [12, 20];
/** How much wider than a label bold text is, for each pixel of its size. */
const BOLD = 1.15 / 12;

export interface Frame {
  readonly width?: number;
  /** Replaces a single panel's title, or stands above several panels. An empty title takes no space. */
  readonly title?: string | undefined;
}

/** Draws the panels one below the other. */
export function svgOf(panels: readonly Panel[], { width = 760, title }: Frame = {}): Markup {
  const maxWidth = width - 2 * MARGIN;
  const heading = (text: string | undefined, size: number): Drawing | undefined =>
    text
      ? {
          height: size * 2,
          content: label(
            text,
            { x: 0, y: size + 1, 'font-size': size, 'font-weight': 'bold' },
            maxWidth / (size * BOLD),
          ),
        }
      : undefined;
  const remark = (text: string): Drawing => ({
    height: LINE + 4,
    content: label(text, { x: 0, y: 14, fill: FAINT }, maxWidth),
  });
  const drawings = panels.flatMap((panel, index): (Drawing | undefined)[] => [
    index === 0 && panels.length > 1 ? heading(title, 17) : undefined,
    heading(panels.length > 1 ? panel.title : (title ?? panel.title), 14),
    panel.series.some(({ name }) => name !== '') ? legend(panel, maxWidth) : undefined,
    panel.positions.length > 0 ? DRAW[panel.kind](panel, maxWidth) : remark('No rows'),
    panel.remark ? remark(panel.remark) : undefined,
    { height: MARGIN, content: [] },
  ]);
  let height = MARGIN;
  const placed = drawings.map((drawing) => {
    const group = drawing && tag('g', { transform: `translate(${MARGIN} ${height})` }, drawing.content);
    height += Math.ceil(drawing?.height ?? 0);
    return group;
  });
  const style = { 'font-family': 'system-ui, Helvetica, Arial, sans-serif', 'font-size': 12, fill: INK };
  return tag(
    'svg',
    { xmlns: 'http://www.w3.org/2000/svg', width, height, viewBox: `0 0 ${width} ${height}`, role: 'img', ...style },
    tag('title', {}, title || panels[0]?.title),
    tag('rect', { width, height, fill: 'white' }),
    placed,
  );
}

function legend({ series, kind }: Panel, maxWidth: number): Drawing {
  let [x, y] = [0, 0];
  const content = series.map(({ name }, index) => {
    const width = Math.min(widthOf(name), maxWidth / 3);
    if (x + width + 26 > maxWidth) [x, y] = [0, y + LINE];
    const key =
      kind === 'lines'
        ? tag('line', { x1: x, x2: x + 20, y1: y + 8, y2: y + 8, ...strokeOf(index), 'stroke-width': 3 })
        : tag('rect', { x: x + 8, y: y + 2, width: 12, height: 12, ...fillOf(index) });
    const text = label(name, { x: x + 25, y: y + 12 }, width);
    x += width + 38;
    return [key, text];
  });
  return { height: y + LINE + 6, content };
}
