import { escapeControls } from '../../common/wording.js';
import type { TableInfo } from '../../index.js';
import { type Column, freeName } from '../../plan/columns.js';
import { formatDeclaredType } from '../../plan/types.js';

const RESERVED = `arguments await break case catch class const continue debugger default delete do else enum eval export
  extends false finally for function if implements import in instanceof interface let new null package private
  protected public return static super switch table this throw true try typeof undefined var void while with yield`;

/** Generates a module that declares each table. */
export function declarations(tables: readonly TableInfo[]): string {
  const reserved = RESERVED.split(/\s+/);
  const taken = new Set<string>();
  const declared = tables
    .filter(({ columns }) => columns.length > 0)
    .map(({ name, columns, proposed = {} }) => {
      const typeOf = (column: Column): string =>
        (Object.hasOwn(proposed, column.name) && proposed[column.name]) || formatDeclaredType(column);
      const words = name
        .replace(/[^A-Za-z0-9]+(.?)/g, (_gap, next: string) => next.toUpperCase())
        .replace(/^./, (first) => first.toLowerCase());
      const usable = /^[a-z]/.test(words) ? (reserved.includes(words) ? `${words}Table` : words) : `table${words || 1}`;
      const variable = freeName(usable, (folded) => taken.has(folded));
      taken.add(variable.toLowerCase());
      const fields = columns.map((column) => `  ${propertyName(column.name)}: '${typeOf(column)}',\n`);
      return `\nexport const ${variable} = table(${stringLiteral(name)}, {\n${fields.join('')}});\n`;
    });
  return `import { table } from 'keyfold';\n${declared.join('')}`;
}

function propertyName(name: string): string {
  // As a plain key, this name would set the object's prototype.
  if (name === '__proto__') return `['${name}']`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : stringLiteral(name);
}

function stringLiteral(text: string): string {
  return `'${escapeControls(text.replace(/[\\']/g, '\\$&'))}'`;
}
