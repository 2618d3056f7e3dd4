/** Kysely's nodes become SQL text here. */
import { createQueryId, type RawNode, type RootOperationNode, SqliteQueryCompiler, sql } from 'kysely';
import type { Sql } from '../sql/fragment.js';
import { marked, marksOf } from '../sql/marks.js';
import type { Dialect } from './dialect.js';

/** SQL cut where its parameters stand, so that any engine's placeholders can go between. */
export interface SqlText {
  readonly fragments: readonly string[];
  readonly parameters: readonly unknown[];
}

/** No name may hold a NUL, so it can mark the cuts. */
const CUT = '\0';

export function escapeByDoubling(name: string): string {
  return name.replaceAll('"', '""');
}

/** Leaves an app's select as Kysely writes it. */
class CuttingCompiler extends SqliteQueryCompiler {
  protected override getCurrentParameterPlaceholder(): string {
    return CUT;
  }
}

/** Follows the marks in keyfold's own SQL. */
class MarkedCompiler extends CuttingCompiler {
  readonly #dialect: Dialect;
  #indent = '';
  #qualifies = false;

  constructor(dialect: Dialect) {
    super();
    this.#dialect = dialect;
  }

  protected override sanitizeIdentifier(name: string): string {
    return this.#dialect.escapeName(name);
  }

  protected override visitRaw(node: RawNode): void {
    const [indent, qualifies] = [this.#indent, this.#qualifies];
    const marks = marksOf(node);
    if (marks?.indents) this.#indent += '  ';
    this.#qualifies = marks?.qualifies ?? qualifies;
    const { sqlFragments, parameters } =
      marks?.column && !qualifies ? sql.id(marks.column.name).toOperationNode() : node;
    for (const [index, fragment] of sqlFragments.entries()) {
      // A line break that starts a fragment is layout. One inside an app's SQL may be part of a string.
      this.append(fragment.startsWith('\n') ? `\n${this.#indent}${fragment.slice(1)}` : fragment);
      const parameter = parameters[index];
      if (parameter) this.visitNode(parameter);
    }
    [this.#indent, this.#qualifies] = [indent, qualifies];
  }
}

export function lines(each: readonly Sql[], ending = ''): Sql {
  return sql.join(each, sql`${sql.raw(ending)}\n`);
}

/** On lines of its own, a step further in. */
export function indented(content: Sql): Sql {
  return marked(sql`\n${content}`, { indents: true });
}

export function bracketed(content: Sql): Sql {
  return sql`(${indented(content)}\n)`;
}

function cut(compiler: CuttingCompiler, node: RootOperationNode): SqlText {
  const compiled = compiler.compileQuery(node, createQueryId());
  return { fragments: compiled.sql.split(CUT), parameters: compiled.parameters };
}

export function layOut(content: Sql, dialect: Dialect): SqlText {
  return cut(new MarkedCompiler(dialect), content.toOperationNode());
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
