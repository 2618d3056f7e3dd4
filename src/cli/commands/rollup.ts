import { plural, quote, quoteAll } from '../../common/wording.js';
import type { RollupInfo } from '../../index.js';
import { withDatabase } from '../databases.js';
import { CheckFailure, type Io, note } from '../io.js';
import type { DatabaseFlags, PrintFlags } from '../options/flags.js';
import { checkPaths } from '../options/paths.js';
import { printRows } from '../output/print.js';
import { typesOf } from '../pipeline/loading.js';

const HEADINGS = ['rollup', 'table', 'by', 'columns', 'groups', 'dirty', 'status'].map(
  (name) => ({ name, type: name === 'groups' || name === 'dirty' ? 'integer' : 'text' }) as const,
);

export function describeRollup({ name, groups, status, problem }: RollupInfo): string {
  return problem
    ? `Rollup ${quote(name)} is ${status}. ${problem}\n`
    : `Rollup ${quote(name)} is live, with ${plural(groups, 'group')}.\n`;
}

export async function add(
  table: string,
  flags: DatabaseFlags & { by?: string[]; columns?: string[]; type?: string[]; timeZone?: string },
  io: Io,
): Promise<void> {
  const { by, columns, timeZone } = flags;
  const added = await withDatabase(flags, 'write', io, (db) =>
    db.rollups.add(table, { by, columns, types: typesOf(flags), timeZone }),
  );
  io.stderr.write(describeRollup(added));
}

export async function list(flags: DatabaseFlags & PrintFlags, io: Io): Promise<void> {
  checkPaths(flags, [], io);
  const found = await withDatabase(flags, 'read', io, (db) => db.rollups.list());
  const cells = found.map(({ name, table, by, columns, groups, dirty, status, timeZone }) => [
    name,
    table,
    by.join(', ') + (timeZone ? ` in ${timeZone}` : ''),
    columns.join(', '),
    groups,
    dirty,
    status,
  ]);
  await printRows(HEADINGS, [cells], flags, io);
  for (const { name, problem } of found) if (problem) note(io, `Rollup ${quote(name)}: ${problem}`);
}

export async function refresh(name: string | undefined, flags: DatabaseFlags, io: Io): Promise<void> {
  const refreshed = await withDatabase(flags, 'write', io, (db) => db.rollups.refresh(name));
  io.stderr.write(refreshed.map(describeRollup).join('') || 'There are no rollups.\n');
  const idle = refreshed.filter(({ status }) => status === 'idle');
  if (idle.length > 0)
    throw new CheckFailure(
      `${plural(idle.length, 'rollup')} could not be rebuilt. Mend the table, or run keyfold rollup drop.`,
    );
}

export async function drop(name: string, flags: DatabaseFlags, io: Io): Promise<void> {
  io.stderr.write(`Dropped ${quoteAll(await withDatabase(flags, 'write', io, (db) => db.rollups.drop(name)))}.\n`);
}
