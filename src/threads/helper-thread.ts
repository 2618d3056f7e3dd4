/** The other end of a `Helper`. */
import { type MessagePort, parentPort } from 'node:worker_threads';
import type { Order, Stage } from './helper.js';

type AnyStage = Stage<unknown, unknown>;

const port = parentPort as MessagePort;
/** Code that has run before is already compiled. */
const makers = new Map<string, (data: unknown) => AnyStage>();
let stages: AnyStage[] = [];
let turn = Promise.resolve();

function makerOf(code: string): (data: unknown) => AnyStage {
  const loaded = { exports: { default: makers.get(code) } };
  if (!makers.has(code)) new Function('module', 'require', code)(loaded, require);
  makers.set(code, loaded.exports.default as (data: unknown) => AnyStage);
  return loaded.exports.default as (data: unknown) => AnyStage;
}

async function obey(order: Order): Promise<void> {
  if ('tasks' in order) {
    for (const stage of stages) await stage.close?.();
    stages = order.tasks.map(({ code, data }) => makerOf(code)(data));
    return;
  }
  let value = order.input;
  try {
    for (const stage of stages) value = await stage.run(value);
  } catch {
    value = undefined;
  }
  // Nothing is transferred: once a thread has given a buffer away, V8 checks each use of every other.
  port.postMessage(value);
}

port.on('message', (order: Order) => {
  turn = turn.then(() => obey(order));
});
