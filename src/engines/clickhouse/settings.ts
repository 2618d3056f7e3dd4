/** A profile or a server version can change a result, so keyfold reads the settings and overrides those that differ. */

import { clickhouse } from '../../compile/dialects/clickhouse/dialect.js';
import type { StatementDialect } from '../../compile/statement-dialect.js';
import { sql } from '../../sql/tree.js';
import { unsupported } from '../errors.js';

/** A result is complete and exact only under these settings. */
const NEEDED: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    'read group_by sort result timeout set join transfer distinct'
      .split(' ')
      .map((limit) => [`${limit}_overflow_mode`, 'throw']),
  ),
  read_overflow_mode_leaf: 'throw',
  timeout_overflow_mode_leaf: 'throw',
  count_distinct_implementation: 'uniqExact',
  limit: '0',
  offset: '0',
  skip_unavailable_shards: '0',
  distributed_group_by_no_merge: '0',
  aggregate_functions_null_for_empty: '0',
  empty_result_for_aggregation_by_empty_set: '0',
  transform_null_in: '0',
  date_time_output_format: 'simple',
};

/** A user who may change no setting does without these. */
const WANTED: Readonly<Record<string, string>> = {
  output_format_json_quote_64bit_integers: '1',
  output_format_json_quote_denormals: '1',
  insert_distributed_sync: '1',
  async_insert: '0',
};

/** A replica then catches up before it reads. */
export const SEQUENTIAL = { select_sequential_consistency: '1' };

const ASKED = [
  ...Object.keys(NEEDED),
  ...Object.keys(WANTED),
  'readonly',
  'precise_float_parsing',
  'max_table_size_to_drop',
  'insert_deduplication_token',
];
export const CURRENT_SETTINGS = `select name, value from system.settings where name in (${ASKED.map((name) => `'${name}'`)})`;

/** `current` holds the result of `CURRENT_SETTINGS`. */
export function settingsToSend(current: ReadonlyMap<string, string>, label: string): Record<string, string> {
  const differing = (all: typeof NEEDED): [string, string][] =>
    Object.entries(all).filter(([name, value]) => (current.get(name)?.replace(/^'|'$/g, '') ?? value) !== value);
  if (current.get('readonly') !== '1') return Object.fromEntries([...differing(NEEDED), ...differing(WANTED)]);
  const [name, value] = differing(NEEDED)[0] ?? [];
  if (name === undefined) return {};
  throw unsupported(
    `${label} has ${name} = ${current.get(name)} for this user, which could change an answer, and allows no other. Set it to ${value} in the user's profile, or set readonly = 2.`,
  );
}

/** Returns the URL's parameters that are ClickHouse settings. */
export function settingsIn({ searchParams }: URL): Record<string, string> {
  return Object.fromEntries(
    [...searchParams].filter(([name]) => !['secure', 'user', 'password', 'database'].includes(name)),
  );
}

/** This dialect binds a real as its bits, which the server reads exactly without any setting. */
export const withoutSettings: StatementDialect = {
  ...clickhouse,
  bind(value, type, needsType) {
    if (type !== 'real' || typeof value !== 'number') return clickhouse.bind(value, type, needsType);
    const view = new DataView(new ArrayBuffer(8));
    view.setFloat64(0, value);
    return sql`reinterpretAsFloat64(${clickhouse.bind(view.getBigInt64(0), 'bigint')})`;
  },
};
