import * as v from 'valibot';
import type { Combiner } from '../aggregates/combiner.js';
import { aggregate, type NamedRequest, request } from '../aggregates/plan.js';
import { COMBINERS, combinerNamed } from '../aggregates/registry.js';
import { invalid, nameList } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { namesOf } from '../plan/columns.js';
import type { AggregatePlan, NamedMeasure } from '../plan/nodes.js';
import { cannotSave, names, unlessEmpty } from './format.js';
import { type SavedKind, savedKind, stepForm } from './step-form.js';

/** Any other fields belong to the combiner. */
const field = v.looseObject({
  as: v.string(),
  combine: v.picklist(namesOf(COMBINERS)),
  column: v.optional(v.string()),
  where: v.optional(v.string()),
  oncePer: v.optional(v.pipe(names, v.minLength(1))),
});

type Field = v.InferOutput<typeof field>;

export const aggregateKind: SavedKind<AggregatePlan> = savedKind(
  stepForm(
    'aggregate',
    {
      by: v.optional(names),
      fields: v.optional(v.array(field)),
      withoutDefaults: v.optional(v.boolean()),
      level: v.optional(v.string()),
    },
    ({ by = [], fields = [], withoutDefaults, level }, { input }) =>
      aggregate(input, nameList(by), fields.map(readField), !withoutDefaults, level),
  ),
  ({ keys, measures, defaults, groupingSets, columns }) => ({
    by: unlessEmpty(keys),
    fields: unlessEmpty(measures.map(writeField)),
    withoutDefaults: (keys.length === 0 && !defaults) || undefined,
    level: groupingSets && columns.at(-1)?.name,
  }),
);

function readField({ as, combine, where, oncePer, ...own }: Field): NamedRequest {
  const combiner = combinerNamed(combine);
  const inputs = combiner.canTakeRows && own.column === undefined ? [] : inputFields(combiner);
  const lacking = inputs.find((name) => own[name] === undefined);
  if (lacking) throw invalid(`A ${combine} field needs a ${quote(lacking)}.`);
  const known = [...inputFields(combiner), ...Object.keys(combiner.options ?? {})];
  const unknown = Object.keys(own).find((name) => !known.includes(name));
  if (unknown !== undefined) throw invalid(`A ${combine} field takes no ${quote(unknown)}.`);
  return {
    ...request(
      combiner,
      inputs.map((name) => own[name]),
      own,
    ),
    name: as,
    ...(where !== undefined && { where }),
    ...(oncePer && { oncePer: nameList(oncePer) }),
  };
}

function writeField({ name, combiner, columns, options, fn, where, oncePer }: NamedMeasure): Field {
  if (fn) throw cannotSave('has a CombineFn, which is code,');
  const inputs = inputFields(combinerNamed(combiner)).map((input, index) => [input, columns[index]]);
  return {
    as: name,
    combine: combiner,
    ...Object.fromEntries(inputs),
    ...options,
    where,
    oncePer: oncePer && [...oncePer],
  };
}

function inputFields({ second }: Combiner): string[] {
  return second ? ['column', second.field] : ['column'];
}
