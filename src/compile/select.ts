/** Writes a query block as SQL, one clause to a line. */

import { allOf } from '../sql/fragment.js';
import { keyOf } from '../sql/instants.js';
import { interruptCheck } from '../sql/interrupt.js';
import { bareColumn, columnsSql } from '../sql/marks.js';
import { marked, type Sql, sql } from '../sql/tree.js';
import { withChecks } from './checks.js';
import { topNBounds } from './index-bounds.js';
import type { Body } from './layout.js';
import { sortKeySql } from './order.js';
import { makeTerm, POSITION, type QueryBlock, type Term } from './query-block.js';
import { nameInSubquery } from './relation.js';
import type { Scope } from './scope.js';
import type { StatementDialect } from './statement-dialect.js';
import { bracketed, indented, lines } from './text.js';

/** A query block and the terms that it selects. Only the last select, or one with a limit, needs its order. */
export interface Select {
  readonly block: QueryBlock;
  readonly selected: ReadonlyMap<string, Term>;
  readonly isLast?: boolean;
}

/** Returns all the SQL in which the select reads columns. */
export function contentOf(select: Select): Sql[] {
  return [...ownContentOf(select), ...unionsOf(select).flatMap(contentOf)];
}

function ownContentOf(select: Select): Sql[] {
  const { joins, where, groupBy = [], having } = select.block;
  const terms = [
    ...select.selected.values(),
    ...where,
    ...groupBy,
    ...having,
    ...orderOf(select).map(({ term }) => term),
  ];
  return [
    ...[...terms, ...joins.flatMap(({ reads = [] }) => reads)].map((term) => term.sql),
    ...joins.flatMap(({ condition }) => condition ?? []),
  ];
}

export function bodyOf(select: Select, { dialect, options }: Scope): Body {
  return (sourceSql) =>
    selectSql(select, dialect, (from) => ('name' in from ? (options.sourceOf?.(from) ?? sourceSql(from)) : from));
}

function selectSql(select: Select, dialect: StatementDialect, sourceSql: (from: QueryBlock['from']) => Sql): Sql {
  const { block, selected } = select;
  const qualifies = dialect.layout.qualifies(block, selected);
  const outputs = [...selected].map(([name, term]) => ({
    term,
    alias: bareColumn(term.sql) === name ? undefined : sql.id(name),
  }));
  const shown = outputs.map(({ term, alias }) => (alias ? sql`${term.sql} as ${alias}` : term.sql));
  const places = new Map(
    outputs.toReversed().map(({ term, alias }) => [term, alias ?? marked(term.sql, { qualifies: qualifies.columns })]),
  );
  const order = orderOf(select).map((key) => sortKeySql(key, dialect, places.get(key.term)));

  // SQLite has no offset without a limit.
  const limit = block.limit === Infinity ? (dialect.name === 'sqlite' ? -1 : undefined) : block.limit;

  const near = topNBounds(block, dialect).map((test) => makeTerm('computed', POSITION, test));
  const content = [...ownContentOf(select), ...near.map((test) => test.sql)];
  const { where: checked, joins } = withChecks({ ...block, where: [...block.where, ...near] }, content, dialect);
  // A bare count of a table is quick, but only without a condition.
  const mayBeLong =
    dialect.interrupt && (dialect.interrupt.readsView || content.some((each) => columnsSql(each).length > 0));
  const joined = block.joins.flatMap(({ condition }) => (condition ? columnsSql(condition) : []));
  const where = mayBeLong ? [interruptCheck(joined), ...checked] : checked;

  const own = [
    shown.length === 1 ? sql`select ${shown[0]}` : sql`select${indented(lines(shown, ','))}`,
    sql`from ${sourceSql(block.from)}`,
    ...joins.map(({ keyword, source, condition }) =>
      sql.join([sql.raw(keyword), sourceSql(source), condition], sql` `),
    ),
    where.length > 0 && sql`where ${allOf(where)}`,
    !!block.groupBy?.length && sql`group by ${sql.join(block.groupBy.map((term) => keyOf(term, dialect)))}`,
    block.having.length > 0 && sql`having ${allOf(block.having)}`,
  ];
  const others = unionsOf(select).map((other) => selectSql(other, dialect, sourceSql));
  const clauses = [
    compound(lines(own.filter((clause) => clause !== false)), others, dialect, block.combined?.operator),
    order.length > 0 && marked(sql`order by ${sql.join(order)}`, { qualifies: qualifies.sortKeys }),
    limit !== undefined && sql`limit ${dialect.bind(limit, 'integer')}`,
    !!block.offset && sql`offset ${dialect.bind(block.offset, 'integer')}`,
  ];
  return marked(lines(clauses.filter((clause) => clause !== false)), { qualifies: qualifies.columns });
}

/** Where SQLite limits the terms of a compound select, those so far become a subquery. */
function compound(first: Sql, others: readonly Sql[], { capabilities }: StatementDialect, operator = ''): Sql {
  const joined = (terms: Sql[]): Sql =>
    lines(terms.flatMap((term, index) => (index > 0 ? [sql.raw(operator), term] : term)));
  let terms = [first];
  for (const other of others) {
    if (terms.length === capabilities?.maxCompoundTerms) terms = [sql`select * from ${bracketed(joined(terms))}`];
    terms.push(other);
  }
  return joined(terms);
}

function orderOf({ block, isLast }: Select): QueryBlock['order'] {
  return isLast || block.limit !== undefined ? block.order : (block.storedBy ?? []);
}

function unionsOf({ block, selected }: Select): Select[] {
  return (block.combined?.others ?? []).map((other) => ({
    block: other,
    selected: new Map([...other.columns].filter(([name]) => selected.has(nameInSubquery(name)))),
  }));
}
