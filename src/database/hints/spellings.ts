/** The ways in which two texts differ although a person reads them as one. */

const SPELLINGS = [
  { difference: 'spaces', plain: (text: string) => text.trim(), remedy: (key: string) => `trim(${key})` },
  { difference: 'letter case', plain: (text: string) => text.toLowerCase(), remedy: (key: string) => `lower(${key})` },
  { difference: 'spaces and letter case', plain: folded, remedy: (key: string) => `lower(trim(${key}))` },
  { difference: 'leading zeros', plain: withoutZeros, remedy: (key: string) => `cast(${key} as integer)` },
];

export type Spelling = (typeof SPELLINGS)[number];

export function folded(text: string): string {
  return text.trim().toLowerCase();
}

export function withoutZeros(text: string): string {
  return /^\s*\d+\s*$/.test(text) ? text.trim().replace(/^0+(?=\d)/, '') : text;
}

export function spellingBetween(one: string, other: string): Spelling | undefined {
  return one === other ? undefined : SPELLINGS.find(({ plain }) => plain(one) === plain(other));
}
