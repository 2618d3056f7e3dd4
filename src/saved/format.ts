/**
 * The saved form of a pipeline, version 1. Every later release must read what this accepts.
 * Ordered things are arrays, because objects reorder keys such as "2024".
 */
import * as v from 'valibot';
import { SCALAR_TYPES } from '../plan/types.js';

export const SAVED_QUERY_VERSION = 1;

const names = v.array(v.string());
const value = v.union([v.string(), v.number(), v.boolean(), v.null()], 'Expected text, a number, a boolean or null');
const columns = v.pipe(
  v.array(v.strictObject({ name: v.string(), type: v.string() })),
  v.nonEmpty('Expected a column'),
);
const renames = v.optional(v.array(v.strictObject({ column: v.string(), as: v.string() })));
const range = v.optional(v.strictTuple([v.number(), v.number()]));

/** Checked when it is reached, so that its errors can say where it stands. */
const nested = v.unknown();

const field = v.strictObject({
  as: v.string(),
  combine: v.picklist(['count', 'countDistinct', 'sum', 'mean', 'min', 'max', 'list']),
  column: v.optional(v.string()),
  type: v.optional(v.picklist(['integer', 'bigint', 'real'])),
});

export const STEP = v.variant('step', [
  v.strictObject({ step: v.literal('filter'), where: v.string() }),
  v.strictObject({ step: v.literal('derive'), columns: names }),
  v.strictObject({ step: v.literal('select'), columns: names }),
  v.strictObject({
    step: v.literal('orderBy'),
    by: v.array(v.strictObject({ column: v.string(), direction: v.optional(v.picklist(['asc', 'desc'])) })),
  }),
  v.strictObject({ step: v.literal('limit'), count: v.number() }),
  v.strictObject({
    step: v.literal('join'),
    type: v.optional(v.picklist(['inner', 'left'])),
    on: v.array(v.strictObject({ left: v.string(), right: v.string() })),
    rename: renames,
    with: nested,
  }),
  v.strictObject({
    step: v.literal('aggregate'),
    by: v.optional(names),
    fields: v.optional(v.array(field)),
    withoutDefaults: v.optional(v.boolean()),
  }),
  v.strictObject({
    step: v.literal('top'),
    keep: v.picklist(['largest', 'smallest']),
    count: v.number(),
    column: v.string(),
    by: v.optional(names),
  }),
  v.strictObject({ step: v.literal('normalize'), by: v.optional(names), columns: names, range, rename: renames }),
  v.strictObject({
    step: v.literal('normalizeUsing'),
    range,
    clip: v.optional(v.boolean()),
    rename: renames,
    bounds: nested,
  }),
  v.strictObject({ step: v.literal('normalizeInverse'), range, rename: renames, bounds: nested }),
]);

export const TABLE = v.strictObject({ table: v.string(), columns });
export const VALUES = v.strictObject({ columns, values: v.array(v.array(value)) });
export const CO_GROUP = v.strictObject({
  by: names,
  coGroup: v.array(v.strictObject({ as: v.string(), column: v.string(), of: nested })),
});

export const PIPELINE = v.strictObject({ from: v.looseObject({}), steps: v.optional(v.array(nested)) });

export const SAVED_QUERY = v.strictObject({
  keyfold: v.literal(SAVED_QUERY_VERSION),
  description: v.optional(v.string()),
  parameters: v.optional(
    v.array(v.strictObject({ name: v.string(), type: v.picklist(SCALAR_TYPES), default: v.optional(value) })),
  ),
  ...PIPELINE.entries,
});

export type SavedStep = v.InferOutput<typeof STEP>;
export type SavedValue = v.InferOutput<typeof value>;

export interface SavedPipeline {
  readonly from: v.InferOutput<typeof TABLE | typeof VALUES | typeof CO_GROUP>;
  readonly steps: readonly SavedStep[];
}
