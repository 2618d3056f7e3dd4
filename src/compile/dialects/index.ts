import { checkChoice } from '../../common/arguments.js';
import { DIALECT_NAMES, type DialectName } from '../../sql/dialect.js';
import type { StatementDialect } from '../statement-dialect.js';
import { clickhouse } from './clickhouse/dialect.js';
import { duckdb } from './duckdb.js';
import { postgres } from './postgres.js';
import { sqlite } from './sqlite.js';

const DIALECTS: Readonly<Record<DialectName, StatementDialect>> = { sqlite, postgres, duckdb, clickhouse };

export function dialectNamed(name: unknown): StatementDialect {
  return DIALECTS[checkChoice(name ?? 'sqlite', DIALECT_NAMES, 'The dialect')];
}
