/** Turns a tree of SQL into text. */

import type { DialectName } from '../sql/dialect.js';
import { marked, type Sql, sql } from '../sql/tree.js';
import { wrapLines } from './wrap.js';

/** How an engine writes identifiers and parameters. */
export interface Notation {
  readonly name: DialectName;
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

/** Stands in the text for a parameter or for an app's own SQL, so that wrapping leaves those alone. No name can hold a NUL. */
const HOLE = '\0\0\0';

/** `labels` has a name for each parameter that is keyfold's own data. SQL that a database stores must not be wrapped. */
export function layOut(content: Sql, dialect: Notation, wraps = false): SqlText & { labels: (string | undefined)[] } {
  const holes: Extract<Sql['leaf'], { bound: unknown } | { verbatim: string }>[] = [];
  let written = '';
  const write = ({ text, inner, marks, leaf }: Sql, outerIndent: string, outerQualifies: boolean): void => {
    if (marks?.column && !outerQualifies) written += `"${dialect.escapeName(marks.column.name)}"`;
    else if (leaf && 'name' in leaf) written += `"${dialect.escapeName(leaf.name)}"`;
    else if (leaf) {
      holes.push(leaf);
      written += HOLE;
    } else {
      const indent = marks?.indents ? `${outerIndent}  ` : outerIndent;
      for (let index = 0; index < text.length; index++) {
        const [fragment, next] = [text[index] as string, inner[index]];
        // A line break that starts a fragment is layout. Any other may be part of a name.
        written += fragment[0] === '\n' ? `\n${indent}${fragment.slice(1)}` : fragment;
        if (next) write(next, indent, marks?.qualifies ?? outerQualifies);
      }
    }
  };
  write(content, '', false);
  const [first = '', ...rest] = (wraps ? wrapLines(written, dialect.name === 'clickhouse') : written).split(HOLE);
  const [fragments, parameters, labels]: [string[], unknown[], (string | undefined)[]] = [[first], [], []];
  for (const [index, hole] of holes.entries()) {
    if ('verbatim' in hole) fragments.push(fragments.pop() + hole.verbatim + rest[index]);
    else {
      fragments.push(rest[index] ?? '');
      parameters.push(hole.bound);
      labels.push(hole.label);
    }
  }
  return { fragments, parameters, labels };
}

export function withPlaceholders({ fragments }: SqlText, dialect: Notation): string {
  return fragments.map((fragment, index) => (index > 0 ? dialect.placeholder(index) : '') + fragment).join('');
}
