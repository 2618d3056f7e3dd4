/** An inner join drops the rows that have no match, and keys that are spelt in two ways match nothing in any join. */

import { count } from '../../aggregates/count.js';
import { aggregate } from '../../aggregates/plan.js';
import { plural, quote } from '../../common/wording.js';
import { call, castTo } from '../../functions/call.js';
import { findKeys } from '../../plan/columns.js';
import { type Expression, literal } from '../../plan/expressions.js';
import type { JoinPlan } from '../../plan/nodes.js';
import { filter, limit } from '../../plan/shaping.js';
import { printExpression, printName } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import { columnOf, type Side } from './dataflow.js';
import { onExamples } from './examples.js';
import {
  consumersOf,
  filteredSide,
  hasManyKeys,
  keysOf,
  matching,
  nameOfSide,
  OPPOSITE,
  printKey,
  repeatsIn,
  writtenKeys,
} from './join-sides.js';
import { counted, type Prober, SAMPLE_ROWS } from './prober.js';
import { folded, spellingBetween, withoutZeros } from './spellings.js';

export async function* unmatchedRows(evidence: Evidence): AsyncIterable<string> {
  for (const join of evidence.flow.steps) {
    if (join.kind !== 'join' || join.type === 'cross' || join.expect === 'one') continue;
    if (evidence.findings.get(join)?.unmatched.length === 0) continue;
    const hint = await hintFor(join, await onExamples(join, 'unmatched', evidence));
    if (!hint) continue;
    evidence.noted.add(join);
    yield hint;
  }
}

async function hintFor(join: JoinPlan, evidence: Evidence): Promise<string | undefined> {
  const { flow, probe } = evidence;
  const consumers = consumersOf(join, flow);
  // A lookup join has examples only of its input.
  const isLookup = evidence.findings.has(join);
  const side = !isLookup && consumers.every(({ origin }) => origin === 'other') ? 'other' : 'input';
  const { rows, isComplete } = filteredSide(join, side, flow);
  const keys = keysOf(join, side);
  // A condition on the other side would drop the unmatched rows under any type.
  const dropsRows = join.hasDefaultType && isComplete;
  const countsRows =
    join.type === 'left' &&
    !flow.fullJoins.has(join) &&
    isComplete &&
    consumers.some(
      ({ of }) =>
        of?.measure.combiner === count.name &&
        of.measure.columns.length === 0 &&
        !of.measure.where &&
        !of.measure.oncePer,
    ) &&
    (await repeatsIn(join, 'other', evidence));
  const hasText = findKeys(rows.columns, keys).some(({ type }) => type === 'text');
  if (!dropsRows && !countsRows && !hasText) return undefined;

  const [opposite, isSampled] = [OPPOSITE[side], await hasManyKeys(join, side, probe)];
  const groups = counted(isSampled ? limit(rows, SAMPLE_ROWS) : rows, keys);
  const others =
    isLookup || (await hasManyKeys(join, opposite, probe))
      ? matching(join, opposite, join[opposite], 'semi', groups)
      : join[opposite];
  const matches = aggregate(others, keysOf(join, opposite), []);
  const unmatched = await probe.rows(limit(matching(join, side, groups, 'anti', matches), SAMPLE_ROWS));
  if (!unmatched[0]) return undefined;
  // Each key's row ends with its count.
  const rowsOf = (some: readonly unknown[][]): string => {
    const total = some.reduce((sum, row) => sum + Number(row.at(-1)), 0);
    return `${isSampled || probe.isPartial || unmatched.length === SAMPLE_ROWS ? 'at least ' : ''}${plural(total, 'row')} of ${nameOfSide(join, side)}`;
  };
  const misspelt = hasText && (await misspeltKeys(join, side, unmatched, probe));
  if (misspelt) return `The join finds no match for ${rowsOf(misspelt.keys)} ${misspelt.explanation}`;
  const which = `${rowsOf(unmatched)} without a match, such as ${printKey(join, side, unmatched[0])}`;
  if (dropsRows) {
    const keep = side === 'input' ? 'pass --join-type left' : 'swap the sides and pass --join-type left';
    return `The join leaves out ${which}. To keep such rows, ${keep}. To leave them out without this note, pass --join-type inner.`;
  }
  const [added] = join.added;
  if (!countsRows || !added) return undefined;
  return `After the left join, the count of rows includes ${which}. To count only matches, write count(${printName(added.as)}).`;
}

/** Looks on the opposite side for the unmatched keys in another spelling. */
async function misspeltKeys(
  join: JoinPlan,
  side: Side,
  unmatched: unknown[][],
  probe: Prober,
): Promise<{ keys: unknown[][]; explanation: string } | undefined> {
  const [names, opposite] = [keysOf(join, OPPOSITE[side]), join[OPPOSITE[side]]];
  if (names.length !== keysOf(join, side).length) return undefined;
  const distinct = aggregate(opposite, names, []);
  const isText = distinct.columns.map(({ type }) => type === 'text');
  const plain = (row: readonly unknown[]): string[] =>
    names.map((_, index) => (isText[index] ? withoutZeros(folded(String(row[index]))) : String(row[index])));
  const whole = unmatched.filter((row) => !row.includes(null));
  const place = isText.indexOf(true);
  const texts = [...new Set(whole.map((row) => plain(row)[place] ?? ''))];
  if (texts.length === 0) return undefined;
  const key = columnOf(distinct, names[place] ?? '');
  const numbers = texts.filter((text) => /^\d{1,15}$/.test(text)).map((text) => literal(Number(text)));
  const isAlike = call('or', [
    call('in', [call('lower', [call('trim', [key])]), ...texts.map((text) => literal(text))]),
    call('in', [castTo(key, 'integer'), ...numbers]),
  ]);
  const candidates = await probe.rows(limit(filter(distinct, isAlike), SAMPLE_ROWS));
  const byPlain = new Map(
    candidates.filter((row) => !row.includes(null)).map((row) => [JSON.stringify(plain(row)), row]),
  );
  const near = whole.filter((row) => byPlain.has(JSON.stringify(plain(row))));
  const [own] = near;
  const theirs = own && byPlain.get(JSON.stringify(plain(own)));
  if (!own || !theirs) return undefined;
  const index = names.findIndex((_, each) => isText[each] && own[each] !== theirs[each]);
  const spelling = spellingBetween(String(own[index]), String(theirs[index]));
  if (!spelling) return undefined;
  const on = (['input', 'other'] as const).map((each) => {
    const written = writtenKeys(join, each)[index] as Expression;
    return written.type === 'text' ? spelling.remedy(printExpression(written)) : printExpression(written);
  });
  const explanation = `whose key differs only in ${spelling.difference}, such as ${quote(own[index])} and ${quote(theirs[index])}. To match them, pass --on '${[...new Set(on)].join('=')}'.`;
  return { keys: near, explanation };
}
