import { formatDeclaredType } from '../../plan/types.js';
import { withDatabase } from '../databases.js';
import { type Io, UsageError } from '../io.js';
import type { PrintFlags, SourceFlags } from '../options/flags.js';
import { checkPaths } from '../options/paths.js';
import { writeText } from '../output/destination.js';
import { printRows } from '../output/print.js';
import { declarations } from '../output/typescript.js';
import { collectionOf, filesAmong, sourceTable } from '../pipeline/source.js';

const HEADINGS = ['table', 'column', 'type'].map((name) => ({ name, type: 'text' }) as const);

export async function schema(
  sources: readonly string[],
  flags: SourceFlags & PrintFlags & { readonly typescript?: boolean },
  io: Io,
): Promise<void> {
  if (sources.length === 0 && flags.db === undefined) throw new UsageError('Name a file, or a database with --db.');
  checkPaths(flags, filesAmong(sources, flags), io);
  const tables = await withDatabase(flags, 'read', io, async (db) => {
    const wanted =
      sources.length > 0 ? (await collectionOf(db, await sourceTable(db, sources, flags, io))).tables : undefined;
    return (await db.tables()).filter(({ name }) => wanted?.includes(name) ?? true);
  });
  if (flags.typescript) return writeText({ path: flags.output, io }, [declarations(tables)]);

  const first = sources.length > 0 ? 1 : 0;
  const cells = tables.flatMap(({ name, columns }) =>
    columns.map((column) => [name, column.name, formatDeclaredType(column)].slice(first)),
  );
  await printRows(HEADINGS.slice(first), [cells], flags, io);
}
