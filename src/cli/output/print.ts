import { escapeControls, plural, quote } from '../../common/wording.js';
import type { Batches, Heading } from '../../present/headings.js';
import { jsonArray } from '../../present/json.js';
import { type LineFormat, type Lines, linesOf } from '../../present/lines.js';
import { withLabelledTotals } from '../../present/totals.js';
import { type Io, note, UsageError } from '../io.js';
import type { OutputFormat, PrintFlags } from '../options/flags.js';
import { writeText } from './destination.js';
import { markdownLines } from './markdown.js';
import { writePaged } from './pager.js';
import { textStyleOf } from './text-style.js';

const BY_EXTENSION = new Map<string, OutputFormat>([
  ['tsv', 'tsv'],
  ['json', 'json'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['md', 'markdown'],
]);
/** The extensions that promise something other than plain text. keyfold can write only the first two kinds. */
const NOT_TEXT = {
  exported: ['xlsx', 'parquet'],
  drawn: ['svg', 'html', 'htm'],
  image: ['png', 'jpg', 'jpeg', 'gif', 'webp', 'pdf'],
  binary: ['xls', 'gz', 'db', 'sqlite'],
};

const extensionOf = (path = ''): string => /\.(\w+)$/.exec(path)?.[1]?.toLowerCase() ?? '';
const isForTerminal = ({ output }: PrintFlags, io: Io): boolean => output === undefined && Boolean(io.stdout.isTTY);

export function hasExtension(path: string | undefined, ...kinds: (keyof typeof NOT_TEXT)[]): boolean {
  return kinds.some((kind) => NOT_TEXT[kind].includes(extensionOf(path)));
}

/** Returns undefined if the extension names a binary format. */
function formatOf({ format, output }: PrintFlags, io: Io): OutputFormat | undefined {
  if (format || hasExtension(output, 'exported', 'binary')) return format;
  return BY_EXTENSION.get(extensionOf(output)) ?? (isForTerminal({ output }, io) ? 'table' : 'csv');
}

/** Whether the output is a table, a page or a picture, and not data for a program. */
export function isForPeople(flags: PrintFlags, io: Io): boolean {
  const isDrawn = !flags.format && (hasExtension(flags.output, 'drawn') || extensionOf(flags.output) === 'xlsx');
  return isDrawn || ['table', 'markdown'].includes(formatOf(flags, io) ?? '');
}

/** Returns the format if it has a line for each row. */
export function lineFormatOf(flags: PrintFlags, io: Io): LineFormat | undefined {
  const format = formatOf(flags, io);
  const isLines = format === 'csv' || format === 'tsv' || format === 'jsonl';
  return isLines ? { format, raw: flags.raw, escapeControls: isForTerminal(flags, io) } : undefined;
}

export async function printRows(
  headings: readonly Heading[],
  batches: Batches,
  flags: PrintFlags,
  io: Io,
): Promise<void> {
  const [how, destination] = [lineFormatOf(flags, io), { path: flags.output, io }];
  if (how) return printLines(linesOf(headings, batches, how), flags, io);
  const [format, terminal] = [formatOf(flags, io), isForTerminal(flags, io) ? io.stdout : undefined];
  if (!format)
    throw new UsageError(
      `This command writes csv, tsv, json, jsonl and markdown, and a query also xlsx, parquet, svg and html, but not ${quote(`.${extensionOf(flags.output)}`)} files.`,
    );
  if (format === 'json')
    return writeText(destination, jsonArray(headings, batches, terminal ? escapeControls : String));
  const shown = withLabelledTotals({ headings, batches });
  if (format === 'markdown') return writeText(destination, markdownLines(shown.headings, shown.batches));
  const { tableLines } = await import('./table.js');
  return writePaged(destination, tableLines(shown.headings, shown.batches, textStyleOf(terminal, io)));
}

export async function printLines(all: AsyncIterable<Lines>, { output, format }: PrintFlags, io: Io): Promise<void> {
  let formulas = 0;
  async function* chunks(): AsyncIterable<Uint8Array> {
    for await (const lines of all) {
      formulas += lines.formulas;
      yield lines.bytes;
    }
  }
  await writeText({ path: output, io }, chunks());
  if (!format && hasExtension(output, 'drawn', 'image'))
    note(io, `${quote(output)} holds CSV. For a picture, write a query's result to a file that ends in .svg or .html.`);
  if (formulas > 0)
    note(
      io,
      `Put an apostrophe before ${plural(formulas, 'cell')} that a spreadsheet would run as a formula. --raw turns that off.`,
    );
}
