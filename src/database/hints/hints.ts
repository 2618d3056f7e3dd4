/**
 * Hints say where this data makes an answer differ from what was probably meant, although it is right by SQL. Each check
 * first rules out what it can from the plan, then uses what the query has left behind, and only then runs a probe.
 */

import { KeyfoldError } from '../../common/errors.js';
import { escapeControls } from '../../common/wording.js';
import type { QueryEngine, RunOptions } from '../../engines/engine.js';
import type { Executor } from '../../exec/executor.js';
import { lookupPosition } from '../../optimizer/joined-table.js';
import { matchAggregates } from '../../optimizer/partial-aggregate.js';
import type { LoadedStates } from '../../optimizer/state-source.js';
import type { Plan } from '../../plan/nodes.js';
import { nodesOf } from '../../plan/walk.js';
import { rowsBeforeAnyMatch } from './as-of-rows.js';
import { dailyFills, splitWeeks } from './calendars.js';
import type { Check, Evidence } from './check.js';
import { countedConditions } from './counted-conditions.js';
import { Dataflow } from './dataflow.js';
import { emptyInput } from './empty-input.js';
import { epochUnits } from './epoch-units.js';
import { findingsOf } from './examples.js';
import { explodedRows } from './exploded-rows.js';
import { negatedConditions, partialAdditions, unevenRatios } from './missing-values.js';
import { Prober, SAMPLE_ROWS } from './prober.js';
import { repeatedRows } from './repeated-rows.js';
import { similarKeys } from './similar-keys.js';
import { timeZones } from './time-zones.js';
import { unmatchedRows } from './unmatched-rows.js';
import { wholeDays } from './whole-days.js';
import { brokenSeries, ignoredSorts } from './window-order.js';

const CHECKS: readonly Check[] = [
  wholeDays,
  timeZones,
  epochUnits,
  repeatedRows,
  explodedRows,
  unmatchedRows,
  rowsBeforeAnyMatch,
  emptyInput,
  negatedConditions,
  countedConditions,
  unevenRatios,
  partialAdditions,
  similarKeys,
  brokenSeries,
  ignoredSorts,
  dailyFills,
  splitWeeks,
];

/** Watches one run of a plan, and then reports on it. */
export class Hints {
  readonly #plan: Plan;
  readonly #onHint: (message: string) => void;
  readonly #maxRows: number;
  readonly #states = new Map<number, LoadedStates>();
  #rows: (readonly unknown[])[] | undefined;

  constructor(plan: Plan, onHint: (message: string) => void) {
    this.#plan = plan;
    this.#onHint = onHint;
    this.#maxRows = nodesOf(plan).some(({ kind }) => kind === 'aggregate') ? SAMPLE_ROWS : 1;
  }

  onRow(row: readonly unknown[]): void {
    this.#rows ??= [];
    if (this.#rows.length < this.#maxRows) this.#rows.push(row);
  }

  onRows(rows: readonly (readonly unknown[])[]): void {
    for (const row of rows.slice(0, this.#maxRows - (this.#rows?.length ?? 0))) this.onRow(row);
  }

  readonly onStates = (position: number, states: LoadedStates): void => {
    this.#states.set(position, states);
  };

  async report(executor: Executor<QueryEngine>, options: RunOptions): Promise<void> {
    const plan = this.#plan;
    const evidence: Evidence = {
      plan,
      flow: new Dataflow(plan),
      probe: new Prober(executor, options),
      result: this.#rows,
      findings: findingsOf(plan, this.#states),
      noted: new Set(),
      keysInStates: (aggregate, key) => {
        const match = matchAggregates(plan).find((each) => each.aggregate === aggregate);
        const states = match && (this.#states.get(match.position) ?? this.#states.get(lookupPosition(match.position)));
        return states?.valuesOf?.(key);
      },
    };
    const hints = new Set<string>();
    for (const check of CHECKS) {
      try {
        for await (const hint of check(evidence)) hints.add(escapeControls(hint));
      } catch (error) {
        // A probe may meet a bad value that the query did not read, and that must not cost the answer.
        options.signal?.throwIfAborted();
        if (!(error instanceof KeyfoldError)) throw error;
      }
    }
    for (const hint of hints) this.#onHint(hint);
  }
}
