/** Charts and pages as Chromium shows them. Only a browser knows how wide a text is, and what it takes for markup. */

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import puppeteer from 'puppeteer-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { bundleOf, DASHBOARD, DASHBOARD_ROWS, SHOP } from '../support/bundle.js';
import { keyfold } from '../support/cli.js';
import { ROOT, scratch } from '../support/fixtures.js';

let browser: Awaited<ReturnType<typeof puppeteer.launch>>;
beforeAll(async () => {
  // Chromium has no sandbox for root, which is who runs the tests in a container.
  const args = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
  browser = await puppeteer.launch({ executablePath: '/usr/bin/chromium', args });
});
afterAll(() => browser?.close());

const OWN_ELEMENTS =
  'html head meta style title body h1 h2 p div section pre table thead tbody tr th td svg g rect line path circle text';

/** Runs in the page. */
function inspect() {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  const misplaced = all('svg').flatMap((svg) => {
    const frame = svg.getBoundingClientRect();
    const boxes = all('text, rect, circle, path', svg).map((mark) => [mark, mark.getBoundingClientRect()]);
    const labels = boxes.filter(([mark, box]) => mark.localName === 'text' && box.width > 0);
    const isOutside = ({ left, right, top, bottom, width }) =>
      width > 0 && Math.max(frame.left - left, right - frame.right, frame.top - top, bottom - frame.bottom) > 0.5;
    return [
      ...boxes.filter(([, box]) => isOutside(box)).map(([mark]) => `outside: ${mark.outerHTML}`),
      ...labels
        .filter(([, box], index) => labels.slice(0, index).some(([, other]) => overlap(box, other)))
        .map(([mark]) => `on another label: ${mark.outerHTML}`),
    ];
  });
  return {
    misplaced,
    elements: [...new Set(all('*').map((element) => element.localName))],
    isTooWide: document.body !== null && document.documentElement.scrollWidth > window.innerWidth,
    title: document.title,
    pictures: all('svg').length,
    texts: all('text, title, h2, th, td').map((element) => element.textContent),
  };
}

/** Opens what the command writes, and asserts what must hold of every picture and page. */
async function view(args, rows, name) {
  const file = scratch();
  const [command, ...flags] = args;
  const input = file('rows.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'));
  expect(await keyfold([command, input, ...flags, '--output', file(name)])).toMatchObject({ code: 0 });

  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const [url, requests, errors] = [pathToFileURL(file(name)).href, [], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('pageerror', (error) => errors.push(error));
  page.on('console', (message) => errors.push(message.text()));
  await page.goto(url);
  const seen = await page.evaluate(inspect);
  expect({ requests, errors, ...seen }).toMatchObject({ requests: [url], errors: [], misplaced: [], isTooWide: false });
  expect(OWN_ELEMENTS.split(' ')).toEqual(expect.arrayContaining(seen.elements));
  return seen;
}

const row = (k, day, x, v) => ({ k, day, x, v, g: x % 2 === 0 ? 'even' : 'odd' });
const each = (keys, valueAt) =>
  keys.map((k, at) => row(k, `2024-${String(at + 1).padStart(2, '0')}-15`, at * 7, valueAt(at)));
const LONG = ['W', 'm', 'Щ', '漢', '🥕', '—', '0', 'long words '].map((text) => text.repeat(90));

const ROWS = {
  'long labels': each(LONG, (at) => 1_234_567_890_123 * (at + 1)),
  'negative values': each(['a', 'b', 'c', 'd'], (at) => [-1_250_000.5, 3, -0.25, 800_000][at]),
  'tiny values': each(['a', 'b', 'c'], (at) => -0.000012345 * (at + 1)),
  'the largest values': each(['a', 'b'], (at) => [-1.7e308, 1.7e308][at]),
  gaps: [
    row('a', '2023-01-01', 1, 5),
    row('b', '2023-02-01', 2, null),
    row(null, null, null, 1),
    row('a', '2024-09-01', 95, 2),
  ],
  'one row': [row('a', '2024-02-29', 3, 0)],
};
const NONE = ['--where', 'x < 0'];
const CHARTS = {
  bars: ['--by', 'k'],
  'grouped bars': ['--by', 'g,k'],
  'a pivot': ['--by', 'g', '--pivot', 'k'],
  lines: ['--by', 'month(day),k'],
  'a histogram': ['--by', 'bin(x, 10)'],
};

