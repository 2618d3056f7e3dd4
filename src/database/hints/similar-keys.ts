/** "Peru" and "Peru " are two groups, each with a part of the total. */

import { aggregate } from '../../aggregates/plan.js';
import { plural, quote } from '../../common/wording.js';
import { call } from '../../functions/call.js';
import { findKeys } from '../../plan/columns.js';
import { asPlainText } from '../../plan/enums.js';
import { literal } from '../../plan/expressions.js';
import type { AggregatePlan } from '../../plan/nodes.js';
import { filter, limit } from '../../plan/shaping.js';
import { printExpression, printName } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import { columnOf, formulaOf, sourceOf } from './dataflow.js';
import { SAMPLE_ROWS } from './prober.js';
import { inResult } from './result.js';
import { folded, spellingBetween } from './spellings.js';

export async function* similarKeys(evidence: Evidence): AsyncIterable<string> {
  for (const step of evidence.flow.steps) {
    if (step.kind !== 'aggregate') continue;
    for (const { name, type } of findKeys(step.columns, step.keys)) {
      const sets = type === 'text' ? await spellingsOf(step, name, evidence) : [];
      const [one = '', other = ''] = sets[0]?.toSorted() ?? [];
      const spelling = spellingBetween(one, other);
      if (!spelling) continue;
      const key = printName(name);
      yield `${quote(name)} has ${plural(sets.length, 'value')} in several spellings, which are grouped apart. ${quote(one)} and ${quote(other)} differ only in ${spelling.difference}. To merge them, group by ${key} = ${spelling.remedy(printExpression(formulaOf(step.input, name)))}.`;
    }
  }
}

/** Lists the sets of a key's values that read as one. */
async function spellingsOf(step: AggregatePlan, key: string, evidence: Evidence): Promise<string[][]> {
  const { probe } = evidence;
  const shown = inResult(step, [key], evidence);
  if (shown) return alike(shown.flat());

  // The key's own table has all its values and more, and is far cheaper to ask than a join or a filter of it.
  const { node, name } = sourceOf(step.input, key);
  const values =
    evidence.keysInStates(step, key) ??
    (await probe.fromStates(limit(aggregate(node, [name], []), SAMPLE_ROWS)))?.flat() ??
    (await probe.first(node, name, SAMPLE_ROWS));
  const suspects = alike(values)
    .flat()
    .map((text) => literal(text));
  if (suspects.length === 0) return [];
  const rows = filter(step.input, call('in', [asPlainText(columnOf(step.input, key)), ...suspects]));
  return alike((await probe.rows(aggregate(rows, [key], []))).flat());
}

function alike(values: Iterable<unknown>): string[][] {
  const [plain, sets] = [[] as string[], new Map<string, Set<string>>()];
  for (const text of values) {
    if (typeof text !== 'string') continue;
    const form = folded(text);
    if (form === text) plain.push(text);
    else sets.set(form, (sets.get(form) ?? new Set<string>()).add(text));
  }
  if (sets.size > 0) for (const text of plain) sets.get(text)?.add(text);
  return [...sets.values()].filter(({ size }) => size > 1).map((texts) => [...texts]);
}
