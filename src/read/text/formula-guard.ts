/**
 * A spreadsheet runs a cell that starts like a formula, so writers put an apostrophe before it. Reading takes one
 * apostrophe off again. Text that only looks guarded is therefore guarded too, and comes back as it was.
 */

/** Other writers also guard a signed number, as in `'-12.50`. */
const GUARDED = /^'+(?:[\t\r]|\s*[=@+-])/;

/** A signed number, or a lone sign, a spreadsheet only shows. */
const FORMULA = /^(?:[\t\r]|\s*(?:[=@]|[+-](?![\d.,]*$)))/;

function isGuarded(cell: string): boolean {
  return cell.startsWith("'") && GUARDED.test(cell);
}

/** Of many cells at once, as a file has them. */
export function mayHaveGuards(text: string): boolean {
  return text.includes("'") || text.includes('="');
}

/** The cell without its guard, if it has one. Other writers keep a code's zeros by making it a formula, as `="001"`. */
export function unguarded(cell: string): string | undefined {
  return isGuarded(cell) ? cell.slice(1) : cell.startsWith('="') ? /^="([^"]*)"$/.exec(cell)?.[1] : undefined;
}

export function guard(text: string): string {
  return FORMULA.test(text) || isGuarded(text) ? `'${text}` : text;
}
