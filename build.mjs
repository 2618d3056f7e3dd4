/**
 * Compiles the library as ES modules and as CommonJS, and bundles the command as CommonJS. Node takes longer to load
 * Kysely's few hundred modules one by one than to run a small query.
 */
import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, relative, resolve } from 'node:path';
import assemblyScript from 'assemblyscript/asc';
import { build } from 'esbuild';

const { dependencies, peerDependencies, version } = JSON.parse(readFileSync('package.json', 'utf8'));

/** These packages are bundled, because they are ES modules only or the command needs them at every start. */
const BUNDLED = [
  'kysely',
  'valibot',
  'string-width',
  'json-stringify-pretty-compact',
  'fastest-levenshtein',
  'commander',
];

/** Keeps the commands in a bundle of their own, so that `--help` need not parse them. */
const commandsApart = {
  name: 'commands-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /commands\/index\.js$/ }, () => ({ path: './commands.cjs', external: true })),
};

const flagsAsData = {
  name: 'flags-as-data',
  setup: ({ onLoad }) =>
    onLoad({ filter: /aggregate-flags\.ts$/ }, async () => {
      const lists = Object.entries(await import('./dist/src/cli/options/aggregate-flags.js'));
      return { contents: lists.map(([name, list]) => `export const ${name} = ${JSON.stringify(list)};`).join('') };
    }),
};

/** Node takes milliseconds to resolve its first name through a package's `imports` or `exports`, so the build does that. */
const resolvedEarly = {
  name: 'resolved-early',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^#(threads|vendor)\// }, ({ path }) => ({ path: `./${path.slice(1)}.cjs`, external: true }));
    onLoad({ filter: /cli[\\/]version\.ts$/ }, () => ({ contents: `export const VERSION = '${version}';` }));
  },
};

/** Few commands need these modules, so each is loaded when one of its listed functions is first called. */
const SELDOM = {
  diff: ['createTwoFilesPatch'],
  'node:child_process': ['spawn', 'spawnSync'],
};

const onDemand = {
  name: 'on-demand',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^/, namespace: 'file' }, ({ path }) => SELDOM[path] && { path, namespace: 'on-demand' });
    onLoad({ filter: /^/, namespace: 'on-demand' }, ({ path }) => ({
      contents: SELDOM[path]
        .map((name) => `export const ${name} = (...args) => require('${path}').${name}(...args);`)
        .join(''),
    }));
  },
};

/** `require` cannot load the one dependency that is only an ES module. */
const onlyEsmBundled = {
  name: 'only-esm-bundled',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^/ }, ({ path, kind, resolveDir }) => {
      if (kind === 'entry-point' || path === 'json-stringify-pretty-compact') return undefined;
      const from = resolveDir.replace(resolve('dist'), resolve('dist/cjs'));
      return { path: path.startsWith('#') ? relative(from, `dist/${path.slice(1)}.cjs`) : path, external: true };
    }),
};

/** The export is named. A bundler gives a default export the string's prototype, which slows all string methods. */
const writeCode = (path, code) => writeFileSync(path, `exports.code = ${JSON.stringify(code)};\n`);

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });

// The kernel becomes a module that exports its bytes, so that it too survives an app's bundler.
const { error } = await assemblyScript.main(['--config', 'src/kernel/asconfig.json'], {
  stderr: process.stderr,
  // TypeScript's tools reject decorators on functions, so the source has them in comments.
  readFile(name, folder) {
    const path = resolve(folder, name);
    return existsSync(path) ? readFileSync(path, 'utf8').replaceAll('// @inline', '@inline') : null;
  },
  writeFile: (_, bytes) => writeCode('dist/kernel.cjs', Buffer.from(bytes).toString('base64')),
});
if (error) throw error;

const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true }).flatMap((file) => (file.endsWith(ending) ? `${folder}/${file}` : []));
const forNode = { bundle: true, platform: 'node', target: 'node20', minify: true, metafile: true };