describe.each(Object.entries(CHARTS))('%s', (_, keys) => {
  const chart = ['query', ...keys, '--sum', 'v', '--chart'];

  test.each(Object.entries(ROWS))('of %s', async (_, rows) => {
    const { texts } = await view([...chart, '--title', rows[0].k], rows, 'chart.svg');
    expect(texts.join()).not.toMatch(/NaN|undefined/);
  });

  test('of no rows', async () => {
    // A pivot of no rows has no columns of numbers.
    const flags = keys.includes('--pivot') ? ['--limit', '0'] : NONE;
    expect((await view([...chart, ...flags], ROWS.gaps, 'chart.html')).texts).toContain('No rows');
  });
});

describe('a profile', () => {
  test.each(Object.entries(ROWS))('of %s has a chart for each column', async (_, rows) => {
    expect((await view(['describe'], rows, 'profile.html')).pictures).toBe(5);
  });

  test('of many distinct values has histograms that fit their cards', async () => {
    const rows = Array.from({ length: 300 }, (_, at) => ({
      at: new Date(Date.UTC(2024, 0, 1, 0, at * 7)).toISOString(),
      id: 1_700_000_000_000 + at,
      share: Math.sin(at) / 1000,
      amount: at ** 3,
    }));
    expect((await view(['describe'], rows, 'profile.html')).pictures).toBe(4);
  });

  test('of no rows still names the columns', async () => {
    const { pictures, texts } = await view(['describe', ...NONE], ROWS.gaps, 'profile.html');
    expect(pictures).toBe(0);
    expect(texts).toEqual(expect.arrayContaining(['k', 'day', 'v']));
  });
});

describe("a user's text stays text", () => {
  const TEXTS = ['<script>throw 1</script>', '</svg></title></pre><img src=x>', `&amp; "a" 'b' ]]> <!--`];
  const [name, title] = ['<b>&"\x07', TEXTS.join('')];
  const rows = each([...TEXTS, 'bell\x07\x1b[1m\uffff'], (at) => at + 1).map(({ k, ...rest }) => ({
    [name]: k,
    ...rest,
  }));

  test.each([
    ['bars', ['query', '--by', name, '--sum', 'v', '--chart']],
    ['a pivot', ['query', '--by', 'g', '--pivot', name, '--sum', 'v', '--chart']],
    ['lines', ['query', '--by', 'day', '--by', name, '--sum', 'v', '--chart']],
    ['a histogram', ['query', '--by', 'bin(x, 5)', '--by', name, '--sum', 'v', '--chart']],
    ['a profile', ['describe']],
  ])('in %s', async (_, args) => {
    for (const file of args[0] === 'query' ? ['chart.svg', 'chart.html'] : ['profile.html']) {
      const seen = await view([...args, '--title', title], rows, file);
      expect(seen.title).toBe(title);
      for (const text of TEXTS) expect(seen.texts.join('\n')).toContain(text);
      expect(seen.texts.join()).not.toMatch(/\p{Cc}/u);
    }
  });
});

test('keyfold/core answers from sql.js', async () => {
  const { text } = await bundleOf(`${DASHBOARD} globalThis.dashboard = dashboard;`);
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const sqlJs = join(ROOT, 'node_modules/sql.js/dist/sql-wasm');
  await page.addScriptTag({ path: `${sqlJs}.js` });
  await page.addScriptTag({ content: `(() => { ${text} })()` });
  const rows = await page.evaluate(
    async (wasm, setup) => {
      const { Database } = await initSqlJs({ wasmBinary: Uint8Array.from(atob(wasm), (byte) => byte.charCodeAt(0)) });
      return dashboard(new Database().run(setup));
    },
    readFileSync(`${sqlJs}.wasm`, 'base64'),
    SHOP,
  );
  expect(rows).toEqual(DASHBOARD_ROWS);
});
