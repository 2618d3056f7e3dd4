/** These character codes are plain constants, so that the bundler can inline them in the scanners' loops. */
export const TAB = 9;
export const LINE_FEED = 10;
export const RETURN = 13;
export const SPACE = 32;
export const QUOTE = 34;
export const APOSTROPHE = 39;
export const PLUS = 43;
export const COMMA = 44;
export const MINUS = 45;
export const POINT = 46;
export const ZERO = 48;
export const NINE = 57;
export const COLON = 58;
export const EQUALS = 61;
export const CAPITAL_T = 84;
export const CAPITAL_Z = 90;
export const OPEN_ARRAY = 91;
export const BACKSLASH = 92;
export const CLOSE_ARRAY = 93;
export const LETTER_E = 101;
export const LETTER_M = 109;
export const OPEN_OBJECT = 123;
export const CLOSE_OBJECT = 125;
/** The bit that makes a letter lower case. */
export const LOWER_CASE = 32;

export function isDigit(code: number): boolean {
  return code >= ZERO && code <= NINE;
}
