import { KeyfoldError } from '../common/errors.js';
import { grouped } from '../common/wording.js';

/** These limits are well above real use. They keep a damaged or hostile file from taking all time or memory. */
export const LIMITS = {
  /** This is SQLite's own limit. */
  columns: 2000,
  /** Empty fields count too, and a spreadsheet may pad each row to its 16,384 columns. */
  recordFields: 20_000,
  recordCharacters: 32_000_000,
  /** The limit applies to JSON and XML. */
  depth: 100,
  xmlAttributes: 1000,
  workbookBytes: 4_000_000_000,
  /** A workbook's texts are held in memory while its sheet streams. */
  workbookTextBytes: 500_000_000,
} as const;

export function overLimit(place: string, what: string, limit: number, unit: string): KeyfoldError {
  return new KeyfoldError('LIMIT_EXCEEDED', `${place}: ${what} is over the limit of ${grouped(limit)} ${unit}.`);
}
