/**
 * A statement that takes each row by itself gives the same result a chunk at a time. So a large file need not be loaded: it is
 * read once for its types and any partial states, and again for the statement. Under a limit, that second read stops early.
 *
 * Before:  load the file into t; select * from t where x > 0
 * After:   for each chunk of the file, as t: select * from t where x > 0
 */

import { decline, NEEDS_ROWS } from '../../common/reason.js';
import { quote } from '../../common/wording.js';
import { windowCallsIn } from '../../functions/call.js';
import type { Plan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { nodesOf, rewrite } from '../../plan/walk.js';
import { type Decision, type Rule, refusalBy } from '../rule.js';
import { type StateSource, stateInputOf } from '../state-source.js';

export const streamFile: Rule = {
  name: 'stream_file',
  async apply({ plan }, { fileOf, exclusionOf, isProbe }) {
    const decisions: Decision[] = [];
    let streamed: Plan | undefined;
    for (const table of nodesOf(plan).filter((node) => node.kind === 'table')) {
      const source = fileOf(table);
      if (!source) continue;
      const rows = belowLimits(plan);
      const ofPlan = isRowByRow(rows, source) ? undefined : NEEDS_ROWS;
      const declined = exclusionOf(source) ?? source.checkStreaming(ofPlan, isProbe || rows !== plan);
      if (declined) decisions.push(refusalBy(source, declined));
      else {
        streamed = table;
        const description = `The rows of ${quote(table.name)} are not loaded. They are read once for their types and any bounds, and again for the statement, which runs on a chunk at a time. For lines of text, its steps are evaluated outside SQLite where they can be.`;
        decisions.push({ description, source });
      }
    }
    if (decisions.length === 0) return decline('not_needed', 'the statement reads no rows of a file');
    const mark = (node: Plan, original: Plan): Plan =>
      node.kind === 'table' && original === streamed ? { ...node, isStreamed: true } : node;
    return { plan: streamed ? rewrite(plan, mark) : plan, decisions };
  },
};

/** Returns the input of the plan's first limit, if all the steps after that keep each row as it comes. Otherwise it returns the plan. */
function belowLimits(plan: Plan): Plan {
  let rows = plan;
  for (let node = plan; 'input' in node && expressionsOf(node).flatMap(windowCallsIn).length === 0; node = node.input) {
    if (node.kind === 'limit' && node.within.length === 0) rows = node.input;
    else if (node.kind !== 'derive' && node.kind !== 'select') break;
  }
  return rows;
}

/** Tests whether each row of the result comes from one row of the file, in the file's order. */
function isRowByRow(plan: Plan, file: StateSource): boolean {
  // Each chunk runs in a database of its own, which has the file's partial states and no CombineFn.
  const isPortable = (node: Plan): boolean =>
    node.kind === 'aggregate'
      ? !node.measures.some(({ fn }) => fn)
      : node.kind !== 'table' && (node.kind !== 'subquery' || stateInputOf(node)?.source.name === file.name);
  for (let node = plan; node.kind !== 'table'; node = node.input) {
    if (node.kind === 'normalize') {
      if (!nodesOf(node.bounds).every(isPortable)) return false;
    } else if (node.kind !== 'filter' && node.kind !== 'derive' && node.kind !== 'select') return false;
    if (expressionsOf(node).flatMap(windowCallsIn).length > 0) return false;
  }
  return true;
}
