/** Turns a tree of SQL into text. */

import type { Sql } from '../sql/tree.js';
import { marked, sql } from '../sql/tree.js';

/** How an engine writes identifiers and parameters. */
export interface Notation {
  /** Escapes a name for use between double quotes. */
  escapeName(name: string): string;
  /** `position` counts from 1. */
  placeholder(position: number): string;
}

/** SQL that is split at its parameters, so that any engine's placeholders can go between the fragments. */
export interface SqlText {
  readonly fragments: readonly string[];
  readonly parameters: readonly unknown[];
}

export function escapeByDoubling(name: string): string {
  return name.replaceAll('"', '""');
}

export function lines(each: readonly Sql[], ending = ''): Sql {
  return sql.join(each, sql`${sql.raw(ending)}\n`);
}

/** Puts the content on its own lines, indented one level. */
export function indented(content: Sql): Sql {
  return marked(sql`\n${content}`, { indents: true });
}

export function bracketed(content: Sql): Sql {
  return sql`(${indented(content)}\n)`;
}

export function layOut(content: Sql, dialect: Notation): SqlText {
  const [fragments, parameters]: [string[], unknown[]] = [[], []];
  let written = '';
  const write = ({ text, inner, marks, leaf }: Sql, outerIndent: string, outerQualifies: boolean): void => {
    const name = marks?.column && !outerQualifies ? marks.column.name : leaf && 'name' in leaf ? leaf.name : undefined;
    if (name !== undefined) written += `"${dialect.escapeName(name)}"`;
    else if (leaf && 'bound' in leaf) {
      fragments.push(written);
      parameters.push(leaf.bound);
      written = '';
    } else {
      const indent = marks?.indents ? `${outerIndent}  ` : outerIndent;
      for (let index = 0; index < text.length; index++) {
        const [fragment, next] = [text[index] as string, inner[index]];
        // A line break that starts a fragment is layout. One inside an app's SQL may be part of a string.
        written += fragment[0] === '\n' ? `\n${indent}${fragment.slice(1)}` : fragment;
        if (next) write(next, indent, marks?.qualifies ?? outerQualifies);
      }
    }
  };
  write(content, '', false);
  return { fragments: [...fragments, written], parameters };
}

export function withPlaceholders({ fragments }: SqlText, dialect: Notation): string {
  return fragments.map((fragment, index) => (index > 0 ? dialect.placeholder(index) : '') + fragment).join('');
}
