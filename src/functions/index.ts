import { notInCore } from '../common/errors.js';
import { aggregate } from './aggregate.js';
import { ARITHMETIC } from './arithmetic.js';
import { BUCKET_FUNCTIONS } from './buckets.js';
import { CALENDAR } from './calendar.js';
import { cast, EPOCH_CASTS } from './cast.js';
import { CHOICES } from './choice.js';
import { COMPARISONS } from './comparison.js';
import { dateAddInZone } from './date-add-in-zone.js';
import { formatDate } from './format-date.js';
import { FRAME_FUNCTIONS } from './frames.js';
import { ANYTHING, type ScalarFunction } from './function.js';
import { jsonField } from './json.js';
import { LIST_FUNCTIONS } from './lists.js';
import { localTime } from './local-time.js';
import { LOGIC } from './logic.js';
import { MATCHING } from './matching.js';
import { MATHS } from './maths.js';
import { TEXT_FUNCTIONS } from './text.js';
import { today } from './today.js';
import { WINDOW_FUNCTIONS } from './window.js';

/** Holds a function's name until `addFunctions` supplies it. */
function absent(spelling: string): ScalarFunction<string> {
  const refuse = (): never => {
    throw notInCore(spelling);
  };
  return { spelling, takes: [ANYTHING], count: [1, Infinity], gives: refuse, sql: refuse };
}

const ENTRIES = {
  ...COMPARISONS,
  ...LOGIC,
  ...ARITHMETIC,
  ...MATHS,
  ...CHOICES,
  ...MATCHING,
  regexpMatches: absent('regexp_matches'),
  regexpExtract: absent('regexp_extract'),
  regexpReplace: absent('regexp_replace'),
  ...TEXT_FUNCTIONS,
  ...LIST_FUNCTIONS,
  ...BUCKET_FUNCTIONS,
  ...CALENDAR,
  ...WINDOW_FUNCTIONS,
  ...FRAME_FUNCTIONS,
  localTime,
  dateAddInZone,
  formatDate,
  today,
  cast,
  ...EPOCH_CASTS,
  jsonField,
  aggregate,
};

export type Operator = keyof typeof ENTRIES;

/** The operators that have their own grammar. */
export type SpecialForm = {
  [Name in Operator]: (typeof ENTRIES)[Name]['spelling'] extends null ? Name : never;
}[Operator];

export const FUNCTIONS: Readonly<Record<Operator, ScalarFunction>> = ENTRIES;

export function addFunctions(functions: Partial<typeof FUNCTIONS>): void {
  Object.assign(ENTRIES, functions);
}

export function functionOf({ operator }: { readonly operator: string }): ScalarFunction {
  return FUNCTIONS[operator as Operator];
}
