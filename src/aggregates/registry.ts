import { type Combiner, combinersOf } from './combiner.js';
import { custom } from './custom.js';
import * as aggregates from './index.js';
import { type AggregateState, BASIC_STATES } from './states.js';

/** The combiners that saved queries can name. A CombineFn is code, so it is not among them. */
export const COMBINERS: readonly Combiner[] = [...new Set(Object.values(aggregates).flatMap(combinersOf))];

export function combinerNamed(name: string): Combiner {
  return COMBINERS.find((combiner) => combiner.name === name) ?? custom;
}

/** Every aggregate state that an accumulator can hold. */
export const STATES: readonly AggregateState[] = [
  ...new Set(
    [
      ...BASIC_STATES,
      ...COMBINERS.flatMap(({ merge }) => [...(merge?.states ?? []), ...(merge?.refinedBy ?? [])]),
    ].flatMap((state) => [state, ...(state.stalenessStates?.() ?? [])]),
  ),
];
