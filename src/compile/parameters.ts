/** Fits a statement's parameters to a SQLite that allows only so many. */

import { UnboundParameter } from '../plan/unbound.js';
import { formatReal } from '../plan/values.js';
import type { Dialect } from '../sql/dialect.js';
import { type Notation, type SqlText, withPlaceholders } from './text.js';

interface Bound {
  readonly sql: string;
  readonly parameters: readonly unknown[];
  readonly labels: readonly (string | undefined)[];
}

/** Past the limit, the values travel as one JSON array. SQLite reads each element once for the whole statement. */
export function bindWithinLimit(text: SqlText & Pick<Bound, 'labels'>, dialect: Dialect & Notation): Bound {
  const { parameters, labels } = text;
  const fits = parameters.length <= (dialect.capabilities?.maxParameters ?? Infinity);
  if (fits || parameters.some((each) => each instanceof UnboundParameter))
    return { sql: withPlaceholders(text, dialect), parameters, labels };
  const elements = parameters.map((value) =>
    typeof value === 'number' ? formatReal(value) : typeof value === 'bigint' ? value : JSON.stringify(value),
  );
  const sql = withPlaceholders(text, { ...dialect, placeholder: (position) => `(?1 ->> ${position - 1})` });
  return { sql, parameters: [`[${elements}]`], labels: [] };
}
