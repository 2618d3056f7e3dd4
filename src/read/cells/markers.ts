/** `\N` is what MySQL and PostgreSQL dump, and `..` what statistics offices print. */
const MISSING = /^\s*(?:na|n\/a|nan|null|none|#n\/a|\\N|[-–—]{1,2}|\.{1,3}|[:…]|)\s*$/i;

/** Whether the text means "missing" in a column of numbers, dates or booleans. In text, `NA` is Namibia. */
export function isMissingMarker(text: string): boolean {
  return text.length < 12 && MISSING.test(text);
}

export function parseBoolean(text: string): boolean | undefined {
  const word = text.length < 12 ? text.trim().toLowerCase() : '';
  return word === 'true' || (word === 'false' ? false : undefined);
}
