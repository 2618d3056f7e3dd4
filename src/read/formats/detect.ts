import type { Input } from '../bytes/input.js';
import { badInput, type Format, type TableSource } from '../format.js';
import type { Notes } from '../notes.js';
import type { InputFormat, ReaderOptions } from '../options.js';
import { headOf, openText, sampleOf } from '../text/decode.js';

/** Each format loads its library only when a file needs it. */
const FORMATS: Readonly<Record<InputFormat, () => Promise<Format>>> = {
  csv: async () => (await import('./delimited.js')).delimited,
  tsv: async () => (await import('./delimited.js')).delimited,
  json: async () => (await import('./json.js')).json,
  jsonl: async () => (await import('./json.js')).json,
  xlsx: async () => (await import('./xlsx.js')).xlsx,
  parquet: async () => (await import('./parquet.js')).parquet,
};

const EXTENSIONS: Readonly<Record<string, InputFormat>> = {
  tsv: 'tsv',
  tab: 'tsv',
  json: 'json',
  jsonl: 'jsonl',
  ndjson: 'jsonl',
};

/** Unsupported formats are recognized by their first bytes, read as Latin-1. */
const REFUSED: readonly (readonly [start: string, problem: string])[] = [
  ['SQLite format 3\0', 'it is a SQLite database. Pass it as --db, and name one of its tables.'],
  ['\xd0\xcf\x11\xe0', 'it is an old .xls workbook, or one with a password. Save it as .xlsx or CSV.'],
  ['%PDF-', 'it is a PDF document, not a table. Export its data as CSV.'],
  ['\x28\xb5\x2f\xfd', 'it is packed with zstd. Unpack it first, or pipe it in.'],
  ['\xfd7zXZ', 'it is packed with xz. Unpack it first, or pipe it in.'],
];

/** Finds the format from the content first, since files are often misnamed. */
export async function openTable(packed: Input, options: ReaderOptions, notes: Notes): Promise<TableSource> {
  const isGzip = (await packed.read(0, 2)).toString('latin1') === '\x1f\x8b';
  const input = isGzip ? (await import('../bytes/gzip.js')).gunzipped(packed) : packed;
  const start = (await headOf(input.chunks())).toString('latin1');
  if (start === '') throw badInput(input.name, 'the file is empty.');
  const refused = REFUSED.find(([magic]) => start.startsWith(magic));
  if (refused) throw badInput(input.name, refused[1]);

  const inputFormat = options.inputFormat ?? binaryFormat(start) ?? (await textFormat(input, options, notes));
  return (await FORMATS[inputFormat]())(input, { ...options, inputFormat }, notes);
}

function binaryFormat(start: string): InputFormat | undefined {
  if (start.startsWith('PK\x03\x04')) return 'xlsx';
  return start.startsWith('PAR1') && start.charCodeAt(4) < 0x20 ? 'parquet' : undefined;
}

async function textFormat(input: Input, options: ReaderOptions, notes: Notes): Promise<InputFormat> {
  const extension = /\.(\w+)(?:\.gz)?$/i.exec(input.name)?.[1]?.toLowerCase() ?? '';
  if (Object.hasOwn(EXTENSIONS, extension)) return EXTENSIONS[extension] as InputFormat;
  if (options.delimiter !== undefined) return 'csv';
  const text = await openText(input, options, notes);
  const sample = await sampleOf(text());
  if (/^\s*<(?:!doctype|html|\?xml)/i.test(sample))
    throw badInput(input.name, 'it is an HTML or XML document, not a table. Export its data as CSV or JSON.');
  return /^\s*(?:\{\s*["}]|\[\s*(?:[{[]|\]\s*$))/.test(sample) ? 'json' : 'csv';
}
