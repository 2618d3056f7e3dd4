/** Numbers the groups of an aggregate, and then aggregates its rows again with the groups past the first few as one. */

import { min } from '../aggregates/extremes.js';
import { aggregate, request } from '../aggregates/plan.js';
import { combinerNamed } from '../aggregates/registry.js';
import { checkCount, invalid } from '../common/arguments.js';
import { quote } from '../common/wording.js';
import { call, castTo, nullaryCall, rebound } from '../functions/call.js';
import { findColumn, nameClaimer, namesOf } from '../plan/columns.js';
import { composite } from '../plan/composite.js';
import { describeOperand, type Expression, leavesOf, literal, missing, reference } from '../plan/expressions.js';
import { join } from '../plan/join.js';
import type { OtherRequest, Plan } from '../plan/nodes.js';
import { expressionsOf } from '../plan/parameters.js';
import type { BadKey, IfKnown, IsNullable, NameOf, NullableIf, Plain, TextsOf, WithTexts } from '../plan/schema.js';
import { derive, select } from '../plan/shaping.js';
import { totalsIn, withTotals } from '../plan/totals.js';
import type { Transform } from '../plan/transform.js';
import { nodesOf } from '../plan/walk.js';
import { aggregateBehind, withoutTotals } from './lineage.js';

export interface WithOther<Key extends string> extends Transform {
  readonly '~output': IfKnown<
    NameOf<this['~input']> | Key,
    Plain<{
      [Name in keyof this['~input']]: Name extends Key
        ? WithTexts<NullableIf<IsNullable<this['~input'][Name]>, 'text'>, TextsOf<this['~input'][Name]> | typeof OTHER>
        : this['~input'][Name];
    }>
  >;
  readonly '~problem': IfKnown<Key, BadKey<this['~input'], Key>, never>;
}

const OTHER = 'Other';

export function topWithOther(input: Plan, asked: OtherRequest): Plan {
  const [count, { keys }] = [checkCount(asked.count, "Top's count"), asked];
  const grouped = aggregateBehind(input);
  if (!grouped || keys.length === 0 || !keys.every((key) => grouped.keys.includes(key)))
    throw invalid('The "Other" row needs an aggregate before it. Aggregate first, and pass at least one of its keys.');
  const within = grouped.keys.filter((key) => !keys.includes(key));
  const totals = totalsIn(grouped.columns);
  if (totals && (keys.length > 1 || keys[0] !== grouped.keys.at(-1)))
    throw invalid(
      `With totals, only the last key, ${quote(grouped.keys.at(-1))}, can have an "Other" row in each group. Make the row for that key, or leave out the totals.`,
    );

  const claim = nameClaimer(nodesOf(input).flatMap(({ columns }) => namesOf(columns)));
  const [place, samples] = [claim('place'), keys.map((key) => claim(`least_${key}`))];
  const column = (plan: Plan, name: string): Expression => reference(findColumn(plan.columns, name));
  const numbered = derive(withoutTotals(input), [{ name: place, expression: nullaryCall('rowNumber') }], { within });
  const capped = call('least', [column(numbered, place), literal(Math.min(count + 1, Number.MAX_SAFE_INTEGER))]);
  const places = select(derive(numbered, [{ name: place, expression: capped }]), [...grouped.keys, place]);
  const rows = join(grouped.input, {
    other: places,
    type: 'inner',
    keys: grouped.keys.map((key) => ({ left: key, right: key })),
  });
  const requests = [
    ...grouped.measures.map((each) => ({ ...each, combiner: combinerNamed(each.combiner) })),
    ...keys.map((key, index) => ({ ...request(min, [key]), name: samples[index] as string })),
  ];
  const regrouped = aggregate(rows, [...within, place], requests, false, totals?.level);
  const labels = keys.map((name, index) => {
    const own = castTo(column(regrouped, samples[index] as string), 'text');
    const label = call('if', [call('gt', [column(regrouped, place), literal(count)]), literal(OTHER), own]);
    const isTotal = call('isNull', [column(regrouped, place)]);
    return { name, expression: totals ? call('if', [isTotal, missing('text'), label]) : label };
  });
  const labelled = select(derive(regrouped, labels), namesOf(grouped.columns));
  return composite(input, asked, replayed(input, grouped, totals ? withTotals(labelled, totals) : labelled));
}

/** Repeats the steps after the aggregate on its replacement, but for those that have only chosen or sorted the groups. */
function replayed(step: Plan, grouped: Plan, replacement: Plan): Plan {
  if (step === grouped || !('input' in step)) return replacement;
  const rows = replayed(step.input, grouped, replacement);
  if (step.kind === 'select') return select(rows, namesOf(step.columns));
  if (['filter', 'orderBy', 'limit', 'offset', 'top', 'join', 'asOfJoin'].includes(step.kind)) return rows;
  if (step.kind !== 'derive')
    throw invalid('The "Other" row cannot follow a fill or a normalization. Make it before that step.');
  const relabelled = expressionsOf(step)
    .flatMap(leavesOf)
    .find((leaf) => leaf.kind === 'column' && leaf.type !== findColumn(rows.columns, leaf.name).type);
  if (relabelled)
    throw invalid(
      `The "Other" row turns ${describeOperand(relabelled)} into text, so no formula before it can read that key. Derive a copy of the key, and aggregate that.`,
    );
  const derived = step.derived.map(({ name, expression }) => ({ name, expression: rebound(expression, rows.columns) }));
  return derive(rows, derived, step);
}
