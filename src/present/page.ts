/** A page is one file, which runs no script and may fetch nothing. */

import { isNumeric } from '../plan/types.js';
import { displaysOf } from './display.js';
import type { Heading } from './headings.js';
import { type Content, Markup, tag } from './markup.js';
import { isTotalRow } from './totals.js';

const STYLE = `
body { font: 14px/1.45 system-ui, Helvetica, Arial, sans-serif; color: #222; background: white; max-width: 1100px; margin: 24px auto; padding: 0 16px }
h1 { font-size: 20px } h2 { font-size: 15px; margin: 24px 0 8px } h1, h2, p { overflow-wrap: anywhere } p { color: #666; margin: 4px 0 }
svg { max-width: 100%; height: auto } .table, pre { overflow-x: auto } pre { background: #f5f5f5; padding: 12px }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 3px 12px; border-bottom: 1px solid #e4e4e4; text-align: left; vertical-align: top; min-width: 4ch; max-width: 60ch; overflow-wrap: break-word }
.number { text-align: right; white-space: nowrap } .missing { color: #767676 } .total { font-weight: bold }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(320px, 1fr)); gap: 0 24px }
`;

export function pageOf(title: string, ...content: Content[]): string {
  const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'"><style>${STYLE}</style>`;
  const html = tag(
    'html',
    { lang: 'en' },
    tag('head', {}, new Markup(head), tag('title', {}, title)),
    tag('body', {}, content),
  );
  return `<!doctype html>\n${html.text}\n`;
}

export function tableOf(headings: readonly Heading[], rows: readonly unknown[][]): Markup {
  const shows = displaysOf(headings, rows);
  const alignments = headings.map(({ type }) => isNumeric(type) && 'number');
  const classOf = (index: number, value?: unknown): string | undefined =>
    [alignments[index], value === null && 'missing'].filter(Boolean).join(' ') || undefined;
  const names = headings.map(({ name }, index) => tag('th', { class: classOf(index) }, name));
  const lines = rows.map((row) => {
    const cells = shows.map((show, index) => tag('td', { class: classOf(index, row[index]) }, show(row[index])));
    return tag('tr', { class: isTotalRow(row) ? 'total' : undefined }, cells);
  });
  const table = tag('table', {}, tag('thead', {}, tag('tr', {}, names)), tag('tbody', {}, lines));
  return tag('div', { class: 'table' }, table);
}
