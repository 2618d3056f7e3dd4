/** How selects are joined, and put together as one statement. All engines but ClickHouse share one way. */

import { sql } from 'kysely';
import { foldName } from '../plan/columns.js';
import { allOf, type Fragment, type Piece, type Sql } from '../sql/fragment.js';
import { type Draft, type Relation, type Source, type Term, termOf } from './draft.js';
import type { Scope } from './scope.js';
import { bracketed, lines } from './text.js';

export interface JoinRequest {
  readonly sides: readonly [Relation, Relation];
  /** Without any, every row matches every row. */
  readonly keys: readonly { readonly left: string; readonly right: string }[];
  readonly type: 'inner' | 'left';
}

/** `joined` has the left side's columns and order, and `right` offers the other side's. */
export interface JoinedDrafts {
  readonly joined: Draft;
  readonly right: Draft;
}

export interface Subquery {
  readonly name: string;
  readonly body: Sql;
}

export interface Layout {
  join(request: JoinRequest, scope: Scope): JoinedDrafts;
  /** Whether a select's columns need their table's name, and whether those that it sorts by and does not show do. */
  qualifies(draft: Draft, selected: ReadonlyMap<string, Term>): { columns: boolean; sortKeys: boolean };
  /** What follows `from` or `join`. A table has no `body`. */
  source(source: Source, body: Sql | undefined): Sql;
  statement(subqueries: readonly Subquery[], last: Sql): Sql;
}

/** `matches` is the equality in which a missing key matches a missing key. */
export function standardLayout(matches: (left: Fragment, right: Fragment) => Piece): Layout {
  return {
    join({ sides: [own, other], keys, type }, scope) {
      const left = own.scan();
      const right = other.scan(foldName(own.name) === foldName(other.name) ? scope.freeName('other') : undefined);
      const tests = keys.map((key) => matches(termOf(left, key.left), termOf(right, key.right)));
      const join =
        keys.length > 0
          ? { keyword: type === 'left' ? 'left join' : 'join', condition: sql`on ${allOf(tests)}` }
          : { keyword: 'cross join' };
      return { joined: { ...left, joins: [{ ...join, source: right.from }] }, right };
    },
    // `order by` prefers a result column to an input column of the same name.
    qualifies: ({ joins }) => ({ columns: joins.length > 0, sortKeys: true }),
    source: ({ name, alias }) => (alias === name ? sql.id(name) : sql`${sql.id(name)} as ${sql.id(alias)}`),
    statement(subqueries, last) {
      const named = subqueries.map(({ name, body }) => sql`${sql.id(name)} as ${bracketed(body)}`);
      return named.length > 0 ? sql`with ${lines(named, ',')}\n${last}` : last;
    },
  };
}
