/**
 * SQLite joins by an index that it builds row by row. Once that outgrows the cache, each row costs a read from disk,
 * and ten times the rows take twenty times as long. With both sides sorted by the keys, it is built and read in order.
 */
import type { JoinPlan, Plan, TablePlan } from '../../plan/nodes.js';
import { nodesOf } from '../../plan/walk.js';
import type { Connection } from './connection.js';
import { pathOf, type SqliteTable } from './tables.js';

const MANY_ROWS = 300_000;

/** Those that join all the rows of two large tables, with no index that could serve. */
export async function largeJoins(
  connection: Connection,
  plan: Plan,
  tableOf: (node: TablePlan) => SqliteTable,
): Promise<Set<Plan>> {
  const isLarge = async (side: Plan, keys: readonly string[]): Promise<boolean> => {
    if (side.kind === 'derive' || side.kind === 'select') return isLarge(side.input, keys);
    if (side.kind !== 'table') return false;
    const table = tableOf(side);
    if (!table.hasRowid || table.columns.some(({ name, startsIndex }) => startsIndex && keys.includes(name)))
      return false;
    const [row] = await connection.query(`select max(_rowid_) as last from ${pathOf(table)}`);
    return Number(row?.last) >= MANY_ROWS;
  };
  const found = new Set<Plan>();
  for (const join of nodesOf(plan).filter((node): node is JoinPlan => node.kind === 'join')) {
    const [left, right] = [join.keys.map((key) => key.left), join.keys.map((key) => key.right)];
    if ((await isLarge(join.other, right)) && (await isLarge(join.input, left))) found.add(join);
  }
  return found;
}
