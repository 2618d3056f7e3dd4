/** `keyfold/core`, bundled as an app would bundle it, inside workerd. */
import { expect, test } from 'vitest';
import { bundleOf, DASHBOARD, DASHBOARD_ROWS, SHOP } from '../../support/bundle.js';
import { startWorker } from './miniflare.js';

const { text } = await bundleOf(`${DASHBOARD}
export default { fetch: async (request, env) => Response.json(await dashboard(env.DB)) };`);
const worker = startWorker(text);

test('a worker without Node.js compatibility answers from D1', async () => {
  await (await worker.getD1Database('DB')).exec(SHOP);
  expect(await (await worker.dispatchFetch('http://localhost')).json()).toEqual(DASHBOARD_ROWS);
});
