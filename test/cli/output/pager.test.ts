import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { BIN } from '../../support/cli.js';
import { scratch } from '../../support/fixtures.js';

/** Runs the built command on a pseudo-terminal of ten lines. Fails unless it exits with 0. */
async function onTerminal(rows, env, { flags = '', keys = '' } = {}) {
  const file = scratch();
  file('rows.csv', `k,v\n${Array.from({ length: rows }, (_, n) => `row${n + 1},1\n`).join('')}`);
  // On the terminal, standard error would have a progress bar whenever the machine is slow.
  const command = `stty rows 10 cols 80; "${process.execPath}" "${BIN}" query rows.csv ${flags} 2>notes`;
  const running = promisify(execFile)('script', ['-qec', command, '/dev/null'], {
    cwd: file(),
    env: { PATH: process.env.PATH, TERM: 'xterm', NO_COLOR: '1', ...env },
  });
  running.child.stdout.on('data', (text) => text.includes('row1') && running.child.stdin.write(keys));
  const { stdout } = await running;
  const [paged, notes] = [file('paged'), file('notes')].map((path) =>
    existsSync(path) ? readFileSync(path, 'utf8') : undefined,
  );
  return { screen: stdout, paged, notes };
}

const KEEP = 'cat >paged';

// Other systems' `script` takes other flags.
describe.runIf(process.platform === 'linux')('the pager', () => {
  test.each(['', '--chart'])('gets all of a result that is longer than the screen %s', async (flags) => {
    const { screen, paged } = await onTerminal(30, { KEYFOLD_PAGER: KEEP, PAGER: 'false' }, { flags });
    expect([screen, paged.match(/row\d+/g).length]).toEqual(['', 30]);
  });

  test.each([
    ['a result that fits', 7, {}, ''],
    ['CSV', 30, {}, '--format csv'],
    ['an empty KEYFOLD_PAGER', 30, { KEYFOLD_PAGER: '' }, ''],
    ['a dumb terminal', 30, { TERM: 'dumb' }, ''],
  ])('is not started for %s', async (_, rows, env, flags) => {
    const { screen, paged } = await onTerminal(rows, { PAGER: KEEP, ...env }, { flags });
    expect([paged, screen.match(/row\d+/g).length]).toEqual([undefined, rows]);
  });

  test('may be left early, which is no error', async () => {
    const { screen, notes } = await onTerminal(50_000, { PAGER: 'head -n 3' });
    expect(notes).toBe('');
    expect(screen).toMatch(/^k +v\r\n[─ ]+\r\nrow1 +1\r\n$/);
  });

  test.runIf(existsSync('/usr/bin/less'))(
    'is less by default, which shows lines and colours, and which q leaves',
    async () => {
      const { screen } = await onTerminal(50_000, { NO_COLOR: '', LESS: '-i' }, { keys: 'q' });
      expect(screen).toMatch(/───.*row7/s);
      expect(screen).not.toMatch(/row100|ESC/);
    },
  );

  test.each(['no-such-pager -R', 'no-such-pager "-R"'])('%s does not exist, and loses no rows', async (PAGER) => {
    const { screen, notes } = await onTerminal(30, { PAGER });
    expect(screen.match(/row\d+/g)).toHaveLength(30);
    expect(notes).toContain('The pager "no-such-pager" was not found');
  });
});
