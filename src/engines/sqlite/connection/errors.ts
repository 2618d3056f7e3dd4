import { KeyfoldError, messageOf } from '../../../common/errors.js';
import { escapeControls } from '../../../common/wording.js';
import { OUT_OF_RANGE } from '../../../functions/calendar.js';
import { FULL, TARGETS } from '../../../sql/capabilities.js';
import { closed, notJson, past64Bits, tooManyColumns, violationError } from '../../errors.js';

/** These are the primary result codes that have a message of their own, for the drivers that give only the number. */
const CODE_NAMES: Readonly<Record<number, string>> = {
  5: 'BUSY',
  8: 'READONLY',
  10: 'IOERR',
  11: 'CORRUPT',
  13: 'FULL',
  14: 'CANTOPEN',
  26: 'NOTADB',
};

/** Drivers put SQLite's result code before its message, or after it. */
const AROUND_MESSAGE = /^(?:(?:D1_ERROR|SQLITE_\w+|SQLite error): )+|(?: at offset \d+)?: SQLITE_\w+$/g;

function codeOf(error: unknown): string | undefined {
  const { code, name, errcode, errno = errcode } = Object(error);
  if (String(code).startsWith('SQLITE_')) return code;
  if (code === 'ERR_SQLITE_ERROR' || name === 'SQLiteError') return `SQLITE_${CODE_NAMES[errno & 255] ?? 'ERROR'}`;
  return undefined;
}

/**
 * Describes a driver's error plainly. Any other, such as one from a user's CombineFn, passes unchanged. `defaultCode`
 * is for an error that can only be the driver's.
 */
export function translateError(error: unknown, database: string, defaultCode?: string): unknown {
  if (error instanceof KeyfoldError) return error;
  const message = messageOf(error).replace(AROUND_MESSAGE, '');
  const code = codeOf(error) ?? defaultCode;
  const wrap = (own: KeyfoldError['code'], text: string): KeyfoldError => new KeyfoldError(own, text, { cause: error });

  if (
    /(?:connection|database) is not open|already been destroyed|^Database closed|closed database|client is closed/.test(
      message,
    )
  )
    return closed();
  if (/connection is busy|table is locked/.test(message)) {
    return wrap(
      'BUSY',
      'This cannot be done while a stream is open on the same connection. Finish the stream, or leave its loop, first.',
    );
  }
  if (!code) return error;
  const violation = violationError(message, valueQuoted);
  if (violation) return violation;
  if (/^malformed JSON/.test(message)) return notJson(error);
  if (/integer overflow|cannot store REAL value in INTEGER/.test(message))
    return past64Bits('An integer result', error);
  if (
    /^too many (?:columns|terms in \w+ BY)|^more than \d+ aggregate terms|^failed to declare virtual table/.test(
      message,
    )
  )
    return messageOf(error).startsWith('D1_')
      ? tooManyColumns('D1', TARGETS.d1.maxColumns, error)
      : tooManyColumns('SQLite', FULL.maxColumns, error);
  if (
    /^Expression tree is too large|^at most 64 tables|^too many SQL variables|^Recursion limit|subqueries nested too deep|^statement too long|^out of memory|pattern too complex/.test(
      message,
    )
  )
    return wrap(
      'LIMIT_EXCEEDED',
      `The pipeline is too large for one SQLite statement (${message}). Save a part of it as a table, and go on from there.`,
    );
  if (/^no such function|^not authorized/.test(message))
    return wrap('UNSUPPORTED', `This SQLite cannot do that: ${escapeControls(message)}.`);
  if (message.includes(OUT_OF_RANGE))
    return wrap('LIMIT_EXCEEDED', `${OUT_OF_RANGE}. Filter out dates such as 9999-12-31 first.`);
  switch (code.split('_')[1]) {
    case 'BUSY':
      return wrap(
        'BUSY',
        `Another process is using ${database}, and did not finish in time. Try again, or raise --timeout.`,
      );
    case 'NOTADB':
      return wrap(
        'NOT_A_DATABASE',
        `${database} is not a SQLite database. To query a data file, name it without --db.`,
      );
    case 'CORRUPT':
      return wrap('NOT_A_DATABASE', `${database} is damaged: ${escapeControls(message)}.`);
    case 'FULL':
      return wrap(
        'DISK_FULL',
        `The disk that holds ${database}, or the temporary folder, is full. Nothing was changed.`,
      );
    case 'IOERR':
      return wrap(
        'FILE_ERROR',
        `Cannot read or write ${database}, or the temporary folder (${code}). Is the disk full?`,
      );
    case 'READONLY':
      return wrap('READ_ONLY', `Cannot write to ${database}: it is read-only.`);
    case 'CANTOPEN':
      return wrap('FILE_ERROR', `Cannot open ${database}. Check the path and its permissions.`);
    default:
      return wrap('ENGINE_ERROR', `SQLite failed: ${escapeControls(message)}.`);
  }
}

export function isSqliteError(error: unknown): boolean {
  return codeOf(error) !== undefined;
}

/** As `quote()` writes it, inside a message that has quoted it again. */
function valueQuoted(rest: string): unknown {
  const written = rest.slice(0, -1).replaceAll("''", "'");
  if (written.startsWith("'")) return written.slice(1, -1).replaceAll("''", "'");
  return Number.isNaN(Number(written)) ? written : Number(written);
}
