/**
 * On POSIX systems a file's locks belong to the process, and closing any descriptor of the file drops them all. Other processes then
 * take a live database for unused, and delete its WAL. So a file that may be a database is read through a descriptor that is open.
 */
import { closeSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { identityOf, statsOf, tryFileSystem } from './identity.js';

/** Lists this process's open descriptors of the file. Windows lists none, and its locks belong to each handle. */
export function descriptorsOf(path: string): number[] {
  if (!statsOf(path)?.isFile()) return [];
  const [identity, all] = [identityOf(path), tryFileSystem(() => readdirSync('/dev/fd').map(Number)) ?? []];
  return all.filter((each) => identityOf(each) === identity).sort((a, b) => a - b);
}

/** Only Linux reports this. */
export function holdsLock(descriptor: number): boolean {
  return /^lock:.* POSIX /m.test(tryFileSystem(() => readFileSync(`/proc/self/fdinfo/${descriptor}`, 'latin1')) ?? '');
}

/** Calls `read` with a descriptor, and drops no lock. Others may share it, so read only at explicit positions. */
export function withDescriptor<Result>(path: string, read: (descriptor: number) => Result): Result {
  const identity = identityOf(path);
  for (const descriptor of descriptorsOf(path)) {
    try {
      const result = read(descriptor);
      // Another thread may have closed it meanwhile.
      if (identityOf(descriptor) === identity) return result;
    } catch (error) {
      // The descriptor has been closed, or is open only for writing.
      if (Object(error).code !== 'EBADF') throw error;
    }
  }
  return withNewDescriptor(path, read);
}

/** Use this only for a file that this process has not locked. */
export function withNewDescriptor<Result>(path: string, read: (descriptor: number) => Result): Result {
  const descriptor = openSync(path, 'r');
  try {
    return read(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
