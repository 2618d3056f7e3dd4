import { plural } from '../../common/wording.js';
import type { Progress } from '../../index.js';
import type { Terminal } from '../io.js';

const QUIET_MILLISECONDS = 500;
const MILLISECONDS_A_FRAME = 100;
const BAR_WIDTH = 20;
const CLEAR_LINE = '\r\x1b[K';

/** Draws only on a terminal, and only once a load has taken a while. */
export function progressBar(terminal: Terminal): { update(progress: Progress): void; clear(): void } {
  let nextFrame = Date.now() + QUIET_MILLISECONDS;
  let isDrawn = false;
  return {
    update({ rows, fraction }) {
      if (!terminal.isTTY || Date.now() < nextFrame) return;
      nextFrame = Date.now() + MILLISECONDS_A_FRAME;
      isDrawn = true;
      const filled = Math.round((fraction ?? 0) * BAR_WIDTH);
      const bar =
        fraction === undefined ? '' : `${'█'.repeat(filled).padEnd(BAR_WIDTH, '░')} ${Math.floor(fraction * 100)}%  `;
      terminal.write(CLEAR_LINE + `${bar}${plural(rows, 'row')}`.slice(0, (terminal.columns || 80) - 1));
    },
    clear() {
      if (isDrawn) terminal.write(CLEAR_LINE);
    },
  };
}
