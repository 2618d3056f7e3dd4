import { existsSync, rmSync, statSync } from 'node:fs';
import type { IngestSummary } from '../../index.js';
import { foldName } from '../../plan/columns.js';
import { plural, quote } from '../../plan/wording.js';
import { modeOf, withDatabase } from '../databases.js';
import type { ModeFlags, SourceFlags } from '../flags.js';
import type { Io } from '../io.js';
import { load, printNotes, readOptionsOf } from '../loading.js';
import { writeText } from '../output/destination.js';
import { lookOf } from '../output/look.js';
import { tableLines } from '../output/table.js';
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
    mode: modeOf(flags),
    rollup: flags.rollup,
    columns: flags.columns?.flatMap((list) => list.split(',')),
  };
  const isNew = !existsSync(flags.db);
  const [summary, rollups] = await withDatabase(
    flags,
    'create',
    io,
    async (db) => [await load(db, files, options, io), await db.rollups.list()] as const,
  ).catch((error) => {
    // A failed load leaves things as they were, and there was no file.
    if (isNew && statSync(flags.db, { throwIfNoEntry: false })?.size === 0) rmSync(flags.db);
    throw error;
  });
  if (flags.json) return writeText({ io }, [`${JSON.stringify(summary, null, 2)}\n`]);
  await printSummary(summary, io);
  printNotes(summary.notes, files.length > 1, io);
  for (const rollup of rollups)
    if (foldName(rollup.table) === foldName(summary.table)) io.stderr.write(describeRollup(rollup));
}

async function printSummary({ table, rows, columns }: IngestSummary, io: Io): Promise<void> {
  io.stderr.write(`Loaded ${plural(rows, 'row')} into table ${quote(table)}.\n`);
  const headings = [
    { name: 'column', type: 'text' },
    { name: 'type', type: 'text' },
    { name: 'missing', type: 'integer' },
  ] as const;
  const cells = columns.map(({ name, type, missing }) => [name, type, missing]);
  for await (const lines of tableLines(headings, [cells], lookOf(io.stderr, io))) io.stderr.write(lines);
}
