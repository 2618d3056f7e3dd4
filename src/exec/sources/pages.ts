/**
 * Partial states from a table's leaf pages, which take a fraction of the time that SQLite needs just to step through the rows.
 * As for a file, expressions are evaluated on blocks, or else the columns that they read become further keys.
 */

import { viewOf } from '../../columnar/block.js';
import { prepareDictionaries } from '../../columnar/dictionary.js';
import { GROUPS_BUFFER_BYTES, Groups } from '../../columnar/groups.js';
import { Kernel } from '../../columnar/kernel.js';
import { FieldType } from '../../columnar/layouts.js';
import { Declined, decline } from '../../common/reason.js';
import type { Thresholds } from '../../common/thresholds.js';
import { quote } from '../../common/wording.js';
import type { SqliteTable } from '../../engines/sqlite/catalog/tables.js';
import { realColumn } from '../../engines/sqlite/catalog/verify.js';
import { type StoredLeaves, withLeaves } from '../../engines/sqlite/file-format/leaf-pages.js';
import type { SqliteMetadata } from '../../engines/sqlite/metadata.js';
import { lookupsOf } from '../../optimizer/joined-table.js';
import { columnsRead } from '../../optimizer/partial-aggregate.js';
import type { StateSource } from '../../optimizer/state-source.js';
import type { ScalarType } from '../../plan/types.js';
import { dataVersion } from '../data-version.js';
import { hasFewGroups } from '../states/group-estimate.js';
import { HashAggregation, statesInMemory, TOO_MANY_KEYS } from '../states/hash-aggregation.js';
import { readLookup } from '../states/lookups.js';
import { Spill } from '../states/spill.js';

/** A multiple of every page size, which stays in the processor's cache. */
const BLOCK_BYTES = 2 ** 17;
/** A cell has at least four bytes, and its pointer two. */
const MAX_ROWS = Math.ceil(BLOCK_BYTES / 6);

const VALUES_A_BATCH = 500_000;

const WANTED: Partial<Record<ScalarType, FieldType>> = {
  boolean: FieldType.Integer,
  integer: FieldType.Integer,
  real: FieldType.Real,
  timestamp: FieldType.Time,
};

export function pagesSource(
  table: SqliteTable,
  maxGroups: number,
  metadata: SqliteMetadata,
  thresholds: Thresholds,
): StateSource {
  const { connection, compileOptions } = metadata;
  const rows = `The rows of ${quote(table.name)}`;
  return {
    kind: 'pages',
    name: table.name,
    hasHolisticStates: true,
    statesOf: statesInMemory,
    hasFewGroups: (partial) => hasFewGroups([partial], thresholds),
    readLookup: (query) => readLookup(connection, query, maxGroups * thresholds.minRowsPerKey),
    describeRefusal: ({ message }) => `${rows} are not combined from its pages: ${message}.`,
    async offer(partial) {
      const read = columnsRead(partial);
      // Only a statement converts a value to its declared type, or reports one that does not fit.
      const converted = read.find(
        (column) =>
          column.type !== realColumn(table, column.name).type || compileOptions.violationsOf?.(partial.table, column),
      );
      if (converted) return decline('unsupported', `column ${quote(converted.name)} is not stored as it is declared`);
      const stored = read.map(({ name }) => ({ name, real: realColumn(table, name) }));
      const columns = stored.map(({ name, real: { type } }) => ({ name, type: type === 'bigint' ? 'integer' : type }));
      const places = stored.map(({ real }) => table.columns.indexOf(real));
      const states = new HashAggregation(columns, [partial], Spill.of(metadata));
      return states.offer(
        partial,
        `${rows} are combined as its pages are read, ${states.describeKeys()}.`,
        async () => {
          await prepareDictionaries(states.spec);
          const filled = withLeaves(
            connection,
            table,
            (leaves) => aggregateLeaves(leaves, places, states, maxGroups) ?? states,
          );
          for (const lookup of lookupsOf(partial.table))
            if (lookup.dataVersion !== (await dataVersion(connection)))
              return decline('stale', 'another process changed the database meanwhile');
          return filled instanceof Declined ? filled : (states.finish() ?? states);
        },
      );
    },
  };
}

/** `places` has the position in the table of each of the spec's columns. */
function aggregateLeaves(
  leaves: StoredLeaves,
  places: readonly number[],
  states: HashAggregation,
  maxGroups: number,
): Declined | undefined {
  const { spec } = states;
  const kernel = Kernel.acquire();
  try {
    const { newField, readLeaves } = kernel.exports;
    const bytes = kernel.bytes(BLOCK_BYTES);
    const fields = kernel.integers(Math.max(0, ...places) + 1).fill(newField(FieldType.Nothing));
    const columns = spec.types.map((type, index) => {
      const column = kernel.column(MAX_ROWS);
      const { numbers, starts, ends } = column;
      const wanted = WANTED[type] ?? FieldType.Text;
      fields[places[index] as number] = newField(wanted, numbers.byteOffset, starts.byteOffset, ends.byteOffset);
      return column;
    });
    // Lists of values are handed on in batches. A kernel frees its memory only all at once, so each batch takes its own.
    const buffer = spec.valueLists.length > 0 ? new Uint8Array(GROUPS_BUFFER_BYTES) : undefined;
    const newBatch = (): Groups => new Groups(spec, buffer, buffer ? undefined : kernel);
    let groups = newBatch();
    for (const length of leaves.runs(bytes)) {
      if (length instanceof Declined) return length;
      const rows = readLeaves(bytes.byteOffset, length, leaves.pageBytes, fields.byteOffset, fields.length, MAX_ROWS);
      if (rows < 0) return decline('out_of_range', 'a value is unusual, or does not fit in its page');
      groups.add({ bytes, view: viewOf(bytes), length, rows, columns });
      if (groups.isFull || groups.size > maxGroups) return TOO_MANY_KEYS;
      if (groups.listedValues < VALUES_A_BATCH) continue;
      const declined = states.merge(groups.finish(), maxGroups);
      if (declined) return declined;
      groups = newBatch();
    }
    return states.merge(groups.finish(), maxGroups);
  } finally {
    kernel.release();
  }
}
