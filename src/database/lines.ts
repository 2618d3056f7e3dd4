/** Writes a result as lines of text, for `db.lines`. */

import type { QueryEngine, QueryOptions } from '../engines/engine.js';
import type { Plan } from '../plan/nodes.js';
import { headingsOf } from '../present/headings.js';
import { type LineFormat, type Lines, lineMaker, withHeader } from '../present/lines.js';
import type { QueryRunner } from './query-runner.js';

/** @internal */
export function linesOf(
  runner: QueryRunner<QueryEngine>,
  plan: Plan,
  options: QueryOptions,
  format: LineFormat,
): AsyncIterable<Lines> {
  const { executor } = runner;
  return runner.iterate(plan, options, (planning, onRows) => {
    const body = executor.iterate(plan, planning, async function* ({ statement, stream }) {
      // A file's chunks become lines on other threads, so their rows never pass through this one.
      if (stream && !stream.isLimited) return yield* stream.lines(format);
      const make = lineMaker(statement.columns, format);
      for await (const rows of stream?.batches(planning) ?? executor.engine.batches(statement, planning)) {
        onRows(rows);
        yield make(rows);
      }
    });
    return withHeader(headingsOf(plan), body, format);
  });
}
