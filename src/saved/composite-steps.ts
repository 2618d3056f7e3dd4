/** A composite is saved as its request, and expanded again when it is read. */

import * as v from 'valibot';
import { nameList } from '../common/arguments.js';
import { describe } from '../dsl/describe.js';
import { fill } from '../dsl/fill.js';
import { topWithOther } from '../dsl/other.js';
import { pivot } from '../dsl/pivot.js';
import { unpivot } from '../dsl/unpivot.js';
import { findColumn } from '../plan/columns.js';
import type { CompositePlan, Plan } from '../plan/nodes.js';
import type { ScalarType } from '../plan/types.js';
import { parseExpression } from '../syntax/parse.js';
import { printExpression } from '../syntax/print.js';
import { names, readValue, savedValue, value } from './format.js';
import { writeJoin } from './join-step.js';
import { type SavedKind, type StepForm, stepForm } from './step-form.js';

const text = v.optional(v.string());

const FORMS: Readonly<Record<Exclude<CompositePlan['request']['step'], 'fullJoin'>, StepForm<never>>> = {
  fill: stepForm(
    'fill',
    { keys: names, every: v.optional(v.union([v.string(), v.number()])), from: text, to: text },
    ({ keys, every, ...ends }, { input, parameters }) => {
      const [from, to] = [ends.from, ends.to].map((end) =>
        end === undefined ? end : parseExpression(end, [], parameters),
      );
      return fill(input, { step: 'fill', keys: nameList(keys), every, from, to });
    },
  ),
  pivot: stepForm(
    'pivot',
    {
      column: v.string(),
      values: v.array(value),
      results: names,
      as: v.optional(names),
      fill: v.optional(names),
      total: text,
      otherValues: v.optional(v.picklist(['add', 'omit'])),
    },
    (saved, { input, amendPivot }) => {
      const type = findColumn(input.columns, saved.column).type as ScalarType;
      const values = saved.values.map((each) => readValue(each, type));
      return pivot(input, amendPivot({ step: 'pivot', ...saved, values, results: nameList(saved.results) }));
    },
  ),
  unpivot: stepForm('unpivot', { columns: names, name: text, value: text }, (saved, { input }) =>
    unpivot(input, { step: 'unpivot', ...saved, columns: nameList(saved.columns) }),
  ),
  topWithOther: stepForm('topWithOther', { count: v.number(), keys: names }, ({ count, keys }, { input }) =>
    topWithOther(input, { step: 'topWithOther', count, keys: nameList(keys) }),
  ),
  describe: stepForm('describe', { by: v.optional(names) }, ({ by }, { input }) =>
    describe(input, { step: 'describe', by: by && nameList(by) }),
  ),
};

export const compositeKind: SavedKind<CompositePlan> = {
  forms: Object.values(FORMS),
  write({ request, other }, pipelineOf) {
    if (request.step === 'fullJoin') return writeJoin({ ...request, type: 'full', other: other as Plan }, pipelineOf);
    if (request.step === 'pivot') return { ...request, values: request.values.map(savedValue), isComplete: undefined };
    if (request.step !== 'fill') return request;
    return {
      ...request,
      from: request.from && printExpression(request.from),
      to: request.to && printExpression(request.to),
    };
  },
};
