/** Lists the sources of partial states for an aggregate of a SQLite table, best first. */

import { Declined, decline } from '../../common/reason.js';
import type { Thresholds } from '../../common/thresholds.js';
import { quote } from '../../common/wording.js';
import { pathOf, type SqliteTable } from '../../engines/sqlite/catalog/tables.js';
import { hasUniformTimes } from '../../engines/sqlite/catalog/verify.js';
import type { SqliteMetadata } from '../../engines/sqlite/metadata.js';
import { RULES } from '../../optimizer/all-rules.js';
import { sortsValues } from '../../optimizer/holistic-states.js';
import { type AggregateMatch, withoutRenames } from '../../optimizer/partial-aggregate.js';
import type { StateSource } from '../../optimizer/state-source.js';
import { columnsIn } from '../../plan/expressions.js';
import { nodesOf } from '../../plan/walk.js';
import type { StateSources } from '../planner.js';
import { wantedRollups } from '../rollup-advice.js';
import type { FileTable } from './file.js';
import { pagesSource } from './pages.js';
import { rollupSources } from './rollup.js';
import { scanSource } from './scan.js';
import { maxGroupsFor, type RowidRange } from './scan-ranges.js';

const NOT_OWN = decline('unsupported', 'that needs a connection that keyfold opened, on this thread');

export const SQLITE_SOURCES: StateSources = { rules: RULES, sourcesFor, wantedRollups };

async function sourcesFor(
  match: AggregateMatch,
  metadata: SqliteMetadata,
  file: FileTable | undefined,
  thresholds: Thresholds,
): Promise<StateSource[]> {
  if (file && !file.isLoaded) return [file];
  const table = metadata.tableOf(match.table);
  const stored = [
    ...(file ? [file] : []),
    ...(match.top ? [] : await rollupSources(match, table, metadata, thresholds)),
  ];
  const { virtualTables } = metadata.connection;
  if (!virtualTables) return [...stored, unavailable(table, NOT_OWN)];
  const rowids = await rowidsWorthAggregating(match, table, metadata, thresholds);
  if (rowids instanceof Declined) return [...stored, unavailable(table, rowids)];
  // A scan gives the rows after the steps, but the first rows must be the table's own.
  const scan = match.top ? [] : [scanSource(table, rowids, metadata, virtualTables, thresholds)];
  return [...stored, pagesSource(table, maxGroupsFor(rowids, thresholds), metadata, thresholds), ...scan];
}

/** Checks what the pages and the scan both require, and returns the range of the table's row ids. */
async function rowidsWorthAggregating(
  { aggregate, steps, top, table: node }: AggregateMatch,
  table: SqliteTable,
  { connection, compileOptions, isUtf16 }: SqliteMetadata,
  { largeTableRows }: Thresholds,
): Promise<RowidRange | Declined> {
  const [column] = compileOptions.rowOrder?.(node) ?? [];
  if (table.schema !== 'main' || !table.hasRowid || !column || !table.columns.every(hasUniformTimes) || isUtf16)
    return decline('unsupported', 'only a table that keyfold has ingested has sure types');

  if (aggregate.keys.length === 0 && top)
    return decline('no_gain', "without keys SQLite's own sort with a limit is as quick");
  if (aggregate.keys.length === 0 && !('lookups' in node) && !aggregate.measures.some(sortsValues))
    return decline('no_gain', 'without keys SQLite has nothing to sort');
  if (top && table.columns.some(({ name, startsIndex }) => startsIndex && aggregate.keys.includes(name)))
    return decline('no_gain', 'an index may serve the sort');
  if (!top && nodesOf(aggregate.input).some(({ kind }) => kind === 'orderBy'))
    return decline('needs_rows', 'the rows are sorted before they are aggregated');
  const filtered = withoutRenames(steps).steps.flatMap((step) =>
    step.kind === 'filter' ? columnsIn(step.condition) : [],
  );
  if (table.columns.some(({ name, startsIndex }) => startsIndex && filtered.includes(name)))
    return decline('no_gain', 'an index may serve the filter');
  const end = (which: string): string =>
    `(select cast(coalesce(${which}(${column}), 0) as text) from ${pathOf(table)})`;
  const [found = {}] = await connection.query(
    `select ${end('min')} as first, ${end('max')} as last, page_count * page_size as bytes from pragma_page_count, pragma_page_size`,
  );
  const [first, last] = [BigInt(String(found.first)), BigInt(String(found.last))];
  if (last - first + 1n < largeTableRows) return decline('no_gain', 'the table is too small to gain by it');
  return last - first < Number(found.bytes) ? { first, last } : decline('no_gain', 'its row ids lie too far apart');
}

function unavailable({ name }: SqliteTable, declined: Declined): StateSource {
  return {
    kind: 'scan',
    name,
    check: () => declined,
    statesOf: () => declined,
    offer: async () => declined,
    describeRefusal: ({ message }) => `The rows of ${quote(name)} are not combined first: ${message}.`,
  };
}
