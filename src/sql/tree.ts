/**
 * SQL as an immutable tree, made with a template tag like Kysely's. That one freezes and wraps every node, and building a
 * statement with it takes longer than a small query runs.
 */
import type { Epoch } from '../plan/types.js';

export interface Sql {
  /** One more than `inner`, which stand between them. */
  readonly text: readonly string[];
  readonly inner: readonly (Sql | undefined)[];
  readonly marks: Marks | undefined;
  /** In place of text: what the engine writes in its own way. */
  readonly leaf: { readonly name: string } | { readonly bound: unknown } | undefined;
}

export interface ColumnMark {
  /** The same object for every column of one table or subquery. */
  readonly relation: object;
  readonly name: string;
  /** How many stored values its formula would name, if an engine put that in its place. */
  readonly weight: number;
  /** Where the table does not vouch for its declared type: what a select that reads it must test. */
  readonly check?: Check | undefined;
  /** Where it starts an index: the same column, checked only at the two ends of that index. */
  readonly indexed?: Sql | undefined;
}

export interface Check {
  /** What the select calls the table. */
  readonly alias: string;
  /** Whether it is the same for every row. */
  readonly isOnce?: boolean;
  faults(): Faults;
}

/** Each is a test, and the text that the statement fails with where that holds. */
export type Faults = readonly (readonly [isWrong: Sql, message: Sql])[];

/** A timestamp that is made from a whole number, which is quicker to compare, sort and group than it is. */
export interface EpochMark {
  readonly count: Sql;
  readonly epoch: Epoch;
}

export interface Marks {
  readonly column?: ColumnMark;
  readonly epoch?: EpochMark;
  /** It is the min or the max of this time. */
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

/** Leaves out what is absent. */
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

/** Only for keyfold's own constants, and numbers. A user's text is bound. */
function lit(value: string | number | bigint | boolean | null): Sql {
  return node([typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value)], NOTHING);
}

export const sql = Object.assign((text: readonly string[], ...inner: Sql['inner']): Sql => node(text, inner), {
  join,
  id,
  lit,
  raw: (text: string): Sql => node([text], NOTHING),
  val: (bound: unknown): Sql => node(NOTHING, NOTHING, { bound }),
});

export function marked(content: Sql, marks: Marks): Sql {
  return node(AROUND, [content], undefined, marks);
}
