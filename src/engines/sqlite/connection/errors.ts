import { KeyfoldError, messageOf } from '../../../common/errors.js';
import { escapeControls } from '../../../common/wording.js';
import { MAX_COLUMNS } from '../../../compile/dialects/sqlite.js';
import { OUT_OF_RANGE } from '../../../functions/calendar.js';
import { closed, notJson, past64Bits, tooManyColumns, violationError } from '../../errors.js';

/** Describes a driver's error plainly. Any other, such as one from a user's CombineFn, passes unchanged. */
export function translateError(error: unknown, database: string): unknown {
  if (error instanceof KeyfoldError) return error;
  const message = messageOf(error);
  const code = String(Object(error).code);
  const wrap = (own: KeyfoldError['code'], text: string): KeyfoldError => new KeyfoldError(own, text, { cause: error });

  if (/connection is not open|driver has already been destroyed/.test(message)) return closed();
  if (/connection is busy|table is locked/.test(message)) {
    return wrap(
      'BUSY',
      'This cannot be done while a stream is open on the same connection. Finish the stream, or leave its loop, first.',
    );
  }
  if (!code.startsWith('SQLITE_')) return error;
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
    return tooManyColumns('SQLite', MAX_COLUMNS, error);
  if (/^Expression tree is too large|^at most 64 tables|^too many SQL variables|^Recursion limit/.test(message))
    return wrap(
      'LIMIT_EXCEEDED',
      `The pipeline is too large for one SQLite statement (${message}). Save a part of it as a table, and go on from there.`,
    );
  if (/^no such function: (?:median|percentile_cont)/.test(message))
    return wrap('UNSUPPORTED', "This SQLite was built without Median and Quantile. Upgrade the app's better-sqlite3.");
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
  return String(Object(error).code).startsWith('SQLITE_');
}

/** As `quote()` writes it, inside a message that has quoted it again. */
function valueQuoted(rest: string): unknown {
  const written = rest.slice(0, -1).replaceAll("''", "'");
  if (written.startsWith("'")) return written.slice(1, -1).replaceAll("''", "'");
  return Number.isNaN(Number(written)) ? written : Number(written);
}
