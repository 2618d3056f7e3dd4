import { type Column, foldName, freeName, isTextTime, nameClaimer, namesOf, scaleOfColumn } from '../plan/columns.js';
import type { AnyCombineFn } from '../plan/combine-fn.js';
import { type Call, callsIn } from '../plan/expressions.js';
import type { Plan, SubqueryPlan, TablePlan } from '../plan/nodes.js';
import { expressionsOf } from '../plan/parameters.js';
import type { DataType } from '../plan/types.js';
import { nodesOf } from '../plan/walk.js';
import type { Dialect } from '../sql/dialect.js';
import { findMarks, ownMarks } from '../sql/marks.js';
import type { Marks, Sql } from '../sql/tree.js';
import { position } from './order.js';
import { ascending, type QueryBlock, type Relation, type Source, type Term } from './query-block.js';
import { type ColumnAdapter, makeRelation, nameInSubquery, type RelationColumn } from './relation.js';
import type { StatementDialect } from './statement-dialect.js';

/** With only a dialect, the statement is the one that `toSQL` shows. Each further fact comes from a rule of the optimizer. */
export interface CompileOptions extends Pick<Dialect, 'hasOwnFunctions' | 'interrupt'> {
  readonly dialect: StatementDialect;
  /** Adds a last column of this name, with each row's position in the result. */
  readonly numberedAs?: string | undefined;
  /** Returns the columns that give a table's stored order. */
  readonly rowOrder?: ((table: TablePlan) => readonly string[]) | undefined;
  /** Says how to read a column that is not stored in keyfold's own form. */
  readonly adapter?: ((source: TablePlan | SubqueryPlan, column: Column) => ColumnAdapter) | undefined;
  /** Returns the SQL for a table whose name alone will not do. */
  readonly sourceOf?: ((source: Source) => Sql | undefined) | undefined;
  /** The names of the tables whose rows lie on several servers. */
  readonly shardedTables?: ReadonlySet<string> | undefined;
  /** Replaces the dialect's order of text. */
  readonly textOrder?: Pick<Dialect, 'sortable' | 'fromSortable'> | undefined;
  /** Returns the tests for values that may break a column's declaration. */
  readonly violationsOf?:
    | ((source: TablePlan | SubqueryPlan, column: Column) => RelationColumn['violations'])
    | undefined;
  /** Tests whether a column of times starts an index. */
  readonly isIndexed?: ((table: TablePlan, column: Column) => boolean) | undefined;
  /** Whether all stored times are known to be written in one form. */
  readonly hasUniformTimes?: boolean | undefined;
}

/** A common table expression. It is a query block with all the terms that it could select, or an app's own select. */
export type Cte = { readonly relation: Relation } & (
  | { readonly block: QueryBlock; readonly offered: ReadonlyMap<string, Term>; readonly isMaterialized: boolean }
  | { readonly raw: Sql }
);

/** A CombineFn that a statement calls by its number. */
export interface UserAggregate {
  readonly fn: AnyCombineFn;
  readonly input: DataType;
  readonly output: DataType;
}

/**
 * Engines inline a subquery's formulas, so each step of `b = a + a` would double the cost. A subquery is materialized
 * once one of its formulas reads more values than this.
 */
const MAX_FORMULA_WEIGHT = 100;

function weightOf(term: Term): number {
  return findMarks(term.sql, 'column').reduce((sum, { weight }) => sum + weight, 0) || 1;
}

