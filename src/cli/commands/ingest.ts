import { access } from 'node:fs/promises';
import { escapeControls, plural, quote } from '../../common/wording.js';
import { fileError } from '../../files/errors.js';
import type { IngestSummary } from '../../index.js';
import { foldName, namesOf } from '../../plan/columns.js';
import { formatDeclaredType } from '../../plan/types.js';
import { withDatabase, writeOptionsOf } from '../databases.js';
import { type Io, note, UsageError } from '../io.js';
import type { ModeFlags, SourceFlags } from '../options/flags.js';
import { checkPaths } from '../options/paths.js';
import { writeText } from '../output/destination.js';
import { tableLines } from '../output/table.js';
import { textStyleOf } from '../output/text-style.js';
import { load, printNotes, readOptionsOf } from '../pipeline/loading.js';
import { describeRollup } from './rollup.js';

interface IngestFlags extends SourceFlags, ModeFlags {
  readonly db: string;
  readonly table?: string;
  readonly rollup?: readonly string[];
  readonly columns?: readonly string[];
  readonly json?: boolean;
}

export async function ingest(files: readonly string[], flags: IngestFlags, io: Io): Promise<void> {
  const options = {
    ...readOptionsOf(flags),
    table: flags.table,
    ...writeOptionsOf(flags),
    rollup: flags.rollup,
    columns: flags.columns?.flatMap((list) => list.split(',')),
  };
  checkPaths(flags, files, io);
  await checkBeforeCreating(files, flags);
  const [earlier, summary, rollups] = await withDatabase(flags, 'create', io, async (db) => {
    const isUnnamed = flags.append && flags.table === undefined;
    const names = isUnnamed ? namesOf(await db.tables()) : [];
    return [
      names,
      await load(db, files, options, io, (source, all) => db.ingest(source, all)),
      await db.rollups.list(),
    ] as const;
  });
  if (earlier.length > 0 && !earlier.some((name) => foldName(name) === foldName(summary.table)))
    note(
      io,
      `There was no table ${quote(summary.table)} to append to, so it was made. To append to another, such as ${quote(earlier[0])}, pass --table.`,
    );
  if (flags.json) return writeText({ io }, [`${JSON.stringify(summary, null, 2)}\n`]);
  await printSummary(summary, io);
  printNotes(summary.notes, files.length > 1, io);
  for (const rollup of rollups)
    if (foldName(rollup.table) === foldName(summary.table)) io.stderr.write(describeRollup(rollup));
}

/** Catches plain mistakes early. A new database outlives a failed load, since another process may have it open. */
async function checkBeforeCreating(files: readonly string[], { table }: IngestFlags): Promise<void> {
  const paths = files.filter((file) => file !== '-');
  if (table === undefined && paths.length === 0) throw new UsageError('The table needs a name. Pass one with --table.');
  // A URL may hold a password, so it is left to a later check that does not print it.
  for (const path of paths.filter((file) => !file.includes('://')))
    await access(path).catch((error) => Promise.reject(fileError(`Cannot read ${escapeControls(path)}`, error)));
}

async function printSummary({ table, rows, columns }: IngestSummary, io: Io): Promise<void> {
  io.stderr.write(`Loaded ${plural(rows, 'row')} into table ${quote(table)}.\n`);
  const headings = [
    { name: 'column', type: 'text' },
    { name: 'type', type: 'text' },
    { name: 'missing', type: 'integer' },
  ] as const;
  const cells = columns.map((column) => [
    column.name,
    formatDeclaredType({ ...column, nullable: false }),
    column.missing,
  ]);
  for await (const lines of tableLines(headings, [cells], textStyleOf(io.stderr, io))) io.stderr.write(lines);
}
