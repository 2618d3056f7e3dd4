import Sqlite from 'better-sqlite3';
import { expect, test } from 'vitest';
import { bundleOf, DASHBOARD, DASHBOARD_ROWS, SHOP } from '../support/bundle.js';
import { scratch } from '../support/fixtures.js';

const load = async (contents) => {
  const { text, contents: bytes } = await bundleOf(contents);
  return { ...(await import(scratch()('app.mjs', text))), size: bytes.length };
};

test('a dashboard query on keyfold/core takes under 250 KB', async () => {
  const { dashboard, size } = await load(`${DASHBOARD} export { dashboard };`);
  expect(await dashboard(new Sqlite().exec(SHOP))).toEqual(DASHBOARD_ROWS);
  expect(size).toBeLessThan(250 * 1024);
});

test("only a bundle of keyfold/dsl has the other engines' dialects and regular expressions", async () => {
  const from = (entry) =>
    load(`import { table } from '${entry}';
    export const compile = (filter, dialect) => table('t', { s: 'text' }).filter(filter).toSQL({ dialect }).sql;`);
  const [dsl, core] = [await from('keyfold/dsl'), await from('keyfold/core')];
  expect(dsl.compile("regexp_matches(s, 'a')", 'postgres')).toContain('~');
  expect(() => core.compile("regexp_matches(s, 'a')")).toThrow('keyfold/core leaves out regexp_matches');
  expect(() => core.compile("s = 'a'", 'postgres')).toThrow('keyfold/core leaves out the dialect postgres');
});
