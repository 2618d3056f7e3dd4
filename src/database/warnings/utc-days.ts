/** Times with an offset are stored in UTC, so without a zone, 00:30 on New Year's Day in Berlin falls in December. */

import { quote } from '../../common/wording.js';
import { isCall } from '../../functions/call.js';
import { callInZone } from '../../functions/in-zone.js';
import { callsIn } from '../../plan/expressions.js';
import type { Plan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { nodesOf } from '../../plan/walk.js';

export function utcDayHints(plan: Plan): Set<string> {
  const calls = nodesOf(plan).flatMap(expressionsOf).flatMap(callsIn);
  const columns = calls
    .filter((made) => !isCall(made, 'localTime') && callInZone(made, 'UTC') !== made)
    .flatMap(({ operands }) =>
      operands.flatMap((each) => (each.kind === 'column' && each.hasOffsets ? each.name : [])),
    );
  return new Set(
    columns.map(
      (name) =>
        `Column ${quote(name)} has times with an offset, and its hours, days and months are taken in UTC. For local ones, pass --time-zone, such as Europe/Berlin.`,
    ),
  );
}
