import { readFile } from 'node:fs/promises';
import { at } from '../common/errors.js';
import { escapeControls } from '../common/wording.js';
import { refuseDatabase } from '../files/databases.js';
import { fileError } from '../files/errors.js';
import { type Collection, parseQuery } from '../index.js';

/** Reads a file without the byte-order mark and the carriage returns that editors and git add on Windows. */
export async function readText(path: string): Promise<string> {
  refuseDatabase(path);
  try {
    return (await readFile(path, 'utf8')).replace(/^\ufeff/, '').replaceAll('\r\n', '\n');
  } catch (error) {
    throw fileError(`Cannot read ${escapeControls(path)}`, error);
  }
}

export function readSavedQuery(path: string, text: string): Collection {
  return at(escapeControls(path), () => parseQuery(text));
}
