/** The code that runs inside a `PooledWorker`. */
import { type MessagePort, parentPort } from 'node:worker_threads';
import type { Message, Stage } from './pool.js';

type AnyStage = Stage<unknown, unknown>;
type Factory = (data: unknown) => AnyStage;

const port = parentPort as MessagePort;
/** The cache keeps code that has already been compiled and optimized. */
const factories = new Map<string, Factory>();
let stages: AnyStage[] = [];
let turn = Promise.resolve();

function factoryOf(code: string): Factory {
  const factory: Factory =
    factories.get(code) ?? new Function('module', 'require', `${code}\nreturn module.exports.default`)({}, require);
  factories.set(code, factory);
  return factory;
}

async function handle(message: Message): Promise<void> {
  if ('tasks' in message) {
    for (const stage of stages) await stage.close?.();
    stages = message.tasks.map(({ code, data }) => factoryOf(code)(data));
    return;
  }
  let value = message.input;
  try {
    for (const stage of stages) value = await stage.run(value);
  } catch {
    // This hides no error, because the caller repeats the work on the main thread, where a real one is thrown.
    value = undefined;
  }
  // Nothing is transferred: once a thread has given a buffer away, V8 checks each use of every other.
  port.postMessage(value);
}

port.on('message', (message: Message) => {
  turn = turn.then(() => handle(message));
});
