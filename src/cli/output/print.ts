import { escapeControls, plural, quote } from '../../plan/wording.js';
import { guard } from '../../read/text/formula-guard.js';
import type { OutputFormat, PrintFlags } from '../flags.js';
import { type Io, note, UsageError } from '../io.js';
import { delimitedLines } from './delimited.js';
import { type Chunks, writeText } from './destination.js';
import { jsonArray, jsonLines } from './json.js';
import { type Batches, type Heading, lookOf } from './look.js';
import { markdownLines } from './markdown.js';

const BY_EXTENSION = new Map<string, OutputFormat>([
  ['tsv', 'tsv'],
  ['json', 'json'],
  ['jsonl', 'jsonl'],
  ['ndjson', 'jsonl'],
  ['md', 'markdown'],
]);
const UNWRITABLE = ['xlsx', 'xls', 'parquet', 'gz', 'db', 'sqlite'];

function formatOf({ format, output }: PrintFlags, isTerminal: boolean): OutputFormat {
  if (format) return format;
  const extension = /\.(\w+)$/.exec(output ?? '')?.[1]?.toLowerCase() ?? '';
  if (UNWRITABLE.includes(extension))
    throw new UsageError(`keyfold writes csv, tsv, json, jsonl and markdown, not ${quote(`.${extension}`)} files.`);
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
  await writeText({ path: flags.output, io }, await writers[formatOf(flags, terminal !== undefined)]());
  if (formulas > 0)
    note(
      io,
      `Put an apostrophe before ${plural(formulas, 'cell')} that a spreadsheet would run as a formula. --raw turns that off.`,
    );
}