function typesOf(source: TablePlan | SubqueryPlan, options: CompileOptions): Map<string, RelationColumn> {
  const { dialect, adapter, violationsOf, isIndexed } = options;
  const typeOf = (column: Column): RelationColumn => {
    const own = {
      // An engine other than SQLite stores a time as UTC, unless its table says that the time has no zone.
      zoned: column.zoned ?? (column.type === 'timestamp' && dialect.name !== 'sqlite' && !adapter),
      scale: scaleOfColumn(column),
      // Without a connection it is unknown whether the column is a DECIMAL, which divides and overflows in its own way.
      read: column.scale !== undefined && dialect.name !== 'sqlite' ? dialect.asReal : undefined,
      violations: violationsOf?.(source, column),
      // An indexed column is checked at the ends of its index, which may lie outside a scope.
      isIndexed: source.kind === 'table' && !source.isRestricted && isIndexed?.(source, column),
    };
    const isTime = column.type === 'timestamp' && !column.epoch;
    const adapted = adapter ? adapter(source, column) : isTime && dialect.anyTimestamp;
    return Object.assign({}, column, own, adapted, column.isUtc && { zoned: true });
  };
  return new Map(source.columns.map((column) => [column.name, typeOf(column)]));
}

/** Holds what the steps of one statement share: its names, its common table expressions and its tables. */
export class Scope {
  readonly dialect: StatementDialect;
  readonly named: Cte[] = [];
  readonly functions: UserAggregate[] = [];
  readonly options: CompileOptions;
  readonly #translate: (plan: Plan, scope: Scope) => QueryBlock;
  readonly #relations = new Map<Plan, Relation>();
  /** The block of each input that was translated ahead of the step that reads it. */
  readonly #ahead = new Map<Plan, QueryBlock>();
  readonly #names = new Set<string>();
  readonly #types: ReadonlyMap<Plan, ReadonlyMap<string, RelationColumn>>;
  readonly #foreignSql: string;
  readonly #nodes: readonly Plan[];
  #calls: readonly Call[] | undefined;

  constructor(root: Plan, options: CompileOptions, translate: (plan: Plan, scope: Scope) => QueryBlock) {
    this.options = options;
    this.#translate = translate;
    const nodes = nodesOf(root);
    this.#nodes = nodes;
    const sources = nodes.filter((node) => node.kind === 'table' || node.kind === 'subquery');
    this.#types = new Map(sources.map((source) => [source, typesOf(source, options)]));

    const { dialect, textOrder, hasUniformTimes, hasOwnFunctions, interrupt } = options;
    const hasMixedTimes =
      dialect.name === 'sqlite' && !hasUniformTimes && sources.some(({ columns }) => columns.some(isTextTime));
    const usesIndexes = options.isIndexed !== undefined;
    const facts = { hasMixedTimes, hasOwnFunctions, interrupt, usesIndexes, now: Date.now() };
    // A spread that adds properties makes V8 build a new class each time, which shows in a small query.
    this.dialect = Object.assign({}, dialect, textOrder, facts);
    this.#foreignSql = foldName(nodes.flatMap((node) => (node.kind === 'subquery' ? node.fragments : [])).join());
    for (const node of nodes) if (node.kind === 'table') this.#addTable(node);
  }

