import { needing, settingsFor } from '../../../sql/clickhouse-settings.js';
import { bareColumn } from '../../../sql/marks.js';
import { type Sql, sql } from '../../../sql/tree.js';
import { type Body, type Layout, type Subquery, withCommonTables } from '../../layout.js';
import type { Source } from '../../query-block.js';
import { bracketed } from '../../text.js';
import { broadcast, joinByName } from './join.js';

/** ClickHouse's parser gives up on much deeper nesting. */
const MOST_NESTED = 40;

export const layout: Layout = {
  join: joinByName,
  broadcast,
  // A result column's name hides an input column's, even in its own expression.
  qualifies({ sourceNames }, selected) {
    const inputs = new Set(sourceNames);
    const hides = [...selected].some(([name, term]) => inputs.has(name) && bareColumn(term.sql) !== name);
    return { columns: hides, sortKeys: hides };
  },
  statement(subqueries, last) {
    const whole =
      subqueries.length > MOST_NESTED
        ? needing('deepSubqueries', withCommonTables(subqueries.map(withBarrier), last))
        : nested(subqueries.map(withBarrier), last);
    const settings = settingsFor(whole);
    return settings.length > 0 ? sql`${whole}\nsettings ${sql.raw(settings.join(', '))}` : whole;
  },
};

/** Version 18 has no common table expressions, so each subquery is written where it is read. */
function nested(subqueries: readonly Subquery[], last: Body): Sql {
  const written = new Map<string, Sql>();
  const inPlace = ({ name }: Source): Sql => written.get(name) ?? sql.id(name);
  for (const { name, body } of subqueries) written.set(name, sql`${bracketed(body(inPlace))} as ${sql.id(name)}`);
  return last(inPlace);
}

/** ClickHouse has no `materialized`, but it moves no formula past a limit. */
function withBarrier({ name, body, isMaterialized }: Subquery): Subquery {
  const limited: Body = (sourceSql) => sql`select * from ${bracketed(body(sourceSql))}\nlimit 9223372036854775807`;
  return { name, body: isMaterialized ? limited : body, isMaterialized: false };
}
