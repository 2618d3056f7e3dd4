import { checkChoice } from '../../plan/arguments.js';
import { DIALECT_NAMES, type DialectName } from '../../sql/words.js';
import type { Dialect } from '../dialect.js';
import { clickhouse } from './clickhouse/dialect.js';
import { duckdb } from './duckdb.js';
import { postgres } from './postgres.js';
import { sqlite } from './sqlite.js';

const DIALECTS: Readonly<Record<DialectName, Dialect>> = { sqlite, postgres, duckdb, clickhouse };

export function dialectNamed(name: unknown): Dialect {
  return DIALECTS[checkChoice(name ?? 'sqlite', DIALECT_NAMES, 'The dialect')];
}
