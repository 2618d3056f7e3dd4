import { sql } from 'kysely';
import { settingsFor } from '../../../sql/clickhouse-settings.js';
import { bareColumn } from '../../../sql/marks.js';
import type { Layout } from '../../layout.js';
import { bracketed } from '../../text.js';
import { joinByName } from './join.js';

export const layout: Layout = {
  join: joinByName,
  // A result column's name hides an input column's, even in its own expression.
  qualifies({ sourceNames }, selected) {
    const inputs = new Set(sourceNames);
    const hides = [...selected].some(([name, term]) => inputs.has(name) && bareColumn(term.sql) !== name);
    return { columns: hides, sortKeys: hides };
  },
  // Version 18 has no common table expressions, so a subquery stands where it is read.
  source: ({ name }, body) => (body ? sql`${bracketed(body)} as ${sql.id(name)}` : sql.id(name)),
  statement(_subqueries, last) {
    const needed = settingsFor(last);
    return needed.length > 0 ? sql`${last}\nsettings ${sql.raw(needed.join(', '))}` : last;
  },
};
