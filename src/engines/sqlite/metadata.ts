/** Describes the current tables of one plan to the optimizer and the compiler. */

import { rowidOf, sqliteWith } from '../../compile/dialects/sqlite.js';
import type { CompileOptions } from '../../compile/scope.js';
import { isCall } from '../../functions/call.js';
import type { Metadata } from '../../optimizer/rule.js';
import { among, findColumn, foldName, isTextTime, namesOf } from '../../plan/columns.js';
import { callsIn } from '../../plan/expressions.js';
import type { Plan, TablePlan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { isTemporal } from '../../plan/types.js';
import { nodesOf } from '../../plan/walk.js';
import { collationOf, pathOf, requireTable, type SqliteColumn, type SqliteTable } from './catalog/tables.js';
import { isUtf16, UTF16_ORDER } from './catalog/utf16.js';
import { hasUniformTimes, realColumn, verifyTypes, violationsOf } from './catalog/verify.js';
import type { Connection } from './connection/connection.js';
import type { KnownRollup, lookUpRollups } from './rollups/status.js';
import type { SchemaCache } from './schema-cache.js';

export class SqliteMetadata implements Metadata {
  readonly connection: Connection;
  readonly compileOptions: CompileOptions;
  /** Whether a plan that was made from it may change with the rows, and not only with the schema. */
  readonly dependsOnRows: boolean;
  readonly #cache: SchemaCache;
  readonly #tables: ReadonlyMap<string, SqliteTable>;

  static async bind(connection: Connection, cache: SchemaCache, plan: Plan): Promise<SqliteMetadata> {
    cache.isUtf16 ??= await isUtf16(connection);
    const nodes = nodesOf(plan);
    const needsCollations = cache.isUtf16 || nodes.some(({ kind }) => ['join', 'asOfJoin', 'normalize'].includes(kind));
    const tables = new Map<string, SqliteTable>();
    const collations = new Map<SqliteColumn, string | undefined>();
    // Nothing is known of the times in an app's select.
    let hasUniformTimesOnly = !nodes.some(({ kind, columns }) => kind === 'subquery' && columns.some(isTextTime));
    const timeForms = new Set<unknown>(nodes.filter(writesTimes));
    for (const node of nodes.filter((each) => each.kind === 'table')) {
      const table =
        tables.get(node.name) ?? cache.tables.get(node.name) ?? (await requireTable(connection, node.name, false));
      if (isWatched(table)) cache.tables.set(node.name, table);
      verifyTypes(node, table);
      tables.set(node.name, table);
      for (const column of node.columns) {
        const { name, type } = column;
        const time = isTextTime(column) ? realColumn(table, name) : undefined;
        if (time) hasUniformTimesOnly &&= hasUniformTimes(time);
        if (time) timeForms.add(column.isUtc || (time.conventions?.zone ?? time));
        const text = needsCollations && type === 'text' ? realColumn(table, name) : undefined;
        if (text && !text.recorded) collations.set(text, await collationOf(connection, table, text));
      }
    }
    // Each column has one form, but one with a zone and one without write the same instant differently.
    if (timeForms.size > 1 && nodes.some(matchesTimes)) hasUniformTimesOnly = false;
    return new SqliteMetadata(connection, cache, tables, collations, hasUniformTimesOnly);
  }

  private constructor(
    connection: Connection,
    cache: SchemaCache,
    tables: ReadonlyMap<string, SqliteTable>,
    collations: ReadonlyMap<SqliteColumn, string | undefined>,
    hasUniformTimesOnly: boolean,
  ) {
    this.connection = connection;
    this.#cache = cache;
    this.#tables = tables;
    this.dependsOnRows = [...tables.values()].some(({ ingested }) => ingested);
    this.compileOptions = {
      dialect: sqliteWith(cache.capabilities),
      textOrder: cache.isUtf16 ? UTF16_ORDER : undefined,
      hasUniformTimes: hasUniformTimesOnly,
      hasOwnFunctions: connection.isOwn,
      interrupt: connection.canStop
        ? { readsView: [...tables.values()].some(({ kind }) => kind !== 'table') }
        : undefined,
      rowOrder: (node) => rowOrder(this.tableOf(node)),
      adapter: (source, { name }) =>
        source.kind === 'table' && collations.size > 0
          ? { collation: collations.get(realColumn(this.tableOf(source), name)) }
          : {},
      isIndexed: (node, { name, type }) => isTemporal(type) && realColumn(this.tableOf(node), name).startsIndex,
      violationsOf: (source, column) => {
        if (source.kind === 'table')
          return violationsOf(source.name, column, realColumn(this.tableOf(source), column.name));
        // Partial states are keyfold's own.
        return source.role ? undefined : violationsOf('source', column);
      },
    };
  }

  get schemaVersion(): number {
    return this.#cache.version;
  }

  get isUtf16(): boolean {
    return Boolean(this.#cache.isUtf16);
  }

  get isCacheable(): boolean {
    return [...this.#tables.values()].every(isWatched);
  }

  tableOf({ name }: TablePlan): SqliteTable {
    const table = this.#tables.get(name);
    if (!table) throw new Error(`A rule has added the table ${name}, which was never looked up.`);
    return table;
  }

  async unindexedRows(node: TablePlan, columns: readonly string[]): Promise<number | undefined> {
    const table = this.tableOf(node);
    const isKey = among(columns);
    if (!table.hasRowid || table.columns.some(({ name, startsIndex }) => startsIndex && isKey(foldName(name))))
      return undefined;
    return Number((await this.connection.query(`select max(_rowid_) as last from ${pathOf(table)}`))[0]?.last);
  }

  /** Lists a table's rollups. It calls `lookUp` once for each version of the schema. */
  async rollupsOf(table: SqliteTable, lookUp: typeof lookUpRollups): Promise<readonly KnownRollup[]> {
    const { rollups, capabilities } = this.#cache;
    // Without the schema's version, nothing shows that a rollup has seen every write.
    if (capabilities.isRestricted) return [];
    const known = rollups.get(table) ?? (await lookUp(this.connection, table.name, this.schemaVersion));
    rollups.set(table, known);
    return known;
  }
}

/** Tests whether a node has times whose form no stored column decides. */
function writesTimes(node: Plan): boolean {
  if (node.kind === 'values') return node.columns.some(isTextTime);
  return expressionsOf(node)
    .flatMap(callsIn)
    .some((made) => made.type === 'timestamp' && isCall(made, 'cast', 'localTime'));
}

/** Tests whether a step brings the times of several inputs together. */
function matchesTimes(node: Plan): boolean {
  if (node.kind === 'join')
    return node.keys.some(({ left }) => findColumn(node.input.columns, left).type === 'timestamp');
  return (node.kind === 'flatten' || node.kind === 'coGroup') && node.columns.some(isTextTime);
}

/** A change to an attached database would go unseen. */
function isWatched({ schema }: SqliteTable): boolean {
  return schema === 'main' || schema === 'temp';
}

function rowOrder(table: SqliteTable): readonly string[] {
  return table.hasRowid ? rowidOf(namesOf(table.columns)) : table.primaryKey;
}
