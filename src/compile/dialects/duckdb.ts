import { BINDING, infix } from '../../sql/fragment.js';
import { sql } from '../../sql/tree.js';
import { standardLayout } from '../layout.js';
import type { StatementDialect } from '../statement-dialect.js';
import { escapeByDoubling } from '../text.js';
import { cast, STANDARD_DIALECT } from './standard.js';
import { storedType, wireJson } from './wire.js';

const values: StatementDialect['values'] = (rows) => ({
  from: sql`json_each(cast(${sql.val(wireJson(rows))} as json)) as element`,
  column: (index) =>
    cast(sql`element.value ->> ${sql.lit(index)}`, storedType(rows.columns[index] ?? { type: 'text' })),
  position: cast(sql`element.key`, 'integer'),
});

export const duckdb: StatementDialect = {
  ...STANDARD_DIALECT,
  name: 'duckdb',
  escapeName: escapeByDoubling,
  values,
  anyTimestamp: { read: (column) => sql`make_timestamp(epoch_us(${column}))` },
  layout: standardLayout((left, right) => infix(left, 'is not distinct from', right, BINDING.comparison)),
};
