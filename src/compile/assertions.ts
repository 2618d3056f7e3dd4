import { cast } from '../functions/cast.js';
import { sqlOf } from '../functions/function.js';
import { type Assertion, assertionText } from '../sql/assertions.js';
import { type Dialect, forEngine } from '../sql/dialect.js';
import { condition, type Fragment } from '../sql/fragment.js';
import { type Sql, sql } from '../sql/tree.js';
import { FAIL_ON_VIOLATION } from '../sql/type-violations.js';
import { makeTerm, type Term } from './query-block.js';

/** A way in which a row can break an assertion, and the columns that the error names. */
export interface Failure {
  readonly assertion: Assertion;
  readonly when: Sql;
  readonly names: readonly string[];
  readonly keys: readonly Fragment[];
}

/** Builds a condition that is true for a row without these failures, and fails the statement for any other. */
export function asserted(failures: readonly Failure[], dialect: Dialect): Term {
  const textOf = (key: Fragment): Sql => {
    const text = key.type === 'text' ? key.sql : sqlOf(cast, [key], dialect, { type: 'text', nullable: true }).sql;
    return sql`coalesce(${text}, 'null')`;
  };
  const tests = failures.map(
    ({ assertion, when, names, keys }) =>
      [when, assertionText(assertion, names, sql.join(keys.map(textOf), sql` || ', ' || `))] as const,
  );
  return makeTerm(
    'computed',
    { type: 'boolean', nullable: false },
    condition(forEngine(FAIL_ON_VIOLATION, dialect)(tests)),
  );
}
