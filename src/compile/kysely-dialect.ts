import type { Kysely } from 'kysely';
import { KeyfoldError } from '../common/errors.js';
import { dialectNamed } from './dialects/index.js';
import { sqlite } from './dialects/sqlite.js';
import { expression, value } from './kysely-nodes.js';
import type { StatementDialect } from './statement-dialect.js';

/** Detects the dialect from how Kysely writes a name and a parameter, because its dialect object is private. */
export function dialectOf(kysely: Kysely<unknown>): StatementDialect {
  const probe = kysely
    .withoutPlugins()
    .selectNoFrom(expression(value(1), 'a'))
    .compile().sql;
  if (probe === 'select ? as "a"') return sqlite;
  if (probe === 'select $1 as "a"') return dialectNamed('postgres');
  throw new KeyfoldError('UNSUPPORTED', "keyfold works with Kysely's SQLite and PostgreSQL dialects.");
}
