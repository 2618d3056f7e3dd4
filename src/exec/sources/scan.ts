/** Partial states from a SQL scan. SQLite reads, filters and derives the rows, and only the grouping happens outside it. */

import { Declined, decline } from '../../common/reason.js';
import type { Thresholds } from '../../common/thresholds.js';
import { quote } from '../../common/wording.js';
import type { CompileOptions } from '../../compile/scope.js';
import { compile, type Statement } from '../../compile/statement.js';
import { pathOf, type SqliteTable } from '../../engines/sqlite/catalog/tables.js';
import type { VirtualTables } from '../../engines/sqlite/connection/virtual-tables.js';
import type { SqliteMetadata } from '../../engines/sqlite/metadata.js';
import { loadRegexpLibrary } from '../../engines/sqlite/regexp-functions.js';
import { columnsRead, type PartialAggregate, type StateColumn } from '../../optimizer/partial-aggregate.js';
import type { StateSource } from '../../optimizer/state-source.js';
import { type Column, namesOf } from '../../plan/columns.js';
import { select } from '../../plan/shaping.js';
import { isNumeric } from '../../plan/types.js';
import { sql } from '../../sql/tree.js';
import type { ScalarColumn } from '../states/block-columns.js';
import { HashAggregation, statesInMemory } from '../states/hash-aggregation.js';
import { Spill } from '../states/spill.js';
import { TOO_MANY_VALUES } from '../states/value-store.js';
import type { ScanStatement } from './scan-blocks.js';
import type { RowidRange } from './scan-ranges.js';
import { aggregateRanges } from './scan-threads.js';

/** The ranges are merged only at the end, so all their lists of values are in memory until then. */
const MAX_LISTED_VALUES = 4_000_000;

export function scanSource(
  table: SqliteTable,
  rowids: RowidRange,
  metadata: SqliteMetadata,
  virtualTables: VirtualTables,
  thresholds: Thresholds,
): StateSource {
  const rows = `The rows of ${quote(table.name)}`;
  return {
    kind: 'scan',
    name: table.name,
    evaluatesSteps: true,
    hasHolisticStates: true,
    statesOf: statesInMemory,
    describeRefusal: ({ message }) => `${rows} are not combined by a scan: ${message}.`,
    async offer(asked) {
      const statement = rangeStatement(asked, table, metadata.compileOptions);
      const partial = withScales(asked, statement.columns);
      // The sum of a calculated real forgives an error in its last digit, which the count of decimals in memory does not.
      const isDerived = (name: string): boolean => !namesOf(partial.table.columns).includes(name);
      const isCalculated = ({ of, state }: StateColumn): boolean =>
        of !== undefined && state.name.startsWith('past_') && of.scale === undefined && isDerived(of.name);
      const calculated = partial.states.find(isCalculated);
      if (calculated) return decline('needs_rows', `Sum of ${quote(calculated.of?.name)} needs every row`);
      const read = columnsRead(partial);
      const states = new HashAggregation(read.map(asScanned), [partial], Spill.of(metadata));
      if (Number(rowids.last - rowids.first) * states.spec.valueLists.length > MAX_LISTED_VALUES)
        return TOO_MANY_VALUES;
      return states.offer(partial, `${rows} are combined as they are scanned, ${states.describeKeys()}.`, async () => {
        if (statement.usesRegexp) await loadRegexpLibrary();
        const ranges = await aggregateRanges(
          metadata.connection,
          virtualTables,
          statement,
          states.spec,
          rowids,
          thresholds,
        );
        if (ranges instanceof Declined) return ranges;
        for (const groups of ranges) {
          const declined = states.merge(groups);
          if (declined) return declined;
        }
        return states.finish() ?? states;
      });
    },
  };
}

/** Compiles the aggregate's input for the rows from `@first` to `@last`. */
function rangeStatement(
  partial: PartialAggregate,
  table: SqliteTable,
  options: CompileOptions,
): ScanStatement & Pick<Statement, 'columns'> {
  const [rowid] = options.rowOrder?.(partial.table) ?? [];
  const range = sql.raw(`(select * from ${pathOf(table)} where ${rowid} between @first and @last)`);
  const {
    sql: text,
    parameters,
    columns,
    usesRegexp,
  } = compile(select(partial.aggregate.input, namesOf(columnsRead(partial))), {
    ...options,
    rowOrder: () => [],
    sourceOf: ({ name, alias }) => (name === partial.table.name ? sql`${range} as ${sql.id(alias)}` : undefined),
  });
  return { sql: text, parameters, columns, usesRegexp };
}

/** Only the compiler knows which derived columns are decimals. Arithmetic on their sums must be as exact as without the scan. */
function withScales(partial: PartialAggregate, compiled: readonly Column[]): PartialAggregate {
  const scaled = (column: Column, name = column.name): Column => ({
    ...column,
    scale: compiled.find((each) => each.name === name)?.scale,
  });
  return {
    ...partial,
    columns: partial.columns.map((column) => scaled(column)),
    states: partial.states.map((each) =>
      each.of ? { ...each, of: scaled(each.of), as: each.state.type ? each.as : scaled(each.as, each.of.name) } : each,
    ),
  };
}

/** A date arrives as its text, and a boolean as a number. */
function asScanned({ name, type }: Column): ScalarColumn {
  return { name, type: type === 'real' ? type : isNumeric(type) || type === 'boolean' ? 'integer' : 'text' };
}
