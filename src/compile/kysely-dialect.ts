import { type Kysely, sql } from 'kysely';
import { KeyfoldError } from '../common/errors.js';
import { postgres } from './dialects/postgres.js';
import { sqlite } from './dialects/sqlite.js';
import type { StatementDialect } from './statement-dialect.js';

/** Detects the dialect from how Kysely writes a name and a parameter, because its dialect object is private. */
export function dialectOf(kysely: Kysely<unknown>): StatementDialect {
  const probe = sql`${sql.id('a')} ${1}`.compile(kysely.withoutPlugins()).sql;
  if (probe === '"a" ?') return sqlite;
  if (probe === '"a" $1') return postgres;
  throw new KeyfoldError('UNSUPPORTED', "keyfold works with Kysely's SQLite and PostgreSQL dialects.");
}
