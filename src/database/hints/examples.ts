/**
 * A lookup join has seen every row, and has kept the first of those that a note could be about. The checks probe those examples
 * in place of the table, which is then neither loaded nor read again.
 */

import { MAX_EXAMPLES } from '../../columnar/hash-join.js';
import { matchJoinChains } from '../../optimizer/join-chain.js';
import { lookupPosition } from '../../optimizer/joined-table.js';
import type { LoadedStates } from '../../optimizer/state-source.js';
import { namesOf } from '../../plan/columns.js';
import type { JoinPlan, Plan, TablePlan } from '../../plan/nodes.js';
import { limit } from '../../plan/shaping.js';
import type { Scalar } from '../../plan/types.js';
import { nodesOf } from '../../plan/walk.js';
import type { Evidence, Findings } from './check.js';

const FIRST_ROWS = 5000;

/** `states` has what each aggregate has loaded, by its position. */
export function findingsOf(plan: Plan, states: ReadonlyMap<number, LoadedStates>): Map<Plan, Findings> {
  const all = new Map<Plan, Findings>();
  for (const chain of states.size > 0 ? matchJoinChains(plan) : []) {
    if (!('base' in chain)) continue;
    const table = nodesOf(chain.base)[0] as TablePlan;
    const joins = chain.steps.filter((step) => step.kind === 'join');
    if (joins.some(({ other }) => nodesOf(other).includes(table))) continue;
    for (const [index, found] of states.get(lookupPosition(chain.position))?.joins?.findings.entries() ?? [])
      all.set(joins[index] as JoinPlan, { ...found, table });
  }
  return all;
}

/** Returns evidence whose probes see only the examples of one kind, if the join has kept them. */
export async function onExamples(
  join: JoinPlan,
  kind: 'unmatched' | 'repeated',
  evidence: Evidence,
): Promise<Evidence> {
  const found = evidence.findings.get(join);
  if (!found) return kind === 'repeated' ? onFirstRows(join, evidence) : evidence;
  const places = namesOf(found.table.columns).map((name) => found.names.indexOf(name));
  const rows = found[kind].map((row) => places.map((place) => row[place] ?? null));
  return { ...evidence, probe: evidence.probe.on(found.table, rows, rows.length >= MAX_EXAMPLES) };
}

/** Returns evidence whose probes see only the first rows of the join's table, if reading all of them would cost too much. */
export async function onFirstRows(join: JoinPlan, evidence: Evidence): Promise<Evidence> {
  const { findings, probe } = evidence;
  const [table] = nodesOf(join);
  if (table?.kind !== 'table' || !(findings.has(join) || probe.isUnloaded(table))) return evidence;
  const rows = await probe.once(table, 'first rows', () => probe.whole.rows(limit(table, FIRST_ROWS)));
  return { ...evidence, probe: probe.on(table, rows as Scalar[][], rows.length === FIRST_ROWS) };
}
