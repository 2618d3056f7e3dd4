import { escapeControls } from '../../common/wording.js';
import { isNumeric } from '../../plan/types.js';
import { realDisplay } from '../../present/display.js';
import type { Batches, Heading } from '../../present/headings.js';
import { columnAt, textOf } from '../../present/values.js';

/** An underscore inside a word is not markup. */
const MARKUP = /[\\|`*[\]<>&~]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;

function lineOf(row: readonly unknown[]): string {
  const cells = row.map((value) =>
    value === null ? '' : escapeControls(textOf(value).replace(MARKUP, '\\$&').replace(/\r?\n/g, '<br>')),
  );
  return `| ${cells.join(' | ')} |\n`;
}

export async function* markdownLines(headings: readonly Heading[], batches: Batches): AsyncIterable<string> {
  let head =
    lineOf(headings.map(({ name }) => name)) + lineOf(headings.map(({ type }) => (isNumeric(type) ? '---:' : '---')));
  let shows: (((value: unknown) => string) | undefined)[] | undefined;
  const rounded = (row: readonly unknown[]): unknown[] =>
    row.map((value, index) => (typeof value === 'number' ? (shows?.[index]?.(value) ?? value) : value));
  for await (const rows of batches) {
    shows ??= headings.map((each, index) =>
      each.type === 'real' ? realDisplay(each, columnAt(rows, index)) : undefined,
    );
    yield head + rows.map(rounded).map(lineOf).join('');
    head = '';
  }
}
