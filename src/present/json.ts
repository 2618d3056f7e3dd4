import type { Batches, Heading } from './headings.js';
import { jsonOf } from './values.js';

/** Builds the JSON text directly, because an object would move a column named 2024 to the front. */
export function objectWriter(
  headings: readonly Heading[],
  protect: (json: string) => string,
): (row: readonly unknown[]) => string {
  const keys = headings.map(({ name }) => `${JSON.stringify(name)}:`);
  return (row) => protect(`{${keys.map((key, index) => key + jsonOf(row[index]))}}`);
}

export async function* jsonArray(
  headings: readonly Heading[],
  batches: Batches,
  protect: (json: string) => string,
): AsyncIterable<string> {
  const objectOf = objectWriter(headings, protect);
  let isEmpty = true;
  for await (const rows of batches) {
    if (rows.length > 0) yield `${isEmpty ? '[' : ','}\n${rows.map(objectOf).join(',\n')}`;
    isEmpty &&= rows.length === 0;
  }
  yield isEmpty ? '[]\n' : '\n]\n';
}
