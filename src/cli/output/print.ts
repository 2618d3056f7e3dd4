import type { Chunks } from '../../files/whole-file.js';
import { escapeControls, plural, quote } from '../../plan/wording.js';
import type { Batches, Heading } from '../../present/headings.js';
import { guard } from '../../read/text/formula-guard.js';
import type { OutputFormat, PrintFlags } from '../flags.js';
import { type Io, note, UsageError } from '../io.js';
import { delimitedLines } from './delimited.js';
import { writeText } from './destination.js';
import { jsonArray, jsonLines } from './json.js';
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
const UNWRITABLE = ['xlsx', 'xls', 'parquet', 'svg', 'html', 'htm', 'png', 'pdf', 'gz', 'db', 'sqlite'];

function formatOf({ format, output }: PrintFlags, isTerminal: boolean): OutputFormat {
  if (format) return format;
  const extension = /\.(\w+)$/.exec(output ?? '')?.[1]?.toLowerCase() ?? '';
  if (UNWRITABLE.includes(extension))
    throw new UsageError(
      `This command writes csv, tsv, json, jsonl and markdown, and a query also xlsx, parquet, svg and html, but not ${quote(`.${extension}`)} files.`,
    );
  return BY_EXTENSION.get(extension) ?? (isTerminal ? 'table' : 'csv');
}

export async function printRows(
  headings: readonly Heading[],
  batches: Batches,
  flags: PrintFlags,
  io: Io,
): Promise<void> {
  const terminal = flags.output === undefined && io.stdout.isTTY ? io.stdout : undefined;
  const forTerminal = terminal ? escapeControls : (text: string): string => text;
  let formulas = 0;
  const protect = (text: string): string => {
    const guarded = flags.raw ? text : guard(text);
    if (guarded !== text) formulas++;
    return forTerminal(guarded);
  };
  const writers: Record<OutputFormat, () => Chunks | Promise<Chunks>> = {
    csv: () => delimitedLines(headings, batches, { delimiter: ',', protect }),
    tsv: () => delimitedLines(headings, batches, { delimiter: '\t', protect }),
    json: () => jsonArray(headings, batches, forTerminal),
    jsonl: () => jsonLines(headings, batches, forTerminal),
    markdown: () => markdownLines(headings, batches),
    table: async () => (await import('./table.js')).tableLines(headings, batches, lookOf(terminal, io)),
  };
  const format = formatOf(flags, terminal !== undefined);
  await (format === 'table' ? writePaged : writeText)({ path: flags.output, io }, await writers[format]());
  if (formulas > 0)
    note(
      io,
      `Put an apostrophe before ${plural(formulas, 'cell')} that a spreadsheet would run as a formula. --raw turns that off.`,
    );
}
