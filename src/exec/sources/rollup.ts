/** Partial states from a rollup, which stores them and keeps them current. */

import { asSentence, Declined, decline, type Reason } from '../../common/reason.js';
import type { Thresholds } from '../../common/thresholds.js';
import { quote } from '../../common/wording.js';
import { nameInSubquery } from '../../compile/relation.js';
import type { CompileOptions } from '../../compile/scope.js';
import { conditionsOn } from '../../compile/statement.js';
import type { SqliteTable } from '../../engines/sqlite/catalog/tables.js';
import type { SqliteMetadata } from '../../engines/sqlite/metadata.js';
import { type Restriction, servingSelect } from '../../engines/sqlite/rollups/groups.js';
import type { Level, Rollup } from '../../engines/sqlite/rollups/rollup.js';
import { prepareToServe, unfitBecause } from '../../engines/sqlite/rollups/serve.js';
import { text } from '../../engines/sqlite/rollups/sql-text.js';
import { type KnownRollup, lookUpRollups } from '../../engines/sqlite/rollups/status.js';
import { conjunctsOf, isCall } from '../../functions/call.js';
import { periodUseOf } from '../../optimizer/granularity.js';
import { lookupsOf } from '../../optimizer/joined-table.js';
import type { AggregateMatch } from '../../optimizer/partial-aggregate.js';
import type { StateSource } from '../../optimizer/state-source.js';
import { among, foldName, namesOf } from '../../plan/columns.js';
import { columnsIn, type Expression, leavesOf } from '../../plan/expressions.js';
import { filter } from '../../plan/shaping.js';
import { capabilitiesOf, type InlinedSteps, inlineSteps, matchRollup } from './rollup-match.js';

/** Lists a table's rollups, by the number of groups that each would have to read. */
export async function rollupSources(
  match: AggregateMatch,
  table: SqliteTable,
  metadata: SqliteMetadata,
  thresholds: Thresholds,
): Promise<StateSource[]> {
  const rollups = await metadata.rollupsOf(table, lookUpRollups);
  // A rollup cannot look other tables up row by row, as a scan does. It serves below such a join instead.
  const isOwn = among(namesOf(table.columns));
  const isJoined = lookupsOf(match.table).length > 0 || match.table.columns.some(({ name }) => !isOwn(foldName(name)));
  if (rollups.length === 0 || isJoined) return [];
  const steps = inlineSteps(match, table);
  return rollups
    .map((known) => rollupSource(known, match, steps, metadata, thresholds))
    .sort((a, b) => a.size - b.size);
}

function rollupSource(
  known: KnownRollup,
  match: AggregateMatch,
  steps: InlinedSteps | Declined,
  { connection, compileOptions, schemaVersion }: SqliteMetadata,
  { longLogEntries }: Thresholds,
): StateSource & { readonly size: number } {
  const { rollup, status, problem = '' } = known.state;
  const { name } = known.record;
  const own = {
    kind: 'rollup',
    name,
    describeRefusal: (reason: Reason) => `Rollup ${quote(name)} is not used. ${describeForRollup(reason)}`,
  } as const;
  const refusing = (declined: Declined): ReturnType<typeof rollupSource> => ({
    ...own,
    size: 0,
    check: () => declined,
    statesOf: () => declined,
    offer: async () => declined,
  });
  if (!rollup) return refusing(decline('stale', problem));
  if (steps instanceof Declined) return refusing(steps);
  const found = matchRollup(match, steps, rollup);
  if (found instanceof Declined) return refusing(found);
  if (status === 'idle') return refusing(decline('stale', problem));

  const { level, needs, selected, guards, columns, onGroups } = found;
  const serving = { known, rollup, level, guards, version: schemaVersion };
  const tests = guards.map(({ test }) => `(${test})`);
  return {
    ...own,
    ...capabilitiesOf(rollup, steps),
    size: known.sizes[level.number] ?? 0,
    offer: async () => ({
      ...servingSelect(rollup, level, needs, selected, tests, restrictionOf(steps, rollup, level, compileOptions)),
      columns,
      onGroups,
      schemaVersion,
      stored: {
        prepare: () => prepareToServe(connection, serving, longLogEntries),
        reasonFor: (error) => unfitBecause(known, error),
      },
      description: `Uses rollup ${quote(name)}.`,
    }),
  };
}

/** Finds the conditions that an index can serve. They spare the work on other groups, and on other rows of the log. */
function restrictionOf(
  { filters }: InlinedSteps,
  { table }: Rollup,
  { keys }: Level,
  options: CompileOptions,
): Restriction {
  const all = filters.flatMap(({ condition }) => conjunctsOf(condition));
  const comparesColumn = (test: Expression): boolean =>
    isCall(test, 'eq', 'in', 'lt', 'lte', 'gt', 'gte') &&
    test.operands.every(({ kind }) => kind !== 'call') &&
    columnsIn(test).every((name) => keys.some((key) => key.expression.kind === 'column' && key.name === name));
  const isRange = (test: Expression): boolean => {
    const use = periodUseOf(test);
    return use?.granularity.kind === 'bounds' && keys.some(({ period }) => period?.column === use.column);
  };
  const compiled = (tests: readonly Expression[]): Restriction['onKeys'] =>
    tests.flatMap((test) => {
      const columns = leavesOf(test).filter((leaf) => leaf.kind === 'column');
      if (columns.length !== 1 || columns.some(({ name }) => nameInSubquery(name) !== name)) return [];
      const rows = filter({ kind: 'table', name: table.name, columns }, test);
      const isIndexed = ({ name }: { name: string }): boolean =>
        table.columns.some((each) => each.name === name && each.startsIndex);
      const { dialect, textOrder } = options;
      return text`(${conditionsOn(rows, { dialect, textOrder, isIndexed: (_table, column) => isRange(test) && isIndexed(column) })})`;
    });
  return { onKeys: compiled(all.filter(comparesColumn)), onRows: compiled(all.filter(isRange)) };
}

export function describeForRollup(reason: Reason): string {
  return reason.aggregate ? `No rollup keeps what ${reason.aggregate} needs.` : asSentence(reason);
}
