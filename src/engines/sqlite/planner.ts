/** From a plan to a statement that is right for the database as it is now. */

import { sqlite } from '../../compile/dialects/sqlite.js';
import { compile, type Statement } from '../../compile/statement.js';
import { type Column, namesOf } from '../../plan/columns.js';
import type { Plan, TablePlan } from '../../plan/nodes.js';
import { formatType } from '../../plan/types.js';
import { requireValues } from '../../plan/unbound.js';
import { nodesOf } from '../../plan/walk.js';
import type { RollupUse } from '../engine.js';
import type { Connection } from './connection.js';
import { largeJoins } from './large-joins.js';
import { type Choice, type Context, RollupChooser } from './rollups/choose.js';
import { schemaVersion } from './rollups/store.js';
import { requireTable, type SqliteTable } from './tables.js';
import { verifySelect, verifyTypes, verifyValues } from './verify.js';

export interface Prepared extends Omit<Choice, 'doubts'> {
  readonly statement: Statement;
  readonly version: number;
  tableOf(node: TablePlan): SqliteTable;
}

/** What has been looked up since the database last changed. */
class Knowledge {
  readonly version: number;
  readonly tables = new Map<string, SqliteTable>();
  readonly candidates: Context['candidates'] = new Map();
  readonly verified = new Set<string>();
  readonly prepared = { withRollups: new WeakMap<Plan, Prepared>(), without: new WeakMap<Plan, Prepared>() };

  constructor(version: number) {
    this.version = version;
  }
}

const STAMP =
  'select schema_version as schema, data_version as data, total_changes() as changes from pragma_schema_version, pragma_data_version';

export class Planner {
  readonly #connection: Connection;
  readonly #chooser: RollupChooser;
  #stamp = '';
  #knowledge = new Knowledge(0);

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#chooser = new RollupChooser(connection);
  }

  async prepare(asked: Plan, withRollups: boolean): Promise<Prepared> {
    const known = await this.#current();
    const kept = known.prepared[withRollups ? 'withRollups' : 'without'];
    const prepared = kept.get(asked) ?? (await this.#prepare(asked, withRollups, known));
    kept.set(asked, prepared);
    return prepared;
  }

  /** Whether another process has changed the schema since, which could have dropped a rollup or replaced its table. */
  async isOutdated({ used, version }: Prepared): Promise<boolean> {
    return used.length > 0 && !this.#connection.isPrivate && (await schemaVersion(this.#connection)) !== version;
  }

  wantedRollups({ plan, tableOf }: Prepared): Promise<RollupUse['wanted']> {
    return this.#chooser.wanted(plan, tableOf);
  }

  async #prepare(asked: Plan, withRollups: boolean, known: Knowledge): Promise<Prepared> {
    for (const node of nodesOf(asked)) {
      if (node.kind === 'subquery') await verifySelect(this.#connection, node);
      if (node.kind !== 'table') continue;
      const table = known.tables.get(node.name) ?? (await requireTable(this.#connection, node.name));
      known.tables.set(node.name, table);
      verifyTypes(node, table);
      // The stamp follows only the main database.
      if (table.schema !== 'main') this.#stamp = '';
    }
    const tableOf = (node: TablePlan): SqliteTable => known.tables.get(node.name) as SqliteTable;
    const { version, candidates } = known;
    const choice: Choice = withRollups
      ? await this.#chooser.choose(asked, { version, candidates, tableOf })
      : { plan: asked, used: [], passedOver: [], doubts: [] };
    const statement = compile(choice.plan, {
      dialect: { ...sqlite, hasOwnFunctions: this.#connection.hasOwnFunctions },
      isRun: true,
      sortedJoins: await largeJoins(this.#connection, choice.plan, tableOf),
      rowOrder: (node) => rowOrder(tableOf(node)),
    });
    requireValues(statement.parameters);

    for (const { table, column } of choice.doubts) await this.#verify(known, tableOf(table), [column]);
    for (const [node, read] of statement.reads) {
      await this.#verify(
        known,
        tableOf(node),
        node.columns.filter(({ name }) => read.has(name)),
      );
    }
    return { ...choice, statement, version, tableOf };
  }

  async #verify({ verified }: Knowledge, table: SqliteTable, columns: readonly Column[]): Promise<void> {
    const keyOf = (column: Column): string => `${table.name}\0${column.name}\0${formatType(column)}`;
    await verifyValues(
      this.#connection,
      table,
      columns.filter((column) => !verified.has(keyOf(column))),
    );
    for (const column of columns) verified.add(keyOf(column));
  }

  async #current(): Promise<Knowledge> {
    const [row = {}] = await this.#connection.query(STAMP);
    const stamp = Object.values(row).join();
    // A rollback takes changes back without moving the stamp, so nothing learnt in a transaction is kept.
    if (this.#connection.inTransaction) return new Knowledge(Number(row.schema));
    if (stamp !== this.#stamp) [this.#stamp, this.#knowledge] = [stamp, new Knowledge(Number(row.schema))];
    return this.#knowledge;
  }
}

function rowOrder(table: SqliteTable): readonly string[] {
  return table.hasRowid ? sqlite.rowOrder(namesOf(table.columns)) : table.primaryKey;
}
