/** Indexes the functions by their spellings, for the parser. */
import { FUNCTIONS, type Operator } from '../functions/index.js';

export type Called = Exclude<Operator, 'cast'>;

const SPELLINGS = Object.entries(FUNCTIONS).map(([operator, { spelling }]) => ({
  operator: operator as Called,
  spelling,
}));

export const BY_SIGN: ReadonlyMap<string, { readonly operator: Called; readonly binding: number }> = new Map(
  SPELLINGS.flatMap(({ operator, spelling }) =>
    spelling && typeof spelling === 'object'
      ? spelling.signs.map((sign) => [sign, { operator, binding: spelling.binding }])
      : [],
  ),
);

export const FUNCTION_NAMES = [
  ...new Set(SPELLINGS.map(({ spelling }) => spelling).filter((each) => typeof each === 'string')),
];

/** If two functions share a name, the type of the first operand tells them apart. */
export function functionsNamed(name: string): Called[] {
  return SPELLINGS.filter(({ spelling }) => spelling === name.toLowerCase()).map(({ operator }) => operator);
}
