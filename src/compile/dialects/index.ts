import { checkChoice, invalid } from '../../common/arguments.js';
import { notInCore } from '../../common/errors.js';
import { TARGETS, type Target } from '../../sql/capabilities.js';
import { DIALECT_NAMES, type DialectName } from '../../sql/dialect.js';
import type { StatementDialect } from '../statement-dialect.js';
import { sqlite, sqliteWith } from './sqlite.js';

const DIALECTS: Partial<Record<DialectName, StatementDialect>> = { sqlite };

export function addDialects(dialects: typeof DIALECTS): void {
  Object.assign(DIALECTS, dialects);
}

export function dialectNamed(name: unknown): StatementDialect {
  const dialect = DIALECTS[checkChoice(name ?? 'sqlite', DIALECT_NAMES, 'The dialect')];
  if (dialect) return dialect;
  throw notInCore(`the dialect ${name}`);
}

export function forTarget(dialect: StatementDialect, target: unknown): StatementDialect {
  if (target === undefined) return dialect;
  if (dialect.name !== 'sqlite')
    throw invalid(`A target is a driver of SQLite, so it does not go with ${dialect.name}.`);
  return sqliteWith(TARGETS[checkChoice(target, Object.keys(TARGETS) as Target[], 'The target')]);
}
