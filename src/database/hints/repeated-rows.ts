/** A join repeats a row for each of its matches. Joined to its items, an order's shipping is then summed once for each item. */

import { combinerNamed } from '../../aggregates/registry.js';
import { call, nullaryCall } from '../../functions/call.js';
import { literal } from '../../plan/expressions.js';
import type { JoinPlan, Plan } from '../../plan/nodes.js';
import { filter, limit } from '../../plan/shaping.js';
import { printExpression } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import { allOf, carry, columnOf, printMeasure, readsOtherRows, type Side } from './dataflow.js';
import { onExamples, onFirstRows } from './examples.js';
import {
  type Consumer,
  consumersOf,
  filteredSide,
  keysOf,
  matching,
  nameOfSide,
  OPPOSITE,
  printKey,
  type Repeats,
  repeatsIn,
  writtenKeys,
} from './join-sides.js';
import { counted, SAMPLE_ROWS } from './prober.js';

/** Where rows do repeat, the first few nearly always show it. */
const FIRST_SUSPECTS = 100;

export async function* repeatedRows(evidence: Evidence): AsyncIterable<string> {
  const explained = new Set<unknown>();
  for (const join of evidence.flow.steps) {
    if (join.kind !== 'join' || (join.type !== 'inner' && join.type !== 'left')) continue;
    const asked = new Set<string>();
    for (const consumer of consumersOf(join, evidence.flow)) {
      const { origin, of, window, edges } = consumer;
      const id = JSON.stringify([origin, edges.length, of?.measure.where]);
      const subject = of?.measure ?? window ?? join;
      if (!consumer.countsRepeats || isUnmoved(join, consumer) || explained.has(subject) || asked.has(id)) continue;
      asked.add(id);
      const hint = await (origin === 'both'
        ? manyToMany(join, consumer, evidence)
        : fanOut(join, origin, consumer, evidence));
      if (!hint) continue;
      explained.add(subject);
      evidence.noted.add(join);
      yield hint;
      break;
    }
  }
}

/** Within one key every row repeats equally often, which leaves a mean or a median as it is. */
function isUnmoved(join: JoinPlan, { origin, of, keys }: Consumer): boolean {
  if (!of || origin === 'both' || combinerNamed(of.measure.combiner).addsUp) return false;
  return keysOf(join, 'input').every((key) => keys.includes(key));
}

async function fanOut(join: JoinPlan, side: Side, consumer: Consumer, evidence: Evidence): Promise<string | undefined> {
  const repeats = await repeatsIn(join, OPPOSITE[side], evidence);
  if (!repeats || !(await hasRepeatedRow(join, side, repeats, consumer, evidence))) return undefined;
  const { of, window } = consumer;
  const subject = of ? printMeasure(of.aggregate, of.measure) : window && printExpression(window);
  const problem = `The join makes ${subject} count some rows of ${nameOfSide(join, side)} several times, because ${repeats.description}.`;
  if (!of || of.measure.fn || (await repeatsIn(join, side, evidence)))
    return `${problem} Leave one row for each key there. ${side === 'input' ? '--expect one makes this an error.' : 'Aggregating that side first does so.'}`;
  return `${problem} To count each once, write ${printMeasure(of.aggregate, of.measure, writtenKeys(join, 'input'))}.`;
}

/** One row with many matches is what a join is for. Many with many is seldom meant, unless a type says so. */
async function manyToMany(join: JoinPlan, consumer: Consumer, evidence: Evidence): Promise<string | undefined> {
  const right = join.hasDefaultType && (await repeatsIn(join, 'other', evidence));
  const left = right && (await repeatsIn(join, 'input', evidence));
  if (!right || !left) return undefined;
  const shared = { ...right, keys: matching(join, 'other', right.keys, 'semi', left.keys) };
  const [example] = await (await onFirstRows(join, evidence)).probe.rows(limit(shared.keys, 1));
  if (!example || !(await hasRepeatedRow(join, 'input', shared, consumer, evidence))) return undefined;
  if (!(await hasRepeatedRow(join, 'other', left, consumer, evidence))) return undefined;
  return `The join multiplies rows, because both sides have a key more than once, such as ${printKey(join, 'other', example)}. Join on more keys, or leave one row for each key in ${nameOfSide(join, 'other')}. If every pair is meant, pass --join-type inner.`;
}

/** Numbers the rows of a side, and looks for a number that reaches one group twice. A later filter may have kept just one. */
async function hasRepeatedRow(
  join: JoinPlan,
  side: Side,
  opposite: Repeats,
  { edges, keys, of }: Consumer,
  evidence: Evidence,
): Promise<boolean> {
  const { flow, probe } =
    side === 'input' ? await onExamples(join, 'repeated', evidence) : await onFirstRows(join, evidence);
  const repeatsAmong = async (some: Plan): Promise<boolean> => {
    const { rows, name } = carry(some, nullaryCall('rowNumber'), [{ step: join, side }, ...edges]);
    const where = of?.measure.where === undefined ? [] : [columnOf(rows, of.measure.where)];
    const groups = counted(allOf(rows, [call('isNotNull', [columnOf(rows, name)]), ...where]), [name, ...keys]);
    const twice = filter(groups, call('gt', [columnOf(groups, groups.measures[0]?.name ?? ''), literal(1)]));
    return (await probe.rows(limit(twice, 1))).length > 0;
  };
  // A limit or a rank would choose other rows from a sample.
  if (edges.some(readsOtherRows)) return repeatsAmong(join[side]);
  const suspects = matching(join, side, filteredSide(join, side, flow).rows, 'semi', opposite.keys);
  return (await repeatsAmong(limit(suspects, FIRST_SUSPECTS))) || repeatsAmong(limit(suspects, SAMPLE_ROWS));
}
