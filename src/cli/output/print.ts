import { escapeControls, plural, quote } from '../../common/wording.js';
import type { Batches, Heading } from '../../present/headings.js';
import { jsonArray } from '../../present/json.js';
import { type LineFormat, type Lines, linesOf } from '../../present/lines.js';
import { type Io, note, UsageError } from '../io.js';
import type { OutputFormat, PrintFlags } from '../options/flags.js';
import { writeText } from './destination.js';
import { lookOf } from './look.js';
import { markdownLines } from './markdown.js';
import { writePaged } from './pager.js';

const BY_EXTENSION = new Map<string, OutputFormat>([
  ['tsv', 'tsv'],
  ['json', 'json'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['md', 'markdown'],
]);
const UNWRITABLE = ['xlsx', 'xls', 'parquet', 'gz', 'db', 'sqlite'];
/** These get text, as any unknown extension does, but that is seldom what was meant. */
const PICTURES = ['svg', 'html', 'htm', 'png', 'pdf'];

const extensionOf = (path = ''): string => /\.(\w+)$/.exec(path)?.[1]?.toLowerCase() ?? '';
const isForTerminal = ({ output }: PrintFlags, io: Io): boolean => output === undefined && Boolean(io.stdout.isTTY);

/** Nothing, for a kind of file that text cannot be. */
function formatOf({ format, output }: PrintFlags, io: Io): OutputFormat | undefined {
  const extension = extensionOf(output);
  if (format || UNWRITABLE.includes(extension)) return format;
  return BY_EXTENSION.get(extension) ?? (isForTerminal({ output }, io) ? 'table' : 'csv');
}

/** Where the flags ask for a line for each row. */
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
  if (format === 'markdown') return writeText(destination, markdownLines(headings, batches));
  if (format === 'json')
    return writeText(destination, jsonArray(headings, batches, terminal ? escapeControls : String));
  return writePaged(destination, (await import('./table.js')).tableLines(headings, batches, lookOf(terminal, io)));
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
  if (!format && PICTURES.includes(extensionOf(output)))
    note(io, `${quote(output)} holds CSV. For a picture, write a query's result to a file that ends in .svg or .html.`);
  if (formulas > 0)
    note(
      io,
      `Put an apostrophe before ${plural(formulas, 'cell')} that a spreadsheet would run as a formula. --raw turns that off.`,
    );
}
