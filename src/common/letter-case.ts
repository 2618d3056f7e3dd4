/** Changes the case of any letter of Unicode. SQLite's own functions handle only ASCII. */

export const CASE_OF_LETTER = {
  // İ would become two characters.
  lower: (letter: string): string => (letter === 'İ' ? 'i' : letter.toLowerCase()),
  upper: (letter: string): string =>
    [...letter.toUpperCase()].length === 1 || letter === 'ß' ? letter.toUpperCase() : letter,
};

/** The functions to register, with their SQL names. They convert letter by letter, as the fallback SQL does. */
export const CASE_FUNCTIONS = Object.entries(CASE_OF_LETTER).map(([name, change]) => ({
  name: `keyfold_${name}`,
  run: (text: unknown): unknown => (typeof text === 'string' ? Array.from(text, change).join('') : text),
}));