  get hasCollations(): boolean {
    return [...this.#types.values()].some((types) => [...types.values()].some(({ collation }) => collation));
  }

  /** Whether any step defines a new column of this name. */
  defines(name: string): boolean {
    const made = (node: Plan): readonly { readonly name: string }[] =>
      node.kind === 'derive' ? node.derived : node.kind === 'aggregate' ? node.measures : [];
    return this.#nodes.some((node) => namesOf(made(node)).includes(name));
  }

  /** Lists every call in the statement's filters and derived columns. */
  get calls(): readonly Call[] {
    this.#calls ??= this.#nodes.flatMap(expressionsOf).flatMap(callsIn);
    return this.#calls;
  }

  /** Gives rows without an order the one in which they are read, for a step that would otherwise break its ties at random. */
  withOrder(block: QueryBlock): QueryBlock {
    if (block.order.length > 0) return block;
    return this.toCte({ ...block, role: 'numbered', order: [ascending(position(block, this.dialect))] }).scan();
  }

  blockOf(plan: Plan): QueryBlock {
    return this.#relations.get(plan)?.scan() ?? this.#translateChain(plan);
  }

  /** Returns the plan as a relation, which can be joined or read twice. */
  relationOf(plan: Plan, role?: string): Relation {
    const known = this.#relations.get(plan);
    if (known) return known;
    const block = this.#translateChain(plan);
    return this.#relations.get(plan) ?? this.define(plan, this.toCte({ ...block, role: role ?? block.role }));
  }

  /** Returns the plan's block if a step can add to it, or else a new block that reads from it. */
  extend(plan: Plan, canAdd: (block: QueryBlock) => boolean): QueryBlock {
    const block = this.blockOf(plan);
    return canAdd(block) ? block : this.define(plan, this.toCte(block)).scan();
  }

  typesOf(source: TablePlan | SubqueryPlan): ReadonlyMap<string, RelationColumn> {
    return this.#types.get(source) as ReadonlyMap<string, RelationColumn>;
  }

  define(plan: Plan, relation: Relation): Relation {
    this.#relations.set(plan, relation);
    return relation;
  }

  /** Returns a name that hides no table. An app's select may name any table, so its text is searched. */
  freeName(role: string): string {
    const name = freeName(role, (folded) => this.#names.has(folded) || this.#foreignSql.includes(folded));
    this.#names.add(foldName(name));
    return name;
  }

  toCte(block: QueryBlock): Relation {
    const name = this.freeName(block.role);
    const offered = new Map(block.columns);
    const claim = nameClaimer(offered.keys());
    const names = new Map([...offered].reverse().map(([column, term]) => [term, column]));
    const order = block.order.map(({ term, descending }) => {
      const column = names.get(term) ?? claim('row_order');
      offered.set(column, term);
      return { column, descending };
    });
    // A time is passed on as it is stored, unless the other selects of a set operation must agree on the column.
    const marksOf = (term: Term): Marks => (block.combined ? {} : ownMarks(term.sql));
    const isHeavy = [...offered.values()].some((term) => weightOf(term) > MAX_FORMULA_WEIGHT);
    const isMaterialized = isHeavy || block.storedBy !== undefined;
    const types = new Map(
      [...offered].map(([column, term]) => [
        column,
        {
          ...term,
          weight: isMaterialized ? 1 : weightOf(term),
          epoch: marksOf(term).epoch?.epoch,
          isUtc: Boolean(marksOf(term).utcText),
        },
      ]),
    );
    const shape = { types, visible: [...block.columns.keys()], order, sqlName: nameInSubquery };
    const relation = makeRelation(name, shape, this.dialect);
    const selectable = new Map(
      [...offered].map(([column, term]) => {
        const { epoch, utcText } = marksOf(term);
        const stored = epoch ? { type: 'integer' as const, sql: epoch.count } : utcText && { sql: utcText };
        return [nameInSubquery(column), stored ? { ...term, ...stored } : term];
      }),
    );
    this.named.push({ relation, block, offered: selectable, isMaterialized });
    return relation;
  }

  /**
   * Translates a chain of steps from its source up, because top-down recursion would overflow the stack on a long
   * pipeline.
   */
  #translateChain(plan: Plan): QueryBlock {
    const ahead = this.#ahead.get(plan);
    if (ahead && this.#ahead.delete(plan)) return ahead;
    const inputs: Plan[] = [];
    for (let node = plan; 'input' in node && node.kind !== 'composite'; node = node.input) {
      if (this.#relations.has(node.input) || this.#ahead.has(node.input)) break;
      inputs.push(node.input);
    }
    for (const input of inputs.reverse()) this.#ahead.set(input, this.#translate(input, this));
    return this.#translate(plan, this);
  }

  #addTable(table: TablePlan): void {
    const names = this.options.rowOrder?.(table) ?? [];
    const order = names.map((column) => ({ column, descending: false }));
    this.#names.add(foldName(table.name));
    this.define(table, makeRelation(table.name, { types: this.typesOf(table), order }, this.dialect));
  }
}
