/** A page is damaged, or has a form that keyfold does not decode by itself. hyparquet then reads it, or reports the damage. */
export class Unreadable extends Error {}

export function ensure(condition: unknown): asserts condition {
  if (!condition) throw new Unreadable();
}

/** Runs a library on a page's bytes. Libraries have no error type of their own for bad input. */
export function attempt<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw new Unreadable(undefined, { cause });
  }
}
