/** An as-of join drops the orders that were placed before the first price, as well as those of an unknown product. */

import { min } from '../../aggregates/extremes.js';
import { aggregate, request } from '../../aggregates/plan.js';
import { quote } from '../../common/wording.js';
import { call } from '../../functions/call.js';
import { nameClaimer, namesOf } from '../../plan/columns.js';
import { literal, mapLeaves } from '../../plan/expressions.js';
import { join } from '../../plan/join.js';
import { filter, limit } from '../../plan/shaping.js';
import { printName } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import { columnOf } from './dataflow.js';
import { filteredSide, keysOf, nameOfSide, printKey } from './join-sides.js';

export async function* rowsBeforeAnyMatch({ flow, probe, noted }: Evidence): AsyncIterable<string> {
  for (const step of flow.steps) {
    if (step.kind !== 'asOfJoin' || !step.hasDefaultType) continue;
    const { rows, isComplete } = filteredSide(step, 'input', flow);
    if (!isComplete) continue;
    // A row has a match if it is no earlier than its key's first time, which an ordinary join can tell without a sort.
    const { keys, asOf, matchMissing, condition } = step;
    const first = nameClaimer(namesOf([...rows.columns, ...step.other.columns]))('first');
    const other = aggregate(step.other, keysOf(step, 'other'), [{ ...request(min, [asOf.right]), name: first }]);
    const joined = join(rows, { other, keys, matchMissing, type: keys.length > 0 ? 'left' : 'cross' });
    const [time, theirs = time] = condition.operands;
    const start = mapLeaves(theirs, (leaf) => (leaf.kind === 'column' ? columnOf(joined, first) : leaf));
    const lost = filter(joined, call('not', [call('coalesce', [call('gte', [time, start]), literal(false)])]));
    const [example] = await probe.rows(limit(lost, 1));
    if (!example) continue;
    const cell = (name: string): unknown => example[namesOf(lost.columns).indexOf(name)];
    const when =
      cell(asOf.left) === null
        ? `a missing ${printName(asOf.left)}`
        : `${printName(asOf.left)} = ${quote(cell(asOf.left))}`;
    const which = [printKey(step, 'input', keysOf(step, 'input').map(cell)), when].filter(Boolean).join(', ');
    noted.add(step);
    yield `The as-of join leaves out ${await probe.howMany(lost)} of ${nameOfSide(step, 'input')} with no match at or before their time, such as ${which}. To keep such rows, pass --join-type left. To leave them out without this note, pass --join-type inner.`;
  }
}
