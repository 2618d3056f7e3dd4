/** From a plan to a statement that is right for the database as it is now. */
import { sqlite } from '../../compile/dialects/sqlite.js';
import { requireValues } from '../../compile/expression.js';
import { compile, type Statement } from '../../compile/statement.js';
import { namesOf } from '../../plan/columns.js';
import type { Plan, TablePlan } from '../../plan/nodes.js';
import { formatType } from '../../plan/types.js';
import { nodesOf } from '../../plan/walk.js';
import type { Connection } from './connection.js';
import { requireTable, type SqliteTable } from './tables.js';
import { verifyTypes, verifyValues } from './verify.js';

/** What has been looked up since the database last changed. */
class Knowledge {
  readonly tables = new Map<string, SqliteTable>();
  readonly verified = new Set<string>();
  readonly statements = new WeakMap<Plan, Statement>();
}

const STAMP =
  'select schema_version as schema, data_version as data, total_changes() as changes from pragma_schema_version, pragma_data_version';

export class Planner {
  readonly #connection: Connection;
  #stamp = '';
  #knowledge = new Knowledge();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  async prepare(plan: Plan): Promise<Statement> {
    const known = await this.#current();
    const kept = known.statements.get(plan);
    if (kept) return kept;

    const tables = new Map<TablePlan, SqliteTable>();
    for (const node of nodesOf(plan)) {
      if (node.kind !== 'table') continue;
      const table = known.tables.get(node.name) ?? (await requireTable(this.#connection, node.name));
      verifyTypes(node, table);
      tables.set(node, table);
      known.tables.set(node.name, table);
    }
    const statement = compile(plan, { dialect: sqlite, rowOrder: (node) => rowOrder(tables.get(node) as SqliteTable) });
    requireValues(statement.parameters);

    for (const [node, table] of tables) {
      const keyOf = (column: TablePlan['columns'][number]): string =>
        `${node.name}\0${column.name}\0${formatType(column)}`;
      const unchecked = node.columns.filter(
        (column) => statement.reads.get(node)?.has(column.name) && !known.verified.has(keyOf(column)),
      );
      await verifyValues(this.#connection, table, unchecked);
      for (const column of unchecked) known.verified.add(keyOf(column));
    }
    known.statements.set(plan, statement);
    // The stamp follows only the main database.
    if ([...tables.values()].some(({ schema }) => schema !== 'main')) this.#stamp = '';
    return statement;
  }

  async #current(): Promise<Knowledge> {
    // A rollback takes changes back without moving the stamp, so nothing learnt in a transaction is kept.
    if (this.#connection.inTransaction) return new Knowledge();
    const [row = {}] = await this.#connection.query(STAMP);
    const stamp = Object.values(row).join();
    if (stamp !== this.#stamp) [this.#stamp, this.#knowledge] = [stamp, new Knowledge()];
    return this.#knowledge;
  }
}

function rowOrder(table: SqliteTable): readonly string[] {
  return table.hasRowid ? sqlite.rowOrder(namesOf(table.columns)) : table.primaryKey;
}
