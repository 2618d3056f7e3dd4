/** An app's tests may replace the global timers with fake ones, so Node's own is preferred. Browsers have only timeouts. */
const schedule: (resume: () => void) => unknown =
  globalThis.process?.getBuiltinModule?.('timers')?.setImmediate ?? globalThis.setImmediate ?? setTimeout;

/** Resolves in a later turn of the event loop. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => schedule(resolve));
}
