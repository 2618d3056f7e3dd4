/**
 * Compiles the library, and bundles the command as CommonJS. Node takes longer to load Kysely's few
 * hundred modules one by one than a small query takes in all.
 */
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

/** Those that are ES modules only, or that the command needs at every start. */
const BUNDLED = [
  'kysely',
  'valibot',
  'string-width',
  'json-stringify-pretty-compact',
  'fastest-levenshtein',
  'commander',
];

/** So that `--help` need not parse them. */
const commandsApart = {
  name: 'commands-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /commands\/index\.js$/ }, () => ({ path: './commands.cjs', external: true })),
};

const flagsAsData = {
  name: 'flags-as-data',
  setup: ({ onLoad }) =>
    onLoad({ filter: /aggregate-flags\.ts$/ }, async () => {
      const lists = Object.entries(await import('./dist/src/cli/aggregate-flags.js'));
      return { contents: lists.map(([name, list]) => `export const ${name} = ${JSON.stringify(list)};`).join('') };
    }),
};

/** Only a pipeline's callbacks need it, and the command writes its pipelines as text. */
const acornOnDemand = {
  name: 'acorn-on-demand',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^acorn$/, namespace: 'file' }, () => ({ path: 'acorn', namespace: 'on-demand' }));
    onLoad({ filter: /^/, namespace: 'on-demand' }, () => ({
      contents: "export const parseExpressionAt = (...args) => require('acorn').parseExpressionAt(...args);",
    }));
  },
};

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });

const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const { metafile } = await build({
  entryPoints: { keyfold: 'src/cli/bin.ts', commands: 'src/cli/commands/index.ts' },
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  plugins: [commandsApart, flagsAsData, acornOnDemand],
  bundle: true,
  platform: 'node',
  target: 'node20',
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => !BUNDLED.includes(name)),
  define: { 'import.meta.url': '__filename' },
  // With `require`, Node need not start its loader of ES modules.
  supported: { 'dynamic-import': false },
  minify: true,
  lineLimit: 200,
  metafile: true,
});
rmSync('dist/src/cli', { recursive: true });

const packages = new Set(Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/[^/]+/.exec(path) ?? []));
const licences = [...packages].sort().map((folder) => {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${folder.split('/').at(-1)}\n\n${readFileSync(`${folder}/${file}`, 'utf8')}`;
});
writeFileSync('dist/BUNDLED-LICENSES.txt', licences.join('\n\n'));
