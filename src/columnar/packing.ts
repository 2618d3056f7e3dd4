/** Describes the outputs that blocks can be packed into. A spec is plain data, so it can be sent to a thread. */

import type { Scalar, ScalarType } from '../plan/types.js';
import type { Task } from '../threads/pool.js';
import { blockOf, type Packer, unpack } from './block.js';
import { BlockCopies, type BlocksSpec, type PackedBlocks } from './block-copies.js';
import { Groups, type GroupsSpec, type PackedGroups } from './groups.js';
import type { Kernel } from './kernel.js';
import { type PackedPages, Pages, type PagesSpec } from './pages.js';

/** Asks for JavaScript values in row-major order. */
interface ValuesSpec {
  readonly kind: 'values';
  readonly types: readonly ScalarType[];
}

export type OutputSpec = ValuesSpec | PagesSpec | BlocksSpec | GroupsSpec;
export type Output = Scalar[] | PackedPages | PackedBlocks | PackedGroups | Finished;

/** The result of running a `Finisher` on an output. */
export interface Finished<Made = unknown> {
  readonly finished: Made;
}

/** One step in two forms: a task that takes whole ranges on a worker, and a function for the main thread. */
export interface Finisher {
  readonly task: Task;
  runLocally(output: Output): Promise<Finished>;
}

/** How a sink takes its rows. */
export interface Consumer<Taken extends Output = Output> {
  readonly spec: OutputSpec;
  /** The thread that scanned a range also runs this on its output. Other outputs arrive unfinished. */
  readonly finisher?: Finisher;
  take(output: Taken): Promise<void> | void;
}

export function valuesConsumer(
  columns: readonly { readonly type: ScalarType }[],
  take: (values: Scalar[]) => Promise<void>,
): Consumer<Scalar[]> {
  return { spec: { kind: 'values', types: columns.map(({ type }) => type) }, take };
}

/** `kernel` is the instance whose memory holds the blocks, if any. */
export function packerFor(spec: OutputSpec, buffer: Uint8Array = new Uint8Array(), kernel?: Kernel): Packer<Output> {
  if (spec.kind === 'groups') return new Groups(spec, buffer, kernel);
  if (spec.kind === 'pages') return new Pages(spec, buffer);
  if (spec.kind === 'blocks') return new BlockCopies(spec, buffer);
  const values: Scalar[] = [];
  const { types } = spec;
  return { add: (block) => unpack(block, types, [...types.keys()], values), isFull: false, finish: () => values };
}

/** Packs rows that arrived as JavaScript values. */
export function packed(spec: OutputSpec, values: Scalar[]): Output {
  if (spec.kind === 'values') return values;
  const block = blockOf(values, spec.types);
  const packer = packerFor(spec);
  packer.add(block);
  return packer.finish();
}
