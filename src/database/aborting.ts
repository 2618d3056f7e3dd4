/** A call ends as soon as its signal is aborted, however long the engine then takes to stop. */
import { nextTurn } from '../common/event-loop.js';

export function untilAborted<Result>(signal: AbortSignal | undefined, work: () => Promise<Result>): Promise<Result> {
  if (!signal) return work();
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const onAbort = (): void => reject(signal.reason);
    signal.addEventListener('abort', onAbort);
    work()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener('abort', onAbort));
  });
}

export async function* eachUntilAborted<Item>(signal: AbortSignal, all: AsyncIterable<Item>): AsyncIterable<Item> {
  const items = all[Symbol.asyncIterator]();
  let isBusy = false;
  const next = async (): Promise<IteratorResult<Item>> => {
    isBusy = true;
    // A timer can abort the signal only if the event loop gets a turn.
    await nextTurn();
    return items.next().finally(() => {
      isBusy = false;
    });
  };
  try {
    for (let item = await untilAborted(signal, next); !item.done; item = await untilAborted(signal, next))
      yield item.value;
  } finally {
    const ended = nextTurn().then(() => items.return?.());
    // The caller already has the abort's error, and does not wait for a busy engine to clean up.
    if (isBusy) ended.catch(() => {});
    else await ended;
  }
}
