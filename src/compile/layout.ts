/** A layout joins selects and assembles them into one statement. All engines but ClickHouse share one layout. */

import { foldName, nameClaimer } from '../plan/columns.js';
import type { Dialect } from '../sql/dialect.js';
import { allOf, BINDING, type Fragment, infix, type SqlExpression, within } from '../sql/fragment.js';
import { instantOf, isMixed } from '../sql/instants.js';
import { ownMarks } from '../sql/marks.js';
import { type Sql, sql } from '../sql/tree.js';
import { makeTerm, type QueryBlock, type Relation, type Source, type Term, termOf } from './query-block.js';
import { bracketed, lines } from './text.js';

export interface JoinRequest {
  readonly sides: readonly [Relation, Relation];
  /** Without keys, every row matches every row. */
  readonly keys: readonly { readonly left: string; readonly right: string }[];
  readonly type: 'inner' | 'left' | 'cross';
  /** If this is false, a missing key matches nothing. */
  readonly matchMissing?: boolean;
}

/** `joined` has the left side's columns and order, and `right` offers the other side's. */
export interface JoinedBlocks {
  readonly joined: QueryBlock;
  readonly right: QueryBlock;
}

/** Writes a select, given a function that writes its sources. */
export type Body = (sourceSql: (source: Source) => Sql) => Sql;

export interface Subquery {
  readonly name: string;
  readonly body: Body;
  /** Whether the engine must compute it separately, instead of merging it into the select that reads it. */
  readonly isMaterialized: boolean;
}

/** The part of the statement's scope that a layout uses. */
interface LayoutScope {
  readonly dialect: Dialect;
  toCte(block: QueryBlock): Relation;
  freeName(role: string): string;
  defines(name: string): boolean;
}

export interface Layout {
  join(request: JoinRequest, scope: LayoutScope): JoinedBlocks;
  /**
   * Left-joins the few rows of `other` to a select that must stay whole to run on each shard. `isTotal` says that every
   * row has a match.
   */
  broadcast?(
    rows: QueryBlock,
    other: Relation,
    keys: readonly string[],
    isTotal: boolean,
    scope: LayoutScope,
  ): JoinedBlocks;
  /** Says whether a select's columns need their table's name, and whether its unselected sort keys do. */
  qualifies(block: QueryBlock, selected: ReadonlyMap<string, Term>): { columns: boolean; sortKeys: boolean };
  statement(subqueries: readonly Subquery[], last: Body): Sql;
}

/** `matches` is the equality in which a missing key matches a missing key. */
export function standardLayout(matches: (left: Fragment, right: Fragment) => SqlExpression): Layout {
  return {
    join(request, scope) {
      const {
        sides: [own, other],
        keys,
        type,
        matchMissing = true,
      } = onInstants(request, scope);
      const left = own.scan();
      const right = other.scan(foldName(own.name) === foldName(other.name) ? scope.freeName('other') : undefined);
      const equals = matchMissing ? matches : (a: Fragment, b: Fragment) => infix(a, '=', b, BINDING.comparison);
      const tests = keys.map((key) =>
        equals(...withCommonCollation(...asStored(termOf(left, key.left), termOf(right, key.right)), scope.dialect)),
      );
      const join =
        keys.length > 0
          ? { keyword: type === 'left' ? 'left join' : 'join', condition: sql`on ${allOf(tests)}` }
          : { keyword: 'cross join' };
      const columns = new Map([...request.sides[0].scan().columns.keys()].map((name) => [name, termOf(left, name)]));
      return { joined: { ...left, columns, joins: [{ ...join, source: right.from }] }, right };
    },
    // `order by` prefers a result column to an input column of the same name.
    qualifies: ({ joins }) => ({ columns: joins.length > 0, sortKeys: true }),
    statement: withCommonTables,
  };
}

/** SQLite would use the collation of the left side. If the collations differ, only identical texts match. */
export function withCommonCollation(left: Fragment, right: Fragment, { name }: Dialect): [Fragment, Fragment] {
  if (left.collation === right.collation) return [left, right];
  const exact = (key: Fragment): Fragment => ({
    ...key,
    binding: undefined,
    sql: name === 'sqlite' ? sql`${within(BINDING.atom, key)} collate binary` : sql`cast(${key.sql} as text)`,
  });
  return [exact(left), exact(right)];
}

/** Times of the same epoch match by their integers, which may be indexed. */
function asStored(left: Term, right: Term): [Fragment, Fragment] {
  const [a, b] = [left, right].map((time) => ownMarks(time.sql).epoch);
  if (!a || a.epoch !== b?.epoch) return [left, right];
  return [
    { ...left, type: 'integer', sql: a.count },
    { ...right, type: 'integer', sql: b.count },
  ];
}

/**
 * SQLite's automatic indexes cover only columns, so times whose text could differ are first materialized with their
 * instants.
 */
function onInstants(request: JoinRequest, scope: LayoutScope): JoinRequest {
  if (scope.dialect.name !== 'sqlite') return request;
  const [left, right] = [request.sides[0].scan(), request.sides[1].scan()];
  const claim = nameClaimer([...left.columns.keys(), ...right.columns.keys()]);
  const columns = [new Map(left.columns), new Map(right.columns)] as const;
  const keys = request.keys.map((key) => {
    const times = [termOf(left, key.left), termOf(right, key.right)] as const;
    const isFromEpoch = times.some((time) => ownMarks(time.sql).epoch) && asStored(...times)[0] === times[0];
    if (!isFromEpoch && !times.some((time) => isMixed(time, scope.dialect))) return key;
    const name = claim('instant');
    for (const [side, time] of times.entries())
      columns[side]?.set(name, makeTerm('computed', { ...time, type: 'real' }, { sql: instantOf(time) }));
    return { left: name, right: name };
  });
  if (columns[0].size === left.columns.size) return request;
  const sides = [
    scope.toCte({ ...left, role: 'timed', columns: columns[0] }),
    scope.toCte({ ...right, role: 'timed', columns: columns[1], storedBy: [] }),
  ] as const;
  return { ...request, sides, keys };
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
