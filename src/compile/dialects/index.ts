import { checkChoice, invalid } from '../../common/arguments.js';
import { TARGETS, type Target } from '../../sql/capabilities.js';
import { DIALECT_NAMES, type DialectName } from '../../sql/dialect.js';
import type { StatementDialect } from '../statement-dialect.js';
import { clickhouse } from './clickhouse/dialect.js';
import { duckdb } from './duckdb.js';
import { postgres } from './postgres.js';
import { sqlite, sqliteWith } from './sqlite.js';

const DIALECTS: Readonly<Record<DialectName, StatementDialect>> = { sqlite, postgres, duckdb, clickhouse };

export function dialectNamed(name: unknown): StatementDialect {
  return DIALECTS[checkChoice(name ?? 'sqlite', DIALECT_NAMES, 'The dialect')];
}

export function forTarget(dialect: StatementDialect, target: unknown): StatementDialect {
  if (target === undefined) return dialect;
  if (dialect.name !== 'sqlite')
    throw invalid(`A target is a driver of SQLite, so it does not go with ${dialect.name}.`);
  return sqliteWith(TARGETS[checkChoice(target, Object.keys(TARGETS) as Target[], 'The target')]);
}
