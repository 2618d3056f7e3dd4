import * as v from 'valibot';
import { nameList } from '../common/arguments.js';
import { applyBounds, normalize } from '../dsl/normalize-plans.js';
import type { NormalizePlan } from '../plan/nodes.js';
import { names, nested, renames, unlessEmpty } from './format.js';
import { renamesIn, type SavedKind, stepForm } from './step-form.js';

const shared = { range: v.optional(v.strictTuple([v.number(), v.number()])), rename: renames };

const byOwnBounds = stepForm(
  'normalize',
  { by: v.optional(names), columns: names, method: v.optional(v.string()), ...shared },
  (saved, { input }) =>
    normalize(input, nameList(saved.by ?? []), nameList(saved.columns), { ...saved, names: renamesIn(saved.rename) }),
);

const using = stepForm(
  'normalizeUsing',
  { ...shared, clip: v.optional(v.boolean()), bounds: nested },
  (saved, { input, pipeline }) =>
    applyBounds(input, pipeline('bounds', saved.bounds), false, { ...saved, names: renamesIn(saved.rename) }),
);

const inverted = stepForm('normalizeInverse', { ...shared, bounds: nested }, (saved, { input, pipeline }) =>
  applyBounds(input, pipeline('bounds', saved.bounds), true, { ...saved, names: renamesIn(saved.rename) }),
);

export const normalizeKind: SavedKind<NormalizePlan> = {
  forms: [byOwnBounds, using, inverted],
  write({ method, bounds, ownBounds, scales, inverse, clip, range: [low, high] }, pipelineOf) {
    const named = scales.map(({ column, as }) => ({ column: inverse ? column.slice('norm_'.length) : column, as }));
    const rename = unlessEmpty(named.filter(({ column, as }) => as !== `${inverse ? 'denorm' : 'norm'}_${column}`));
    const range: [number, number] | undefined = low === 0 && high === 1 ? undefined : [low, high];
    if (ownBounds)
      return byOwnBounds.with({
        by: unlessEmpty(bounds.keys),
        columns: named.map(({ column }) => column),
        method: method === 'minmax' ? undefined : method,
        range,
        rename,
      });
    if (inverse) return inverted.with({ range, rename, bounds: pipelineOf(bounds) });
    return using.with({ range, clip: clip || undefined, rename, bounds: pipelineOf(bounds) });
  },
};
