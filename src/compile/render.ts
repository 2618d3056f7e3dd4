/** Drafts become Kysely select builders here. */
import {
  type AliasedExpression,
  type Expression,
  type OperationNodeSource,
  type QueryCreator,
  type SelectQueryBuilder,
  type SqlBool,
  sql,
} from 'kysely';
import type { Sql } from '../combiners/combiner.js';
import type { Dialect } from './dialect.js';
import { type Draft, type Join, makeTerm, POSITION, type SortKey, type Term } from './draft.js';
import { allOf, BINDING, within } from './fragment.js';

type AnyTables = Record<string, Record<string, unknown>>;
export type Creator = QueryCreator<AnyTables>;
export type Select = SelectQueryBuilder<AnyTables, string, Record<string, unknown>>;

/** `as` is the key's place among the results, where it has one. */
export function renderSortKey({ term, descending }: SortKey, qualified: boolean, dialect: Dialect, as?: Sql): Sql {
  const direction = `${descending ? ' desc' : ''}${term.nullable ? ' nulls last' : ''}`;
  const value = term.render(qualified);
  return sql`${dialect.sortable?.({ ...value, sql: within(BINDING.atom, value) }) ?? as ?? value.sql}${sql.raw(direction)}`;
}

/** Each row's place in the draft's order. */
export function position(draft: Draft, dialect: Dialect): Term {
  return makeTerm('computed', POSITION, (qualified) => {
    const order = draft.order.map((key) => renderSortKey(key, qualified, dialect));
    return { sql: order.length > 0 ? sql`row_number() over (order by ${sql.join(order)})` : sql`row_number() over ()` };
  });
}

/** A select of the `selected` terms. Only the last select and one with a limit need their order. */
export function renderSelect(
  creator: Creator,
  draft: Draft,
  selected: ReadonlyMap<string, Term>,
  { dialect, isLast }: { dialect: Dialect; isLast: boolean },
): Select {
  const hidesColumn = ([name, term]: readonly [string, Term]): boolean =>
    draft.sourceNames.includes(name) && !isColumnNamed(name, term.render(false).sql);
  const qualified = dialect.aliasesHideColumns ? [...selected].some(hidesColumn) : draft.joins.length > 0;
  const conditions = (terms: readonly Term[]): Expression<SqlBool> =>
    allOf(terms.map((term) => term.render(qualified))).$castTo<SqlBool>();

  let query = creator.selectFrom(unaliased(draft.from)) as Select;
  const outputs = [...selected].map(([name, term]) => {
    const value = term.render(qualified).sql;
    return { term, value, alias: isColumnNamed(name, value) ? undefined : sql.id(name) };
  });
  query = query.select(outputs.map(({ value, alias }) => (alias ? value.as(alias) : unaliased(value))));
  for (const join of draft.joins) query = addJoin(query, join);
  if (draft.where.length > 0) query = query.where(conditions(draft.where));
  if (draft.groupBy?.length) query = query.groupBy(draft.groupBy.map((term) => term.render(qualified).sql));
  if (draft.having.length > 0) query = query.having(conditions(draft.having));
  for (const other of draft.unionAll ?? []) {
    const same = new Map([...other.columns].filter(([name]) => selected.has(name)));
    query = query.unionAll(renderSelect(creator, other, same, { dialect, isLast: false }));
  }
  if (isLast || draft.limit !== undefined) {
    for (const key of draft.order) {
      // `order by` prefers a result column to an input column of the same name, so an input column is qualified.
      const output = outputs.find(({ term }) => term === key.term);
      query = query.orderBy(
        renderSortKey(key, qualified || !dialect.aliasesHideColumns, dialect, output?.alias ?? output?.value),
      );
    }
  }
  return draft.limit === undefined ? query : query.limit(dialect.bind(draft.limit, 'integer').$castTo<number>());
}

function addJoin(query: Select, { type, source, on, using }: Join): Select {
  const matches = using ? sql`(${sql.join(using())})` : on?.();
  if (!matches) return query.crossJoin(unaliased(source)) as Select;
  const method = type === 'left' ? 'leftJoin' : 'innerJoin';
  return query[method as 'innerJoin'](unaliased(source), (join) => join.on(matches.$castTo<SqlBool>())) as Select;
}

function isColumnNamed(name: string, value: Sql): boolean {
  const last = value.toOperationNode().parameters.at(-1);
  return last?.kind === 'IdentifierNode' && 'name' in last && last.name === name;
}

/** Kysely's strings split at dots and at ` as `, and its types ask for an alias on anything else. It needs none. */
function unaliased(source: OperationNodeSource): AliasedExpression<Record<string, unknown>, string> {
  return source as AliasedExpression<Record<string, unknown>, string>;
}
