import { checkOptions } from '../common/arguments.js';
import { escapeControls } from '../common/wording.js';
import type { Plan } from '../plan/nodes.js';
import { requireValues, UnboundParameter } from '../plan/unbound.js';
import { formatReal } from '../plan/values.js';
import type { Target } from '../sql/capabilities.js';
import type { DialectName } from '../sql/dialect.js';
import { dialectNamed, forTarget } from './dialects/index.js';
import { compile, type Statement } from './statement.js';
import type { StatementDialect } from './statement-dialect.js';
import type { Notation } from './text.js';

export interface CompiledSQL {
  readonly sql: string;
  /** The values of the statement's placeholders, in order, as the driver takes them. */
  readonly parameters: readonly unknown[];
}

export interface SQLOptions {
  /** The default is `'sqlite'`. */
  readonly dialect?: DialectName | undefined;
  /** The SQLite driver that will run the statement. The default is `'better-sqlite3'`. */
  readonly target?: Target | undefined;
}

function dialectIn(options: SQLOptions | undefined): StatementDialect {
  const { dialect, target } = checkOptions(options, ['dialect', 'target']);
  return forTarget(dialectNamed(dialect), target);
}

export function compileToSQL(plan: Plan, options?: SQLOptions): CompiledSQL {
  const { sql, parameters } = compile(plan, { dialect: dialectIn(options) });
  requireValues(parameters);
  return { sql, parameters };
}

export function compileToText(plan: Plan, options?: SQLOptions): string {
  const dialect = dialectIn(options);
  return statementText(compile(plan, { dialect }), dialect);
}

/** Returns the statement, followed by a comment for each parameter. */
export function statementText({ sql, parameters, labels }: Statement, dialect: Notation): string {
  const nameOf = (position: number): string => dialect.placeholder(position).replace('?', `?${position}`);
  const comments = parameters.map(
    (value, index) => `-- ${nameOf(index + 1)} = ${labels[index] ? `<${labels[index]}>` : describe(value)}\n`,
  );
  return `${sql};\n${comments.join('')}`;
}

function describe(value: unknown): string {
  if (value instanceof UnboundParameter) return `:${value.name} (${value.type})`;
  if (typeof value === 'number' && !Number.isFinite(value)) return formatReal(value);
  // An unescaped line break would end the comment.
  return escapeControls(typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value));
}
