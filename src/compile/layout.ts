/** How selects are joined, and put together as one statement. All engines but ClickHouse share one way. */

import { sql } from 'kysely';
import { foldName } from '../plan/columns.js';
import { allOf, BINDING, type Fragment, infix, type Piece, type Sql } from '../sql/fragment.js';
import { type Draft, type Relation, type Source, type Term, termOf } from './draft.js';
import type { Scope } from './scope.js';
import { bracketed, lines } from './text.js';

export interface JoinRequest {
  readonly sides: readonly [Relation, Relation];
  /** Without any, every row matches every row. */
  readonly keys: readonly { readonly left: string; readonly right: string }[];
  readonly type: 'inner' | 'left' | 'cross';
  /** False, if a missing key is to match nothing. */
  readonly matchMissing?: boolean;
}

/** `joined` has the left side's columns and order, and `right` offers the other side's. */
export interface JoinedDrafts {
  readonly joined: Draft;
  readonly right: Draft;
}

/** A select, given how to write what it reads from. */
export type Body = (sourceSql: (source: Source) => Sql) => Sql;

export interface Subquery {
  readonly name: string;
  readonly body: Body;
  /** The engine must compute it by itself, and not merge it into the select that reads it. */
  readonly isMaterialized: boolean;
}

export interface Layout {
  join(request: JoinRequest, scope: Scope): JoinedDrafts;
  /** Whether a select's columns need their table's name, and whether those that it sorts by and does not show do. */
  qualifies(draft: Draft, selected: ReadonlyMap<string, Term>): { columns: boolean; sortKeys: boolean };
  statement(subqueries: readonly Subquery[], last: Body): Sql;
}

/** `matches` is the equality in which a missing key matches a missing key. */
export function standardLayout(matches: (left: Fragment, right: Fragment) => Piece): Layout {
  return {
    join({ sides: [own, other], keys, type, matchMissing = true }, scope) {
      const left = own.scan();
      const right = other.scan(foldName(own.name) === foldName(other.name) ? scope.freeName('other') : undefined);
      const equals = matchMissing ? matches : (a: Fragment, b: Fragment) => infix(a, '=', b, BINDING.comparison);
      const tests = keys.map((key) => equals(termOf(left, key.left), termOf(right, key.right)));
      const join =
        keys.length > 0
          ? { keyword: type === 'left' ? 'left join' : 'join', condition: sql`on ${allOf(tests)}` }
          : { keyword: 'cross join' };
      return { joined: { ...left, joins: [{ ...join, source: right.from }] }, right };
    },
    // `order by` prefers a result column to an input column of the same name.
    qualifies: ({ joins }) => ({ columns: joins.length > 0, sortKeys: true }),
    statement: withCommonTables,
  };
}

export function withCommonTables(subqueries: readonly Subquery[], last: Body): Sql {
  const byName = ({ name, alias }: Source): Sql =>
    alias === name ? sql.id(name) : sql`${sql.id(name)} as ${sql.id(alias)}`;
  const named = subqueries.map(
    ({ name, body, isMaterialized }) =>
      sql`${sql.id(name)} as ${sql.raw(isMaterialized ? 'materialized ' : '')}${bracketed(body(byName))}`,
  );
  return named.length > 0 ? sql`with ${lines(named, ',')}\n${last(byName)}` : last(byName);
}
