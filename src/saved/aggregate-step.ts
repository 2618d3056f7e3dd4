import * as v from 'valibot';
import { aggregate, type NamedRequest, request } from '../aggregates/plan.js';
import { COMBINERS, combinerNamed } from '../aggregates/registry.js';
import { invalid, nameList } from '../plan/arguments.js';
import { namesOf } from '../plan/columns.js';
import type { AggregatePlan, NamedMeasure } from '../plan/nodes.js';
import { quote } from '../plan/wording.js';
import { cannotSave, names, unlessEmpty } from './format.js';
import { type SavedKind, savedKind, stepForm } from './step-form.js';

/** Any other fields are its combiner's own. */
const field = v.looseObject({
  as: v.string(),
  combine: v.picklist(namesOf(COMBINERS)),
  column: v.optional(v.string()),
});

type Field = v.InferOutput<typeof field>;

export const aggregateKind: SavedKind<AggregatePlan> = savedKind(
  stepForm(
    'aggregate',
    { by: v.optional(names), fields: v.optional(v.array(field)), withoutDefaults: v.optional(v.boolean()) },
    ({ by = [], fields = [], withoutDefaults }, { input }) =>
      aggregate(input, nameList(by), fields.map(readField), !withoutDefaults),
  ),
  ({ keys, measures, defaults }) => ({
    by: unlessEmpty(keys),
    fields: unlessEmpty(measures.map(writeField)),
    withoutDefaults: (keys.length === 0 && !defaults) || undefined,
  }),
);

function readField({ as, combine, column, ...options }: Field): NamedRequest {
  const combiner = combinerNamed(combine);
  if (column === undefined && !combiner.canTakeRows) throw invalid(`A ${combine} field needs a "column".`);
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(combiner.options ?? {}, name));
  if (unknown !== undefined) throw invalid(`A ${combine} field takes no ${quote(unknown)}.`);
  return { ...request(combiner, column === undefined ? [] : [column], options), name: as };
}

function writeField({ name, combiner, columns: [column], options, fn }: NamedMeasure): Field {
  if (fn) throw cannotSave('has a CombineFn, which is code,');
  return { as: name, combine: combiner, column, ...options };
}
