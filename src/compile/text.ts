/** Kysely's nodes become SQL text here, laid out as a person would: a clause a line, and subqueries indented. */

import {
  createQueryId,
  type IdentifierNode,
  type JoinNode,
  type OperationNode,
  type RawNode,
  type RootOperationNode,
  type SelectQueryNode,
  SqliteQueryCompiler,
  sql,
} from 'kysely';
import type { Sql } from '../combiners/combiner.js';
import type { Dialect } from './dialect.js';

/** SQL cut where its parameters stand, so that any engine's placeholders can go between. */
export interface SqlText {
  readonly fragments: readonly string[];
  readonly parameters: readonly unknown[];
}

/** No name may hold a NUL, so it can mark the cuts. */
const CUT = '\0';
const JOINS: Partial<Record<JoinNode['joinType'], string>> = { LeftJoin: 'left join', CrossJoin: 'cross join' };

export function escapeByDoubling(name: string): string {
  return name.replaceAll('"', '""');
}

/** Leaves an app's select as Kysely writes it. */
class CuttingCompiler extends SqliteQueryCompiler {
  protected override getCurrentParameterPlaceholder(): string {
    return CUT;
  }
}

/** Knows only the clauses that render.ts uses. */
class LayoutCompiler extends CuttingCompiler {
  readonly #dialect: Dialect;
  /** The subqueries to write in place of their names, where the dialect nests them. */
  readonly #nested: ReadonlyMap<string, OperationNode>;
  #isSource = false;
  #indent = '';

  constructor(dialect: Dialect, nested: ReadonlyMap<string, OperationNode>) {
    super();
    this.#dialect = dialect;
    this.#nested = nested;
  }

  protected override sanitizeIdentifier(name: string): string {
    return this.#dialect.escapeName(name);
  }

  protected override visitIdentifier(node: IdentifierNode): void {
    const body = this.#isSource ? this.#nested.get(node.name) : undefined;
    this.#isSource = false;
    if (body) {
      this.append('(');
      this.#indented([body]);
      this.#newLine(') as ');
    }
    super.visitIdentifier(node);
  }

  protected override visitSelectQuery(node: SelectQueryNode): void {
    for (const [index, { name, expression }] of (node.with?.expressions ?? []).entries()) {
      this.append(index === 0 ? 'with ' : ',\n');
      this.visitNode(name);
      this.append(' as (');
      this.#indented([expression]);
      this.#newLine(')');
    }
    if (node.with) this.#newLine('');

    const selections = node.selections ?? [];
    this.append(selections.length === 1 ? 'select ' : 'select');
    if (selections.length === 1) this.compileList(selections);
    else this.#indented(selections);

    for (const source of node.from?.froms ?? []) this.#source('from', source);
    // `global` sends the right side whole to each shard, and `all` keeps every match.
    const byName = 'using' in this.#dialect.join;
    for (const { joinType, table, on } of node.joins ?? []) {
      this.#source(byName && on ? `global all ${JOINS[joinType] ?? 'inner join'}` : (JOINS[joinType] ?? 'join'), table);
      if (!on) continue;
      this.append(byName ? ' using ' : ' on ');
      this.visitNode(on.on);
    }
    for (const clause of [node.where, node.groupBy, node.having]) this.#clause(clause);
    for (const union of node.setOperations ?? []) {
      this.#newLine('union all');
      this.#clause(union.expression);
    }
    for (const clause of [node.orderBy, node.limit]) this.#clause(clause);
  }

  /** A line break that starts a fragment is layout. One inside an app's SQL may be part of a string. */
  protected override visitRaw({ sqlFragments, parameters }: RawNode): void {
    for (const [index, fragment] of sqlFragments.entries()) {
      this.append(fragment.replace(/^\n/, `\n${this.#indent}`));
      const parameter = parameters[index];
      if (parameter) this.visitNode(parameter);
    }
  }

  #clause(node: OperationNode | undefined): void {
    if (!node) return;
    this.#newLine('');
    this.visitNode(node);
  }

  #source(keyword: string, source: OperationNode): void {
    this.#newLine(`${keyword} `);
    this.#isSource = true;
    this.visitNode(source);
    this.#isSource = false;
  }

  #newLine(text: string): void {
    this.append(`\n${this.#indent}${text}`);
  }

  #indented(nodes: readonly OperationNode[]): void {
    this.#indent += '  ';
    for (const [index, node] of nodes.entries()) {
      if (index > 0) this.append(',');
      this.#clause(node);
    }
    this.#indent = this.#indent.slice(2);
  }
}

function cut(compiler: CuttingCompiler, node: RootOperationNode): SqlText {
  const compiled = compiler.compileQuery(node, createQueryId());
  return { fragments: compiled.sql.split(CUT), parameters: compiled.parameters };
}

export function layOut(
  node: RootOperationNode,
  dialect: Dialect,
  nested: ReadonlyMap<string, OperationNode> = new Map(),
): SqlText {
  return cut(new LayoutCompiler(dialect, nested), node);
}

export function withPlaceholders({ fragments }: SqlText, dialect: Dialect): string {
  return fragments.map((fragment, index) => (index > 0 ? dialect.placeholder(index) : '') + fragment).join('');
}

export function asWritten(node: RootOperationNode): SqlText {
  return cut(new CuttingCompiler(), node);
}

/** The text as a Kysely expression again. It has no name nodes left, so no plugin can rename anything in it. */
export function joinFragments({ fragments, parameters }: SqlText): Sql {
  const strings = Object.assign([...fragments], { raw: fragments });
  return sql(strings, ...parameters.map((parameter) => sql.val(parameter)));
}
