import { quote } from '../../common/wording.js';
import type { Database, IngestOptions, IngestSummary, Note, ReadOptions, ScalarType, Source } from '../../index.js';
import { type Io, note, UsageError } from '../io.js';
import type { ReadFlags } from '../options/flags.js';
import { progressBar } from '../output/progress.js';

/** Returns only the options that were given, so an empty object means that there were no read flags. */
export function readOptionsOf(flags: ReadFlags): ReadOptions {
  const { inputFormat, encoding, skip, decimal, dateOrder, allText, keepRows, sheet, rejects, delimiter } = flags;
  const options: ReadOptions = {
    ...{ inputFormat, encoding, skip, decimal, dateOrder, allText, keepRows, sheet, rejects },
    delimiter: delimiter === 'tab' || delimiter === '\\t' ? '\t' : delimiter,
    header: flags.header ? undefined : flags.header,
    trim: flags.trim ? undefined : flags.trim,
    keepApostrophes: flags.keepApostrophes,
    fillMerged: flags.fillMerged ? undefined : flags.fillMerged,
    visibleRows: flags.visibleRows,
    sourceColumn: flags.sourceColumn,
    nulls: flags.null,
    types: typesOf(flags),
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

export function typesOf({ type }: Pick<ReadFlags, 'type'>): Record<string, ScalarType> | undefined {
  return type && Object.fromEntries(type.flatMap(typesIn));
}

/** Parses `a=text,b=decimal(2)`. A name may hold commas and equals signs, so only a comma after a type separates. */
function typesIn(text: string): [string, ScalarType][] {
  return text.split(/(?<==[a-zA-Z]+(?:\([\d, ]*\))?\??),/).map((pair) => {
    const [, name, type] = /^(.+)=([^=]+)$/s.exec(pair) ?? [];
    if (!name) throw new UsageError(`--type takes column=type, such as zip=text, not ${quote(pair)}.`);
    return [name, type as ScalarType];
  });
}

export type Read = (source: Source, options: IngestOptions) => Promise<IngestSummary>;

export async function load(
  db: Database,
  files: readonly string[],
  options: IngestOptions,
  io: Io,
  read: Read = (source, all) => db.attach(source, all),
): Promise<IngestSummary> {
  if (files.filter((file) => file === '-').length > 1)
    throw new UsageError('Standard input (-) can be read only once. Save it to a file to use it twice.');
  if (files.includes('-') && io.stdin.isTTY) note(io, 'Reading standard input. End it with Ctrl-D.');
  const source: Source = files.map((file) => (file === '-' ? io.stdin : file));
  const bar = progressBar(io.stderr);
  try {
    return await read(source, { ...options, onProgress: bar.update });
  } finally {
    bar.clear();
    // An unread pipe would keep the process waiting.
    if (files.includes('-')) io.stdin.destroy();
  }
}

export function printNotes(notes: readonly Note[], nameSources: boolean, io: Io): void {
  for (const { source, message } of notes) note(io, nameSources && source ? `${source}: ${message}` : message);
}
