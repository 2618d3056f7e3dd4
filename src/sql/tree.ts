/**
 * SQL is an immutable tree, made with a template tag like Kysely's. Kysely's own tag freezes and wraps every node, so
 * building a statement with it takes longer than running a small query.
 */
import type { Epoch } from '../plan/types.js';

export interface Sql {
  /** The text around and between the `inner` nodes, so it has one more element. */
  readonly text: readonly string[];
  readonly inner: readonly (Sql | undefined)[];
  readonly marks: Marks | undefined;
  /** An identifier or a parameter, which each engine writes in its own way. */
  readonly leaf:
    | { readonly name: string }
    | { readonly bound: unknown; readonly label?: string }
    | { readonly verbatim: string }
    | undefined;
}

interface ColumnMark {
  /** This is the same object for every column of one table or subquery. */
  readonly relation: object;
  readonly name: string;
  /** The number of stored values that the column's formula would read if an engine inlined it. */
  readonly weight: number;
  /** The test that a select must make, if the table does not enforce the column's declared type. */
  readonly check?: Check | undefined;
  /** If the column leads an index, this is the same column with its check made only at the two ends of that index. */
  readonly indexed?: Sql | undefined;
}

export interface Check {
  /** The table's alias in the select. */
  readonly alias: string;
  /** Whether the result is the same for every row. */
  readonly isOnce?: boolean;
  violations(): ViolationTests;
}

/** Each entry is a test for a type violation, and the text that the statement then fails with. */
export type ViolationTests = readonly (readonly [isWrong: Sql, message: Sql])[];

/** Marks a timestamp that is made from an integer. The integer is quicker to compare, sort and group. */
export interface EpochMark {
  readonly count: Sql;
  readonly epoch: Epoch;
}

export interface Marks {
  /** An aggregate that a formula reads several times. It becomes a column of this name in a select of its own. */
  readonly named?: string;
  readonly column?: ColumnMark;
  readonly epoch?: EpochMark;
  /** Marks a timestamp that is made from text that means UTC, and holds that text. Only the text can have an index. */
  readonly utcText?: Sql;
  /** Marks the min or the max of a time. */
  readonly extreme?: { readonly which: 'min' | 'max'; readonly of: Sql };
  /** A setting that the engine needs for this SQL. */
  readonly setting?: string;
  /** Whether the columns inside are written with their table's name. */
  readonly qualifies?: boolean;
  readonly indents?: boolean;
}

const NOTHING: readonly never[] = [];
const AROUND = ['', ''];

function node(text: readonly string[], inner: Sql['inner'], leaf?: Sql['leaf'], marks?: Marks): Sql {
  return { text, inner, marks, leaf };
}

const COMMA = node([', '], NOTHING);
const DOT = node(['.'], NOTHING);

/** Joins the nodes that are present. */
function join(all: readonly (Sql | false | undefined)[], separator = COMMA): Sql {
  const [text, inner]: [string[], Sql[]] = [[''], []];
  for (const each of all) {
    if (!each) continue;
    if (inner.length > 0) inner.push(separator);
    inner.push(each);
    while (text.length <= inner.length) text.push('');
  }
  return node(text, inner);
}

function id(name: string, column?: string): Sql {
  return column === undefined ? node(NOTHING, NOTHING, { name }) : join([id(name), id(column)], DOT);
}

/** Use this only for numbers and keyfold's own constants. A user's text must be bound. */
function lit(value: string | number | bigint | boolean | null): Sql {
  return node([typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value)], NOTHING);
}

export const sql = Object.assign((text: readonly string[], ...inner: Sql['inner']): Sql => node(text, inner), {
  join,
  id,
  lit,
  raw: (text: string): Sql => node([text], NOTHING),
  val: (bound: unknown): Sql => node(NOTHING, NOTHING, { bound }),
  /** Binds data of keyfold's own. A snapshot prints the label, so that it does not depend on the version of Node.js. */
  labelled: (label: string, bound: string): Sql => node(NOTHING, NOTHING, { bound, label }),
  /** An app's own SQL, which must keep every character. */
  verbatim: (verbatim: string): Sql => node(NOTHING, NOTHING, { verbatim }),
});

export function marked(content: Sql, marks: Marks): Sql {
  return node(AROUND, [content], undefined, marks);
}
