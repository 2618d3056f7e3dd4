/** Folds stretches of a table beside the main thread, on a connection of its own. */
import type { Stage } from '../../../threads/helper.js';
import { openFile } from '../open-file.js';
import type { Exchange } from './exchange.js';
import { type Folded, foldStretches, type StretchWork } from './stretches.js';

export default function folding(path: string): Stage<StretchWork, Folded[]> {
  return {
    async run(work) {
      const connection = openFile(path, { readonly: true, timeout: 0, isAuxiliary: true });
      try {
        return foldStretches(connection.exchange as Exchange, work);
      } finally {
        await connection.close();
      }
    },
  };
}
