/** These types have their own file so that the package's declarations do not need Node's. */

/**
 * What `ingest` reads: a file, several files, bytes (a buffer, a Node or web stream), or objects
 * (an array, an iterable or an async iterable).
 */
export type Source = string | URL | Uint8Array | Iterable<unknown> | AsyncIterable<unknown>;

export interface Progress {
  readonly source: string;
  readonly rows: number;
  /** How much of the source has been read, from 0 to 1, where its size is known. */
  readonly fraction: number | undefined;
}
