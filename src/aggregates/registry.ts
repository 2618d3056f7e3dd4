import { type Combiner, combinersOf } from './combiner.js';
import { custom } from './custom.js';
import * as aggregates from './index.js';
import { BASIC_PARTS, type Part } from './parts.js';

/** All that have a name in saved queries. A CombineFn is code, and has none. */
export const COMBINERS: readonly Combiner[] = [...new Set(Object.values(aggregates).flatMap(combinersOf))];

export function combinerNamed(name: string): Combiner {
  return COMBINERS.find((combiner) => combiner.name === name) ?? custom;
}

/** The parts of which accumulators can be made. */
export const PARTS: readonly Part[] = [
  ...new Set(
    [
      ...BASIC_PARTS,
      ...COMBINERS.flatMap(({ merge }) => [...(merge?.parts ?? []), ...(merge?.refinedBy ?? [])]),
    ].flatMap((part) => [part, ...(part.watchers?.() ?? [])]),
  ),
];
