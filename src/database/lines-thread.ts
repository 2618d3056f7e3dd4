/** Goes on from a scanned range to the lines of its result. Where it cannot, it leaves the pages to the main thread. */
import type { PackedPages } from '../bulk/pages.js';
import type { Range } from '../read/scan/range.js';
import type { Stage } from '../threads/helper.js';
import { type LinesWork, openPieceLines } from './piece-lines.js';

export default function finishing(work: LinesWork): Stage<Range | undefined, Range | undefined> {
  const opening = openPieceLines(work);
  return {
    async run(range) {
      const lines = await opening;
      return range && lines
        ? { ...range, product: { finished: await lines.run(range.product as PackedPages) } }
        : range;
    },
    close: async () => (await opening)?.close(),
  };
}
