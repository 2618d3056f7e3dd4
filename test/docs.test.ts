/**
 * The manual's examples are run, page by page, in a folder that holds the sample data. A `console` block shows
 * commands and what they print, and a `csv` block is the file that it names. A `ts` block continues the page's one program, and a `text` block after it shows
 * what it prints. A picture is the file of that name which its page's commands write. `UPDATE_DOCS=1` rewrites those outputs.
 */
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { keyfold } from './support/cli.js';
import { typeCheck } from './support/compiler.js';
import { ROOT, scratch } from './support/fixtures.js';

const DOCS = readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`);
const PAGES = ['README.md', ...DOCS.filter((path) => path.endsWith('.md'))];
const BLOCK = /^```(\w+)(?: \S+)?\n(.*?)^```$/gms;
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
const blocksOf = (page, language) =>
  [...textOf(page).matchAll(BLOCK)].filter((match) => match[1] === language).map((match) => match[2]);

function enterProject(page) {
  const file = scratch();
  cpSync(join(ROOT, 'queries/data'), file(), { recursive: true });
  for (const [, name, csv] of textOf(page).matchAll(/^```csv (\S+)\n(.*?)^```$/gms)) file(name, csv);
  for (const folder of ['node_modules', 'queries']) mkdirSync(file(folder));
  symlinkSync(ROOT, file('node_modules/keyfold'));
  for (const name of ['kysely', 'drizzle-orm', 'better-sqlite3'])
    symlinkSync(join(ROOT, 'node_modules', name), file(`node_modules/${name}`));
  process.chdir(file());
  onTestFinished(() => process.chdir(ROOT));
  return file;
}

async function transcript(block) {
  let text = '';
  for (const line of block.split('\n').filter((each) => each.startsWith('$ keyfold '))) {
    const args = line
      .match(/'[^']*'|"[^"]*"|\S+/g)
      .slice(2)
      .map((word) => word.replace(/^(['"])(.*)\1$/, '$2'));
    const { stdout, stderr } = await keyfold(args, { columns: 100 });
    // A busy machine is slow enough to draw the progress bar, which then erases its line.
    text += `${line}\n${stderr.replace(/\r.*\r.\[K/s, '')}${stdout}`;
  }
  return text;
}

test.each(PAGES)('the examples of %s print what it shows', async (page) => {
  const file = enterProject(page);
  const transcripts = [];
  for (const block of blocksOf(page, 'console')) transcripts.push(await transcript(block));
  const program = blocksOf(page, 'ts').join("console.log('\\f');\n");
  file('example.mjs', transformSync(program, { loader: 'ts' }).code);
  const printed = execFileSync(process.execPath, ['example.mjs'], { encoding: 'utf8', env: { NO_COLOR: '1' } });
  const outputs = printed
    .split('\f\n')
    .filter(Boolean)
    .map((output) => `${output.trimEnd()}\n`);

  const fresh = { console: transcripts, text: outputs };
  const actual = textOf(page).replace(BLOCK, (block, language) =>
    fresh[language] ? `\`\`\`${language}\n${fresh[language].shift()}\`\`\`` : block,
  );
  const pictures = [...actual.matchAll(/!\[.*?\]\((.*?)\)/g)].map(([, path]) => [
    join(dirname(page), path),
    readFileSync(file(basename(path)), 'utf8'),
  ]);
  for (const [path, text] of [[page, actual], ...pictures]) {
    if (process.env.UPDATE_DOCS) writeFileSync(join(ROOT, path), text);
    expect(text).toBe(textOf(path));
  }
});

test('the examples compile', () => {
  const compiled = typeCheck(
    Object.fromEntries(PAGES.map((page, index) => [index, `${blocksOf(page, 'ts').join('')}export {};`])),
  );
  expect(PAGES.map((_, index) => compiled.errors(index)).filter(Boolean)).toEqual([]);
});

/** Spells each heading as its anchor. */
const withAnchors = (text) =>
  text.replace(/^(#+ )(.*)$/gm, (_, marks, title) => marks + title.replace(/[^\w -]/g, '').replaceAll(' ', '-'));

test("the README's tables list every page", () => {
  expect(PAGES.slice(1).filter((page) => !textOf('README.md').includes(`(${page})`))).toEqual([]);
});

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const isBroken = ([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    if (!existsSync(join(ROOT, target))) return true;
    return anchor && !new RegExp(`^#+ ${anchor}$`, 'im').test(withAnchors(textOf(target)));
  };
  expect([...textOf(page).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)].filter(isBroken).map(([link]) => link)).toEqual(
    [],
  );
});
