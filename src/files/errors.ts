import { KeyfoldError, messageOf } from '../common/errors.js';

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'a part of the path is not a folder',
  EISDIR: 'it is a folder, not a file',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the file would be too large, as if the disk were full',
};

/** Whether a system call failed, or Node refused the path or the access to it. */
export function isSystemError(error: unknown): boolean {
  const { syscall, code } = Object(error);
  return syscall !== undefined || /^(?:E[A-Z]+|ERR_ACCESS_DENIED|ERR_INVALID_ARG_VALUE)$/.test(String(code));
}

/** Describes a system error after what was being done, such as `Cannot read sales.csv`. */
export function fileError(doing: string, error: unknown): KeyfoldError {
  if (error instanceof KeyfoldError) return error;
  const code = String(Object(error).code);
  const isFull = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(code);
  return new KeyfoldError(isFull ? 'DISK_FULL' : 'FILE_ERROR', `${doing}: ${CAUSES[code] ?? messageOf(error)}.`, {
    cause: error,
  });
}
