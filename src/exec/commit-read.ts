import type { Load, LoadContent } from '../engines/engine.js';
import { badInput } from '../read/format.js';
import type { ReadResult } from '../read/table/pass.js';

/** Commits the rows that a reading has put into a load. */
export async function commitRead(
  load: Load,
  { rows, sources, columns }: ReadResult,
  { rollup, fingerprints = [] }: Pick<LoadContent, 'rollup'> & { fingerprints?: readonly (string | undefined)[] } = {},
): Promise<void> {
  const typed = columns.map((column) => ({ ...column, nullable: column.missing > 0 }));
  const files = sources.map((name, index) => ({ name, fingerprint: fingerprints[index] }));
  if (columns.length > 0) await load.commit({ rows, sources: files, rollup, columns: typed });
  else if (load.stored.length === 0)
    throw badInput(sources.join(', '), 'there are no records with fields, so there are no columns to make a table of.');
}
