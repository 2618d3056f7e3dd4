import { withDatabase } from '../databases.js';
import type { Io } from '../io.js';
import type { DatabaseFlags, PrintFlags } from '../options/flags.js';
import { checkPaths } from '../options/paths.js';
import { printRows } from '../output/print.js';

const HEADINGS = [
  { name: 'table', type: 'text' },
  { name: 'rows', type: 'integer' },
  { name: 'columns', type: 'integer' },
  { name: 'sources', type: 'text' },
] as const;

export async function tables(flags: DatabaseFlags & PrintFlags, io: Io): Promise<void> {
  checkPaths(flags, [], io);
  const found = await withDatabase(flags, 'read', io, (db) => db.tables());
  const cells = found.map(({ name, rows, columns, sources }) => [
    name,
    rows ?? null,
    columns.length,
    sources.join(', ') || null,
  ]);
  await printRows(HEADINGS, [cells], flags, io);
}
