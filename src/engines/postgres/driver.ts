import type { Kysely } from 'kysely';
import { KeyfoldError, messageOf } from '../../common/errors.js';
import { postgres, storedName } from '../../compile/dialects/postgres.js';
import { notJson, past64Bits, tooManyColumns, violationError } from '../errors.js';
import type { Driver, Session } from '../external/driver.js';
import type { ServerUrl } from '../external/server-url.js';
import { keepingAccess } from './access-control.js';
import { definitions, describe, TABLE_NAMES } from './schema.js';

/** These operations differ between keyfold's own pool and an app's Kysely. */
export interface Access extends Pick<Driver, 'all' | 'batches' | 'close'> {
  readonly kysely: Kysely<unknown>;
  begin(): Promise<Pick<Session, 'all' | 'insert' | 'end'>>;
}

export function postgresDriver(access: Access): Driver {
  return {
    ...access,
    dialect: postgres,
    definitions,
    storedName,
    keepingAccess,
    hasTransactions: true,
    describe: (table) => describe(access.all, table),
    tableNames: async () => (await access.all({ sql: TABLE_NAMES })).map(String),
    explain: async ({ sql, parameters }) => (await access.all({ sql: `explain ${sql}`, parameters })).join('\n'),
    async begin() {
      const session = await access.begin();
      return {
        ...session,
        describe: (table) => describe(session.all, table),
        execute: async (query) => void (await session.all(query)),
      };
    },
  };
}

const CODES: Readonly<Record<string, KeyfoldError['code']>> = {
  '53100': 'DISK_FULL',
  '25006': 'READ_ONLY',
  '55P03': 'BUSY',
  '42P07': 'TABLE_EXISTS',
};

/** An error from the server has a severity and a SQLSTATE code. Any other is a connection error. */
export function translateError(error: unknown, { label, scrub }: Omit<ServerUrl, 'url'>): KeyfoldError {
  if (error instanceof KeyfoldError) return error;
  const { severity, code = '' }: { severity?: string; code?: string } = Object(error);
  const message = scrub(messageOf(error) || code);
  if (code.startsWith('28') || /password must be a string/.test(message)) {
    return new KeyfoldError(
      'CONNECTION_ERROR',
      `${label} refused the login: ${message}. A password can go in PGPASSWORD.`,
    );
  }
  if (!severity || /^(?:08|57P|3D|53300)/.test(code))
    return new KeyfoldError('CONNECTION_ERROR', `The connection to ${label} failed: ${message}.`);
  const violation = violationError(messageOf(error));
  if (violation) return violation;
  if (code === '22P02' && /type json/.test(message)) return notJson(error);
  if (code === '22003' && /bigint/.test(message)) return past64Bits('An integer result', error);
  if (code === '54011') return tooManyColumns('PostgreSQL', Number(/\d+/.exec(message)?.[0]), error);
  return new KeyfoldError(CODES[code] ?? 'ENGINE_ERROR', `PostgreSQL failed: ${message}.`, { cause: error });
}
