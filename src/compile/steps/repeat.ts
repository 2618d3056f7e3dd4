/** Each row several times, with a number for each copy. */
import { sql } from 'kysely';
import type { RepeatPlan } from '../../plan/nodes.js';
import type { Sql } from '../../sql/fragment.js';
import { type ByEngine, forEngine } from '../../sql/words.js';
import { ascending, type Draft, makeTerm, POSITION, termOf } from '../draft.js';
import type { Scope } from '../scope.js';

/** The numbers from 1 to a count that is at least 1: how they are joined to a row, and what each is called. */
const COUNTING: ByEngine<(count: Sql) => { keyword: string; source: Sql; number: Sql }> = {
  sql: (count) => ({
    keyword: 'cross join lateral',
    source: sql`generate_series(1, ${count}) as _keyfold_copies(_keyfold_copy)`,
    number: sql`cast(_keyfold_copy as bigint)`,
  }),
  // It has no series, so it walks a JSON array of that length.
  sqlite: (count) => ({
    keyword: 'cross join',
    source: sql`json_each('[0' || replace(hex(zeroblob(${count} - 1)), '00', ',0') || ']') as _keyfold_copies`,
    number: sql`(_keyfold_copies.key + 1)`,
  }),
  clickhouse: (count) => ({
    keyword: 'array join',
    source: sql`range(1, ifNull(${count}, 0) + 1) as _keyfold_copy`,
    number: sql`toInt64(_keyfold_copy)`,
  }),
};

export function repeat({ input, count, as }: RepeatPlan, scope: Scope): Draft {
  const rows = scope.relationOf(input).scan();
  const reads = typeof count === 'string' ? [termOf(rows, count)] : [];
  const { keyword, source, number } = forEngine(COUNTING, scope.dialect)(reads[0]?.sql ?? sql`${sql.lit(count)}`);
  const copy = makeTerm('column', POSITION, { sql: number });
  return {
    ...rows,
    role: 'repeated',
    joins: [{ keyword, source, reads }],
    columns: new Map(rows.columns).set(as, copy),
    order: [...rows.order, ascending(copy)],
  };
}
