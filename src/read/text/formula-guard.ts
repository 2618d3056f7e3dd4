/**
 * A spreadsheet runs a cell that starts like a formula, so writers put an apostrophe before it. Reading takes one
 * apostrophe off again. Text that only looks guarded is therefore guarded too, and comes back as it was.
 */

/** Other writers also guard a signed number, as in `'-12.50`. */
const GUARDED = /^'+(?:[\t\r]|\s*[=@+-])/;

/** A spreadsheet only displays a signed number or a lone sign, so those need no guard. */
const FORMULA = /^(?:[\t\r]|\s*(?:[=@]|[+-](?![\d.,]*$)))/;

function isGuarded(cell: string): boolean {
  return cell.startsWith("'") && GUARDED.test(cell);
}

/** A quick test on the raw text of many cells. */
export function mayHaveGuards(text: string): boolean {
  return text.includes("'") || text.includes('="');
}

/** Returns the cell without its guard, if it has one. Some writers keep a code's zeros with a formula: `="001"`. */
export function unguarded(cell: string): string | undefined {
  return isGuarded(cell) ? cell.slice(1) : cell.startsWith('="') ? /^="([^"]*)"$/.exec(cell)?.[1] : undefined;
}

export function guard(text: string): string {
  return FORMULA.test(text) || isGuarded(text) ? `'${text}` : text;
}
