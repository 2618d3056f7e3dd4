/**
 * A spreadsheet runs a cell that starts like a formula, so writers put an apostrophe before it. Reading takes one
 * apostrophe off again. Text that only looks guarded is therefore guarded too, and comes back as it was.
 */

/** Other writers also guard a signed number, as in `'-12.50`. */
const GUARDED = /^'+(?:[\t\r]|\s*[=@+-])/;

/** A signed number, or a lone sign, a spreadsheet only shows. */
const FORMULA = /^(?:[\t\r]|\s*(?:[=@]|[+-](?![\d.,]*$)))/;

export function isGuarded(cell: string): boolean {
  return cell.startsWith("'") && GUARDED.test(cell);
}

export function guard(text: string): string {
  return FORMULA.test(text) || isGuarded(text) ? `'${text}` : text;
}