// These come first, because a thread's code includes those that it imports.
const vendored = await Promise.all(
  [...readFileSync('src/present/vendor.d.ts', 'utf8').matchAll(/'#(vendor\/\w+)' \{(.*?)^\}/gms)].map(
    ([, name, contents]) => build({ ...forNode, stdin: { contents, resolveDir: '.' }, outfile: `dist/${name}.cjs` }),
  ),
);

// Each thread's code becomes a module that exports it as text.
const threads = await build({
  ...forNode,
  entryPoints: Object.fromEntries(filesIn('src', '-thread.ts').map((file) => [basename(file, '-thread.ts'), file])),
  outdir: 'dist/threads',
  external: ['better-sqlite3'],
  // A thread's code is text, which has a `require` but no place that `import()` could resolve from.
  supported: { 'dynamic-import': false },
  write: false,
});
mkdirSync('dist/threads');
for (const { path, text } of threads.outputFiles) writeCode(path.replace(/js$/, 'cjs'), text);

const command = await build({
  ...forNode,
  entryPoints: { keyfold: 'src/cli/bin.ts', 'commands.bundle': 'src/cli/commands/index.ts' },
  outdir: 'dist',
  outExtension: { '.js': '.cjs' },
  plugins: [commandsApart, flagsAsData, onDemand, resolvedEarly],
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => !BUNDLED.includes(name)),
  define: { 'import.meta.url': '__filename' },
  // With `require`, Node need not start its loader of ES modules.
  supported: { 'dynamic-import': false },
  lineLimit: 200,
});
// Node reads ASCII ten times as fast as UTF-8. esbuild has escaped everything but the regular expressions.
const escapeUnit = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
writeFileSync(
  'dist/commands.bundle.cjs',
  readFileSync('dist/commands.bundle.cjs', 'utf8').replace(/[^\0-~]/g, escapeUnit),
);
await build({
  ...forNode,
  entryPoints: ['src/cli/load-commands.ts'],
  outfile: 'dist/commands.cjs',
  logOverride: { 'commonjs-variable-in-esm': 'silent' },
});
rmSync('dist/src/cli', { recursive: true });
// V8 caches only functions that have run. If this query fails, the command merely starts more slowly.
const warmUp = "process.on('exit', require('./dist/commands.cjs').writeCache); require('./dist/keyfold.cjs')";
const sample = `day,k,v\n${'2024-01-31,a,1.5\n'.repeat(50_000)}`;
spawnSync(process.execPath, ['-e', warmUp, 'keyfold', ...'query - --by k --sum v --where v>1'.split(' ')], {
  input: sample,
});
for (const file of filesIn('dist/src', '-thread.js')) rmSync(file);

// Files are converted one by one, so that `keyfold` and `keyfold/dsl` share their classes.
const modules = ['dist/src', 'dist/migrations'].flatMap((folder) => filesIn(folder, '.js'));
await build({
  ...forNode,
  entryPoints: modules,
  outdir: 'dist/cjs',
  format: 'cjs',
  minify: false,
  plugins: [onlyEsmBundled],
  define: { 'import.meta.url': '__filename' },
  supported: { 'dynamic-import': false },
});
for (const file of filesIn('dist/src', '.d.ts')) copyFileSync(file, file.replace('dist/', 'dist/cjs/'));
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

const packages = new Set(
  [command, threads, ...vendored]
    .flatMap(({ metafile }) => Object.keys(metafile.inputs))
    .flatMap((path) => /^.*node_modules\/[^/]+/.exec(path) ?? []),
);
const licences = [...packages].sort().map((folder) => {
  const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
  return `${folder.split('/').at(-1)}\n\n${readFileSync(`${folder}/${file}`, 'utf8')}`;
});
writeFileSync('dist/BUNDLED-LICENSES.txt', licences.join('\n\n'));
