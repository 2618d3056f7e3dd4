/**
 * Reads sources into a sink, with types that every row agrees with.
 *
 * The first pass judges each batch and hands it on under the types so far, so a file whose first rows are
 * typical is read once. If a later row changes a type, that pass only goes on judging, and a second pass
 * hands on every row again, from its source text.
 */

import { openTable } from './detect.js';
import { FileProfile } from './file-profile.js';
import type { Input } from './input.js';
import { Notes } from './notes.js';
import type { Source } from './public-types.js';
import { openPart, partsOf } from './sources.js';
import { type OpenFile, type ReadRequest, type ReadResult, type Sink, TablePass } from './table-pass.js';

export async function readTable(source: Source, request: ReadRequest, sink: Sink): Promise<ReadResult> {
  const inputs: Input[] = [];
  try {
    const files: OpenFile[] = [];
    for (const part of partsOf(source)) {
      const { input, format = openTable } = await openPart(part);
      inputs.push(input);
      const notes = new Notes(input.name);
      const table = await format(input, request.options, notes);
      files.push({ input, table, notes, profile: new FileProfile(table, request.options) });
    }
    const pass = (isFinal: boolean): Promise<ReadResult | undefined> =>
      new TablePass(files, request, sink, isFinal).run();
    let result = await pass(false);
    if (files.some(({ profile }) => profile.needsSkippedColumns)) {
      for (const file of files) file.profile = new FileProfile(file.table, request.options, true);
      result = await pass(false);
    }
    return result ?? ((await pass(true)) as ReadResult);
  } finally {
    await Promise.allSettled(inputs.map((input) => input.close()));
  }
}
