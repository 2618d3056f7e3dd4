/** Joins hand-written SQL with compiled SQL, whose parameters stay parameters. */

import type { SqlText } from '../../../compile/text.js';
import type { Connection } from '../connection/connection.js';
import type { Fields } from '../drivers/driver.js';

export type Text = string | SqlText;

export function joined(parts: readonly Text[], separator = ''): SqlText {
  const [fragments, parameters]: [string[], unknown[]] = [[''], []];
  for (const [index, part] of parts.entries()) {
    const [first = '', ...rest] = typeof part === 'string' ? [part] : part.fragments;
    fragments.push(fragments.pop() + (index > 0 ? separator : '') + first, ...rest);
    if (typeof part !== 'string') parameters.push(...part.parameters);
  }
  return { fragments, parameters };
}

export function text(strings: TemplateStringsArray, ...inserted: readonly Text[]): SqlText {
  return joined(strings.flatMap((each, index) => [each, inserted[index] ?? '']));
}

export function run(connection: Connection, statement: Text): Promise<Fields[]> {
  const { fragments, parameters } = joined([statement]);
  return connection.query(fragments.join('?'), parameters);
}
