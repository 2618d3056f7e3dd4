/** What went wrong, in a form that programs can rely on. Messages may be reworded; codes stay. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_EXPRESSION'
  | 'INVALID_SAVED_QUERY'
  | 'UNKNOWN_COLUMN'
  | 'UNKNOWN_TABLE'
  | 'NAME_COLLISION'
  | 'TYPE_MISMATCH'
  | 'SCHEMA_MISMATCH'
  | 'MISSING_PARAMETER'
  | 'INTEGER_OVERFLOW'
  | 'JOIN_MISMATCH'
  | 'CONFLICTING_VALUES'
  | 'TABLE_EXISTS'
  | 'BAD_INPUT'
  | 'LIMIT_EXCEEDED'
  | 'FILE_ERROR'
  | 'NOT_A_DATABASE'
  | 'NEWER_FORMAT'
  | 'BUSY'
  | 'DISK_FULL'
  | 'READ_ONLY'
  | 'OUT_OF_SCOPE'
  | 'CLOSED'
  | 'MISSING_DRIVER'
  | 'CONNECTION_ERROR'
  | 'UNSUPPORTED'
  | 'ENGINE_ERROR';

/**
 * Every failure that keyfold reports.
 *
 * @example
 * if (error instanceof KeyfoldError && error.code === 'TABLE_EXISTS') await db.drop('sales');
 */
export class KeyfoldError extends Error {
  override readonly name = 'KeyfoldError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function hasCode(error: unknown, ...codes: readonly ErrorCode[]): error is KeyfoldError {
  return error instanceof KeyfoldError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Runs `work`, and says where it failed if it does. Only keyfold's own errors are reworded; their code stays. */
export function at<Result>(place: string | (() => string), work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof KeyfoldError)) throw error;
    const where = typeof place === 'string' ? place : place();
    throw new KeyfoldError(error.code, `${where}: ${error.message}`, { cause: error.cause });
  }
}

export function notInCore(what: string): KeyfoldError {
  return new KeyfoldError(
    'UNSUPPORTED',
    `To stay small, keyfold/core leaves out ${what}. Import from 'keyfold' instead.`,
  );
}
