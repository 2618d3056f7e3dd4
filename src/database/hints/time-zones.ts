/**
 * A day on the wrong clock looks like any other day. That happens where a zone does not reach a step, where it cannot
 * move a column because its times have no zone, and where times were written with offsets and no zone is named.
 */

import { quote } from '../../common/wording.js';
import { isCall } from '../../functions/call.js';
import { callInZone } from '../../functions/in-zone.js';
import { type Column, findColumn } from '../../plan/columns.js';
import { type Call, callsIn } from '../../plan/expressions.js';
import type { Plan } from '../../plan/nodes.js';
import { expressionsOf } from '../../plan/parameters.js';
import { storedTimeOf } from '../../plan/types.js';
import { isZoned } from '../../plan/values.js';
import { nodesOf } from '../../plan/walk.js';
import { printExpression } from '../../syntax/print.js';
import type { Evidence } from './check.js';
import { sourceOf } from './dataflow.js';
import type { Prober } from './prober.js';

const SAMPLE_TIMES = 100;

export async function* timeZones({ plan, probe }: Evidence): AsyncIterable<string> {
  const nodes = nodesOf(plan);
  const calls = nodes.flatMap((node) =>
    expressionsOf(node).flatMap((expression) => callsIn(expression).map((made) => ({ node, made }))),
  );
  const named = nodes.flatMap(({ zone }) => zone ?? []);
  const zone = calls.map(({ made }) => zoneOf(made)).find(Boolean) ?? named[0]?.name;
  let isExplained = false;
  for (const { node, made } of calls) {
    const own = zoneOf(made);
    if (!('input' in node) || node.kind === 'asOfJoin' || !(own || readsUtcClock(made))) continue;
    isExplained = true;
    for (const time of made.operands) {
      if (time.kind !== 'column' || time.type !== 'timestamp') continue;
      const name = quote(time.name);
      if (!zone && time.hasOffsets)
        yield `Column ${name} has times with an offset, and its hours, days and months are taken in UTC. For local ones, pass --time-zone, such as Europe/Berlin.`;
      if (!zone || (own ?? zone) === 'UTC') continue;
      const hasZone = await hasZonedTimes(node.input, time.name, probe);
      if (own && hasZone === false)
        yield `The zone ${own} has no effect on column ${name}, whose times have no zone and so count as local. If they are UTC, as CURRENT_TIMESTAMP writes them, declare the column as utcTimestamp.`;
      if (!own && hasZone)
        yield `${printExpression(made)} is taken in UTC, although the query names the zone ${zone}. To put every step on that clock, call inTimeZone after the last step, or pass --time-zone.`;
    }
  }
  if (!isExplained && named.length > 0 && zone !== 'UTC' && !named.some(({ hadEffect }) => hadEffect))
    yield `The zone ${zone} has no effect, because no step takes a bucket or a part of a time, or compares a time with a date. To show a time on that clock, derive its local_time.`;
}

function zoneOf(made: Call): string | undefined {
  const zone = made.operands[isCall(made, 'localTime') ? 1 : isCall(made, 'timeBin') ? 2 : -1];
  return zone?.kind === 'literal' ? String(zone.value) : undefined;
}

/** A comparison with an instant is the same on every clock. */
function readsUtcClock(made: Call): boolean {
  const hasInstant = made.operands.some((each) => each.kind === 'parameter' && isZoned(each.value, each.type));
  return !hasInstant && callInZone(made, 'UTC') !== made;
}

/** Returns undefined for a computed time, and for a column whose first rows have none. */
async function hasZonedTimes(rows: Plan, column: string, probe: Prober): Promise<boolean | undefined> {
  const { node, name } = sourceOf(rows, column);
  if (node.kind !== 'table' && node.kind !== 'values') return undefined;
  if (storedTimeOf(findColumn(node.columns, name))) return true;
  return probe.once(node, `zone of ${name}`, async () => {
    const stored: readonly (Column & { readonly conventions?: Readonly<Record<string, string>> | undefined })[] =
      node.kind === 'table' ? await probe.storedColumns(node) : [];
    // What a load has recorded saves reading a file again.
    const recorded = stored.find((each) => each.name === name)?.conventions;
    if (recorded?.zone) return recorded.zone === 'given' || Boolean(recorded.mixedTimes);
    const times = (await probe.first(node, name, SAMPLE_TIMES)).filter((time) => time !== null);
    return times.length === 0 ? undefined : times.some((time) => /:.*[Zz+-]/.test(String(time)));
  });
}
