/** From a plan to a statement that is right for the database as it is now. */

import { sqlite } from '../../compile/dialects/sqlite.js';
import type { CompileOptions } from '../../compile/scope.js';
import { compile, type Statement } from '../../compile/statement.js';
import { namesOf } from '../../plan/columns.js';
import type { Plan, TablePlan } from '../../plan/nodes.js';
import { requireValues } from '../../plan/unbound.js';
import { nodesOf } from '../../plan/walk.js';
import type { TableScan } from './combining/table-scan.js';
import { tableScansIn } from './combining/table-scan.js';
import type { Connection } from './connection.js';
import { type Knowledge, knowledgeOf } from './knowledge.js';
import { largeJoins } from './large-joins.js';
import { type Choice, chooseRollups } from './rollups/choose.js';
import { schemaVersion } from './rollups/store.js';
import type { SqliteColumn } from './tables.js';
import { collationOf, requireTable, type SqliteTable } from './tables.js';
import { isUtf16, UTF16_ORDER } from './utf16.js';
import { adapterOf, hasUniformTimes, realColumn, verifyTypes } from './verify.js';

export interface Prepared extends Choice {
  readonly statement: Statement;
  readonly version: number;
  /** The aggregates that could be combined as their table is scanned, and what it takes to compile the plan again. */
  readonly scans: readonly TableScan[];
  readonly options: CompileOptions;
}

type TableOf = (node: TablePlan) => SqliteTable;

export async function prepare(connection: Connection, asked: Plan, withRollups: boolean): Promise<Prepared> {
  const known = await knowledgeOf<Prepared>(connection);
  const mayUseRollups = withRollups && known.hasCatalog;
  const kept = (mayUseRollups ? known.withRollups : known.plain).get(asked);
  if (kept) return kept;

  const tables = await tablesOf(connection, asked, known);
  // A rewritten plan has copies of the nodes.
  const tableOf: TableOf = ({ name }) => [...tables].find(([node]) => node.name === name)?.[1] as SqliteTable;
  const needsOrder = await isUtf16(connection);
  const joins = nodesOf(asked).some(({ kind }) => kind === 'join' || kind === 'normalize');
  const collations = await collationsIn(connection, needsOrder || joins ? tables : new Map());
  const options = compileOptions(connection, tables, tableOf, collations, needsOrder);
  const { version, candidates } = known;
  const choice: Choice = mayUseRollups
    ? await chooseRollups(asked, { connection, version, candidates, tableOf, options })
    : { plan: asked, used: [], passedOver: [] };
  const statement =
    (choice.plan === asked && known.plain.get(asked)?.statement) ||
    compile(choice.plan, { sortedJoins: await largeJoins(connection, choice.plan, tableOf), ...options });
  requireValues(statement.parameters);

  const scans = connection.exchange ? tableScansIn(choice.plan, tableOf) : [];
  const prepared = { statement, version, scans, options, ...choice };
  if (![...tables.values()].every(isWatched)) return prepared;
  if (choice.plan === asked) known.plain.set(asked, { ...prepared, passedOver: [] });
  if (mayUseRollups) known.withRollups.set(asked, prepared);
  return prepared;
}

/** Whether another process has changed the schema since, which could have dropped a rollup or replaced its table. */
export async function isOutdated(connection: Connection, { used, version }: Prepared): Promise<boolean> {
  return used.length > 0 && !connection.isPrivate && (await schemaVersion(connection)) !== version;
}

/** A change to an attached database would go unseen. */
function isWatched({ schema }: SqliteTable): boolean {
  return schema === 'main' || schema === 'temp';
}

async function tablesOf(
  connection: Connection,
  plan: Plan,
  known: Knowledge<Prepared>,
): Promise<Map<TablePlan, SqliteTable>> {
  const tables = new Map<TablePlan, SqliteTable>();
  for (const node of nodesOf(plan)) {
    if (node.kind !== 'table') continue;
    const table = known.tables.get(node.name) ?? (await requireTable(connection, node.name, false));
    if (isWatched(table)) known.tables.set(node.name, table);
    verifyTypes(node, table);
    tables.set(node, table);
  }
  return tables;
}

async function collationsIn(
  connection: Connection,
  tables: ReadonlyMap<TablePlan, SqliteTable>,
): Promise<Map<SqliteColumn, string | undefined>> {
  const found = new Map<SqliteColumn, string | undefined>();
  for (const [{ columns }, table] of tables) {
    for (const real of columns.filter(({ type }) => type === 'text').map(({ name }) => realColumn(table, name)))
      if (!real.recorded) found.set(real, await collationOf(connection, table, real));
  }
  return found;
}

function compileOptions(
  { isOwn, canStop }: Connection,
  tables: ReadonlyMap<TablePlan, SqliteTable>,
  tableOf: TableOf,
  collations: ReadonlyMap<SqliteColumn, string | undefined>,
  needsOrder: boolean,
): CompileOptions {
  const isUniform = (): boolean =>
    [...tables].every(([{ columns }, table]) =>
      columns.every(
        ({ name, type, epoch }) => type !== 'timestamp' || epoch || hasUniformTimes(realColumn(table, name)),
      ),
    );
  return {
    dialect: Object.assign({}, sqlite, needsOrder && UTF16_ORDER, {
      hasOwnFunctions: isOwn,
      canStop,
      readsView: [...tables.values()].some(({ kind }) => kind !== 'table'),
    }),
    isRun: true,
    rowOrder: (node) => rowOrder(tableOf(node)),
    adapter: (source, column) => {
      const real = source.kind === 'table' ? realColumn(tableOf(source), column.name) : undefined;
      if (real && source.kind === 'table')
        return Object.assign(adapterOf(source.name, column, real), { collation: collations.get(real) });
      // A rollup's accumulators have the forms of its table's times.
      return 'role' in source && source.role
        ? { isUniform: column.type === 'timestamp' && isUniform() }
        : adapterOf('source', column);
    },
  };
}

function rowOrder(table: SqliteTable): readonly string[] {
  return table.hasRowid ? sqlite.rowOrder(namesOf(table.columns)) : table.primaryKey;
}
