import type { Dialect } from '../sql/dialect.js';
import { BINDING, within } from '../sql/fragment.js';
import { keyOf } from '../sql/instants.js';
import { type Sql, sql } from '../sql/tree.js';
import { makeTerm, POSITION, type QueryBlock, type SortKey, type Term } from './query-block.js';

/** `as` is the key's result column, if it has one. */
export function sortKeySql({ term, descending, missingFirst }: SortKey, dialect: Dialect, as?: Sql): Sql {
  const direction = `${descending ? ' desc' : ''}${term.nullable ? ` nulls ${missingFirst ? 'first' : 'last'}` : ''}`;
  const key = keyOf(term, dialect);
  const sortable = key === term.sql ? (dialect.sortable?.({ ...term, sql: within(BINDING.atom, term) }) ?? as) : key;
  return sql`${sortable ?? key}${sql.raw(direction)}`;
}

export function reversed({ term, descending, missingFirst }: SortKey): SortKey {
  return { term, descending: !descending, missingFirst: !missingFirst };
}

/** Builds the `over` clause of a window function. */
export function over(within: readonly Term[], order: readonly SortKey[], dialect: Dialect, frame?: Sql): Sql {
  const clauses = [
    within.length > 0 && sql`partition by ${sql.join(within.map((term) => keyOf(term, dialect)))}`,
    order.length > 0 && sql`order by ${sql.join(order.map((key) => sortKeySql(key, dialect)))}`,
    frame,
  ];
  return sql`over (${sql.join(clauses, sql` `)})`;
}

/** Numbers the rows in the block's order, partitioned by `within`. */
export function position({ order }: Pick<QueryBlock, 'order'>, dialect: Dialect, within: readonly Term[] = []): Term {
  return makeTerm('computed', POSITION, { sql: sql`row_number() ${over(within, order, dialect)}` });
}
