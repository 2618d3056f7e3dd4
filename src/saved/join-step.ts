/** Every kind of join is saved as one step, `join`. */

import * as v from 'valibot';
import { type AnyJoinRequest, anyJoin } from '../dsl/join.js';
import { isCall } from '../functions/call.js';
import { fixedText } from '../functions/function.js';
import { callsIn } from '../plan/expressions.js';
import {
  type AsOfJoinPlan,
  EXPECTATIONS,
  type Expectation,
  JOIN_TYPES,
  type JoinPlan,
  type JoinType,
  type Plan,
} from '../plan/nodes.js';
import { nested, renames, type SavedPipeline, unlessEmpty } from './format.js';
import { renamesIn, type SavedKind, stepForm } from './step-form.js';

const pair = v.strictObject({ left: v.string(), right: v.string() });

const form = stepForm(
  'join',
  {
    type: v.optional(v.picklist(JOIN_TYPES)),
    expect: v.optional(v.picklist(EXPECTATIONS)),
    matchMissing: v.optional(v.boolean()),
    on: v.array(pair),
    asOf: v.optional(v.strictObject({ ...pair.entries, timeZone: v.optional(v.string()) })),
    indicator: v.optional(v.string()),
    rename: renames,
    with: nested,
  },
  ({ on, rename, with: saved, ...options }, { input, pipeline, isGone }) => {
    const other = pipeline('with', saved);
    const renames = renamesIn(rename?.filter(({ column }) => !isGone(other, column)));
    return anyJoin(input, { ...options, other, keys: on, renames });
  },
);

type SavedJoin = Pick<JoinPlan, 'other' | 'keys' | 'added' | 'matchMissing'> &
  Pick<AnyJoinRequest, 'type' | 'asOf'> & {
    readonly expect?: Expectation | undefined;
    readonly indicator?: string | undefined;
  };

export function writeJoin(
  { type, expect, keys, asOf, indicator, matchMissing, added, other }: SavedJoin,
  pipelineOf: (plan: Plan) => SavedPipeline,
): object {
  return form.with({
    type,
    expect,
    on: [...keys],
    asOf,
    indicator,
    matchMissing: matchMissing && undefined,
    rename: unlessEmpty(added.filter(({ column, as }) => column !== as)),
    with: pipelineOf(other),
  });
}

export const joinKind: SavedKind<JoinPlan> = {
  forms: [form],
  write: (plan, pipelineOf) =>
    writeJoin({ ...plan, type: plan.hasDefaultType ? undefined : (plan.type as JoinType) }, pipelineOf),
};

export const asOfJoinKind: SavedKind<AsOfJoinPlan> = {
  forms: [],
  write(plan, pipelineOf) {
    const zone = callsIn(plan.condition).find((each) => isCall(each, 'localTime'))?.operands[1];
    const type = plan.hasDefaultType ? undefined : plan.type;
    return writeJoin({ ...plan, type, asOf: { ...plan.asOf, timeZone: zone && fixedText(zone) } }, pipelineOf);
  },
};
