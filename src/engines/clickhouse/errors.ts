import { KeyfoldError, messageOf } from '../../common/errors.js';
import { NOT_JSON } from '../../functions/json.js';
import { notJson, past64Bits, unsupported, violationError } from '../errors.js';
import type { ServerUrl } from '../external/server-url.js';

const LOGIN_CODES = [192, 193, 194, 516];
const NETWORK_CODES = [32, 81, 209, 210, 279];
/** These codes report a missing grant and `allow_ddl = 0`. */
const DENIAL_CODES = [497, 392];
const CANNOT_PARSE = 6;
const UNKNOWN_TABLE = 60;
const NO_KEEPER = 139;
const READ_ONLY = 164;
const THROWN_IF = 395;
const CANNOT_CONVERT = 70;

function codeOf(error: unknown): number {
  const own = String(Object(error).code);
  return Number(/^\d+$/.test(own) ? own : /Code: (\d+)/.exec(messageOf(error))?.[1]);
}

/** Takes an error that `translateError` returned. */
export function isDenial(error: unknown): boolean {
  return DENIAL_CODES.includes(codeOf(Object(error).cause));
}

export function isUnknownTable(error: unknown): boolean {
  return codeOf(Object(error).cause) === UNKNOWN_TABLE;
}

export function translateError(error: unknown, { label, scrub }: ServerUrl): KeyfoldError {
  if (error instanceof KeyfoldError) return error;
  const message = scrub(
    (messageOf(error) || String(Object(error).code ?? 'no reason was given')).split('\n', 1).join().slice(0, 500),
  ).replace(/\.$/, '');
  const code = codeOf(error);
  if (LOGIN_CODES.includes(code)) {
    return new KeyfoldError(
      'CONNECTION_ERROR',
      `${label} refused the login. Check the user and the password, which can go in CLICKHOUSE_PASSWORD.`,
    );
  }
  if (Number.isNaN(code) || NETWORK_CODES.includes(code))
    return new KeyfoldError(
      'CONNECTION_ERROR',
      `The connection to ${label}, or to one of its shards, failed: ${message}.`,
    );
  if (code === READ_ONLY)
    return new KeyfoldError(
      'READ_ONLY',
      `ClickHouse refused: ${message}. With readonly = 2 a user can change settings, and still not write.`,
    );
  if (code === NO_KEEPER)
    return unsupported(
      `A sharded table is made with ON CLUSTER, which needs ClickHouse Keeper or ZooKeeper: ${message}.`,
    );
  const violation = code === CANNOT_PARSE ? violationError(messageOf(error)) : undefined;
  if (violation) return violation;
  if (code === THROWN_IF && message.split('while executing')[0]?.includes(NOT_JSON)) return notJson(error);
  if (code === THROWN_IF || (code === CANNOT_CONVERT && /Int64/.test(message)))
    return past64Bits('An integer result', error);
  return new KeyfoldError('ENGINE_ERROR', `ClickHouse failed: ${message}.`, { cause: error });
}
