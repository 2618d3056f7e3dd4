import { sql } from 'kysely';
import type { Sql } from '../combiners/combiner.js';
import { among, foldName, freeName } from '../plan/columns.js';
import type { AnyCombineFn, Plan, TablePlan } from '../plan/nodes.js';
import type { DataType } from '../plan/types.js';
import { nodesOf } from '../plan/walk.js';
import type { Dialect } from './dialect.js';
import { type Draft, makeTerm, needsAnAggregate, POSITION, type Relation, startDraft, type Term } from './draft.js';

export interface CompileOptions {
  readonly dialect: Dialect;
  /** The columns that give a table's stored order, where the database is at hand to say. */
  readonly rowOrder?: (table: TablePlan) => readonly string[];
  /** How to read a column whose stored type is not just the declared one. */
  readonly adapter?: (table: TablePlan, column: string) => ColumnAdapter;
  /** Adds a last column of this name, with each row's place in the result. */
  readonly numberedAs?: string | undefined;
}

export interface ColumnAdapter {
  readonly zoned?: boolean | undefined;
  readonly read?: ((column: Sql) => Sql) | undefined;
}

/** A common table expression: a sealed draft and those of its terms that are read, or an app's own select. */
export type NamedSelect = { readonly name: string } & (
  | { readonly draft: Draft; selected(): Map<string, Term> }
  | { readonly raw: Sql }
);

/** A CombineFn that the engine must offer under this name. */
export interface UserAggregate {
  readonly name: string;
  readonly fn: AnyCombineFn;
  readonly input: DataType;
  readonly output: DataType;
}

/** What the steps of one statement share: its names, its common table expressions, and what it reads. */
export class Scope {
  readonly dialect: Dialect;
  readonly named: NamedSelect[] = [];
  readonly functions: UserAggregate[] = [];
  /** The columns of each table that the rendered statement reads. */
  readonly reads = new Map<TablePlan, Set<string>>();
  readonly #options: CompileOptions;
  readonly #translate: (plan: Plan, scope: Scope) => Draft;
  readonly #relations = new Map<Plan, Relation>();
  readonly #names = new Set<string>();
  readonly #foreignSql: string;

  constructor(root: Plan, options: CompileOptions, translate: (plan: Plan, scope: Scope) => Draft) {
    this.dialect = options.dialect;
    this.#options = options;
    this.#translate = translate;
    const nodes = nodesOf(root);
    this.#foreignSql = foldName(nodes.flatMap((node) => (node.kind === 'subquery' ? node.fragments : [])).join());
    for (const node of nodes) if (node.kind === 'table') this.#addTable(node);
  }

  draftOf(plan: Plan): Draft {
    return this.#relations.get(plan)?.scan() ?? this.#translate(plan, this);
  }

  /** The plan as something to join or to read twice. */
  relationOf(plan: Plan, role?: string): Relation {
    if (!this.#relations.has(plan)) {
      const draft = this.#translate(plan, this);
      if (!this.#relations.has(plan)) this.#relations.set(plan, this.seal({ ...draft, role: role ?? draft.role }));
    }
    return this.#relations.get(plan) as Relation;
  }

  /** The plan's draft if a step can add to it, or else a new one that reads from it. */
  extend(plan: Plan, canAdd: (draft: Draft) => boolean): Draft {
    const draft = this.draftOf(plan);
    return canAdd(draft) ? draft : this.define(plan, this.seal(draft)).scan();
  }

  define(plan: Plan, relation: Relation): Relation {
    this.#relations.set(plan, relation);
    return relation;
  }

  /** A name that hides no table. An app's select may name any, so its text is searched. */
  freeName(role: string): string {
    const name = freeName(role, (folded) => this.#names.has(folded) || this.#foreignSql.includes(folded));
    this.#names.add(foldName(name));
    return name;
  }

  seal(draft: Draft): Relation {
    const name = this.freeName(draft.role);
    const offered = new Map(draft.columns);
    const nameOf = (term: Term): string => {
      const known = [...offered].find(([, candidate]) => candidate === term)?.[0];
      const hidden = known ?? freeName('row_order', among(offered.keys()));
      offered.set(hidden, term);
      return hidden;
    };
    const order = draft.order.map(({ term, descending }) => ({ column: nameOf(term), descending }));
    const read = new Set<string>();
    this.named.push({ name, draft, selected: () => pickRead(draft, offered, read) });
    return this.relation(name, offered, [...draft.columns.keys()], order, (column) => read.add(column));
  }

  /** A relation that shows the `visible` ones of its columns, and tells `onRead` of each that is rendered. */
  relation(
    name: string,
    types: ReadonlyMap<string, DataType & ColumnAdapter>,
    visible: readonly string[],
    order: readonly { column: string; descending: boolean }[],
    onRead: (column: string) => void,
  ): Relation {
    const scan = (alias = name): Draft => {
      const terms = new Map<string, Term>();
      const term = (column: string): Term => {
        const made =
          terms.get(column) ??
          makeTerm('column', types.get(column) ?? POSITION, (qualified) => {
            onRead(column);
            const reference = qualified ? sql.id(alias, column) : sql.id(column);
            return { sql: types.get(column)?.read?.(reference) ?? reference };
          });
        terms.set(column, made);
        return made;
      };
      const from = alias === name ? sql.id(name) : sql`${sql.id(name)} as ${sql.id(alias)}`;
      const sortKeys = order.map(({ column, descending }) => ({ term: term(column), descending }));
      const columns = new Map(visible.map((column) => [column, term(column)]));
      return { ...startDraft('selected', from, columns, sortKeys), sourceNames: [...types.keys()] };
    };
    return { name, scan };
  }

  #addTable(table: TablePlan): void {
    const types = new Map(
      table.columns.map((column) => [column.name, { ...column, ...this.#options.adapter?.(table, column.name) }]),
    );
    const names = [...types.keys()];
    const order = this.#options.rowOrder?.(table) ?? this.dialect.rowOrder(names);
    const read = new Set<string>();
    this.#names.add(foldName(table.name));
    this.reads.set(table, read);
    const sortKeys = order.map((column) => ({ column, descending: false }));
    this.define(
      table,
      this.relation(table.name, types, names, sortKeys, (column) => types.has(column) && read.add(column)),
    );
  }
}

function pickRead(draft: Draft, offered: ReadonlyMap<string, Term>, read: ReadonlySet<string>): Map<string, Term> {
  const picked = new Map([...offered].filter(([name]) => read.has(name)));
  if (needsAnAggregate(draft, picked.values())) return new Map(offered);
  return picked.size > 0 ? picked : new Map([...offered].slice(0, 1));
}
