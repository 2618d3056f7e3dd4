import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { BIN } from '../support/cli.js';
import { SALES_CSV, scratch } from '../support/fixtures.js';

test('the next write to a folder removes the partial file of a killed run, and no other', () => {
  const file = scratch();
  const kill = file('kill.cjs', "require('node:fs').renameSync = () => process.kill(process.pid, 'SIGKILL');");
  const others = [`.keyfold-${process.pid}-live.partial`, 'a.csv', 'b.csv.1.partial'];
  for (const name of others) file(`out/${name}`, 'earlier');
  const query = [BIN, 'query', SALES_CSV, '--output'];
  expect(spawnSync(process.execPath, ['--require', kill, ...query, file('out/a.csv')]).signal).toBe('SIGKILL');
  expect(fs.readdirSync(file('out'))).toHaveLength(others.length + 1);
  execFileSync(process.execPath, [...query, file('out/c.csv')], { stdio: 'ignore' });
  expect(fs.readdirSync(file('out')).sort()).toEqual([...others, 'c.csv']);
  expect(fs.readFileSync(file('out/a.csv'), 'utf8')).toBe('earlier');
});
