/**
 * Some databases cannot be read without writing: one in WAL mode needs a writable folder, and one whose writer was killed must be
 * rolled back first. A user who may not write reads a copy, with the journal or the WAL, from which SQLite recovers what was committed.
 */
import { existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { KeyfoldError } from '../../../common/errors.js';
import { escapeControls } from '../../../common/wording.js';
import { withDescriptor } from '../../../files/descriptors.js';
import { fileError } from '../../../files/errors.js';
import { statsOf, targetOf } from '../../../files/identity.js';
import { copyContent } from '../../../files/whole-file.js';

const ENDINGS = ['', '-journal', '-wal'];

/** Returns the path of the copy. */
export function copyDatabase(path: string, folder: string): string {
  // SQLite keeps the journal beside the file itself, and not beside a link to it.
  const [original, copy] = [targetOf(path), join(folder, 'copy.db')];
  const versions = (): string =>
    ENDINGS.map((ending) => statsOf(original + ending))
      .map((stats) => `${stats?.ino}:${stats?.size}:${stats?.ctimeNs}`)
      .join();
  const before = versions();
  for (const ending of ENDINGS.filter((each) => existsSync(original + each))) {
    try {
      withDescriptor(original + ending, (descriptor) => copyContent(descriptor, openSync(copy + ending, 'w')));
    } catch (error) {
      throw fileError(`Cannot copy ${escapeControls(original + ending)} to the temporary folder to read it`, error);
    }
  }
  // No lock keeps writers out meanwhile.
  if (versions() !== before)
    throw new KeyfoldError('BUSY', `Another process wrote to ${escapeControls(path)} while it was read. Try again.`);
  return copy;
}
