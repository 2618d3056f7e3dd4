import type { Plan } from '../plan/nodes.js';
import { formatReal } from '../plan/values.js';
import { escapeControls } from '../plan/wording.js';
import { sqlite } from './dialects/sqlite.js';
import { requireValues, UnboundParameter } from './expression.js';
import { compile } from './statement.js';

export interface CompiledSQL {
  readonly sql: string;
  /** The values of the statement's placeholders, in order, as the driver takes them. */
  readonly parameters: readonly unknown[];
}

export function compileToSQL(plan: Plan): CompiledSQL {
  const { sql, parameters } = compile(plan, { dialect: sqlite });
  requireValues(parameters);
  return { sql, parameters };
}

/** The statement, and a comment for each parameter. */
export function compileToText(plan: Plan): string {
  const { sql, parameters } = compile(plan, { dialect: sqlite });
  const comments = parameters.map((value, index) => `-- ?${index + 1} = ${describe(value)}\n`);
  return `${sql};\n${comments.join('')}`;
}

function describe(value: unknown): string {
  if (value instanceof UnboundParameter) return `:${value.name} (${value.type})`;
  if (typeof value === 'number' && !Number.isFinite(value)) return formatReal(value);
  // An unescaped line break would end the comment.
  return escapeControls(typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value));
}
