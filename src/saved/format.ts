/**
 * This is version 1 of the saved form of a pipeline. Every later release must read what it accepts. Ordered things are
 * arrays, because objects reorder keys such as "2024".
 */

import * as v from 'valibot';
import { KeyfoldError } from '../common/errors.js';
import { escapeControls } from '../common/wording.js';
import { SCALAR_TYPES, type Scalar, type ScalarType } from '../plan/types.js';
import { scalarFromText } from '../plan/values.js';

export const SAVED_QUERY_VERSION = 1;

export const names = v.array(v.string());
export const value = v.union(
  [v.string(), v.number(), v.boolean(), v.null()],
  'Expected text, a number, a boolean or null',
);
const column = { name: v.string(), type: v.string(), untyped: v.optional(v.boolean()) };
const columns = v.pipe(v.array(v.strictObject(column)), v.nonEmpty('Expected a column'));
const tableColumns = v.pipe(
  v.array(v.strictObject({ ...column, enum: v.optional(names) })),
  v.nonEmpty('Expected a column'),
);
export const renames = v.optional(v.array(v.strictObject({ column: v.string(), as: v.string() })));

/** A nested pipeline is checked when it is reached, so that its errors can give its path. */
export const nested = v.unknown();

export const TABLE = v.strictObject({ table: v.string(), columns: tableColumns });
export const VALUES = v.strictObject({ columns, values: v.array(v.array(value)) });
export const CO_GROUP = v.strictObject({
  by: names,
  coGroup: v.array(v.strictObject({ as: v.string(), column: v.string(), of: nested })),
});

export const FLATTEN = v.strictObject({ flatten: v.array(nested) });

export const PIPELINE = v.strictObject({ from: v.looseObject({}), steps: v.optional(v.array(nested)) });

export const SAVED_QUERY = v.strictObject({
  keyfold: v.literal(SAVED_QUERY_VERSION),
  description: v.optional(v.string()),
  parameters: v.optional(
    v.array(v.strictObject({ name: v.string(), type: v.picklist(SCALAR_TYPES), default: v.optional(value) })),
  ),
  ...PIPELINE.entries,
});

export type SavedValue = v.InferOutput<typeof value>;

export interface SavedPipeline {
  readonly from: v.InferOutput<typeof TABLE | typeof VALUES | typeof CO_GROUP | typeof FLATTEN>;
  readonly steps: readonly object[];
}

export function check<Shape extends v.GenericSchema>(shape: Shape, saved: unknown): v.InferOutput<Shape> {
  const result = v.safeParse(shape, saved, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = v.getDotPath(issue);
  const message =
    issue.expected === 'never'
      ? 'There is no such field'
      : issue.received === 'undefined'
        ? 'It is missing'
        : issue.message;
  throw badQuery(escapeControls(`${path ? `"${path}": ` : ''}${message}.`));
}

export function badQuery(message: string): KeyfoldError {
  return new KeyfoldError('INVALID_SAVED_QUERY', message);
}

export function unlessEmpty<Item>(items: readonly Item[]): Item[] | undefined {
  return items.length > 0 ? [...items] : undefined;
}

export function cannotSave(reason: string): KeyfoldError {
  return new KeyfoldError('UNSUPPORTED', `A pipeline that ${reason} cannot be saved as JSON.`);
}

/** JSON has no exact large integers and no infinities, so they are saved as text. */
export function savedValue(value: Scalar): SavedValue {
  return typeof value === 'bigint' || value === Infinity || value === -Infinity ? String(value) : value;
}

export function readValue<Saved extends SavedValue | undefined>(value: Saved, type: ScalarType): Saved | Scalar {
  return typeof value === 'string' ? scalarFromText(value, type) : value;
}
