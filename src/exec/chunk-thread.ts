/** Goes on from a scanned range to the lines of its result. Where it cannot, it leaves the blocks to the main thread. */

import type { PackedBlocks } from '../columnar/block-copies.js';
import { Declined } from '../common/reason.js';
import type { Range } from '../read/scan/range.js';
import type { Stage } from '../threads/pool.js';
import { ChunkRunner, type ChunkWork, type LinesWork } from './chunk-runner.js';

export default function lineWriter({
  work,
  lines,
}: {
  work: ChunkWork;
  lines: LinesWork;
}): Stage<Range | undefined, Range | undefined> {
  const opening = ChunkRunner.open(work);
  return {
    async run(range) {
      const runner = await opening;
      if (!range || runner instanceof Declined) return range;
      return { ...range, output: { finished: await runner.lines(range.output as PackedBlocks, lines) } };
    },
    async close() {
      const runner = await opening;
      if (!(runner instanceof Declined)) await runner.close();
    },
  };
}
