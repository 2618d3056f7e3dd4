/** Runs a pipeline again whenever its database may have changed, for `db.watch`. */

import { hasCode } from '../common/errors.js';
import type { QueryEngine, RunOptions } from '../engines/engine.js';

export interface WatchOptions extends RunOptions {
  /** The milliseconds between two looks at the database. The default is 100, or 5,000 where each look runs the query. */
  readonly interval?: number | undefined;
}

/** `today()` changes at midnight, which in every zone falls on a quarter of an hour. */
const QUARTER_HOUR = 900_000;

function sleep(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', end);
      resolve();
    };
    const timer = setTimeout(end, signal.aborted ? 0 : milliseconds);
    signal.addEventListener('abort', end);
  });
}

/**
 * It looks only while the consumer waits, so a slow one gets the newest result and no backlog.
 * @internal
 */
export async function* changingResults<Rows>(
  engine: QueryEngine,
  run: (isFirst: boolean) => Promise<Rows>,
  signal: AbortSignal,
  interval: number | undefined,
): AsyncGenerator<Rows, void, undefined> {
  let [seen, shown]: (string | undefined)[] = [];
  while (!signal.aborted) {
    let version: string | undefined = '';
    let changed: Rows | undefined;
    try {
      // The version comes first, so that a commit during the run is noticed by the next look.
      version = await engine.dataVersion?.();
      const now = version && `${version} ${Math.floor(Date.now() / QUARTER_HOUR)}`;
      // An open transaction of the app is not committed yet. Only the first result may show it, as `run` would.
      if (shown === undefined || (!engine.inTransaction && (!now || now !== seen))) {
        const rows = await run(shown === undefined);
        const text = JSON.stringify(rows, (_, value) => (/number|bigint/.test(typeof value) ? `${value}` : value));
        seen = engine.inTransaction ? undefined : now;
        if (shown === undefined || (text !== shown && !engine.inTransaction)) [shown, changed] = [text, rows];
      }
    } catch (error) {
      if (signal.aborted || (shown !== undefined && hasCode(error, 'CLOSED'))) return;
      if (shown === undefined || !hasCode(error, 'BUSY')) throw error;
    }
    if (changed) yield changed;
    await sleep(interval ?? (version === undefined ? 5000 : 100), signal);
  }
}
