/**
 * An instance of `src/kernel/`, with its memory. That is shared memory, though no other thread sees it, because then it can grow and
 * leave every view of it valid.
 */
import { endianness } from 'node:os';
import { code } from '#kernel';
import type { BlockColumn } from './block.js';

/** Each is as its file in `src/kernel/` declares it. An address is a number, and so is a boolean. */
type Name =
  | ('allocate' | 'freeAll' | 'textEnd' | 'setTextEnd')
  | ('startBorders' | 'findBorders' | 'cutField' | 'startRows' | 'rowsOfData' | 'rowsBeforeLabel' | 'rowsBeforeLack')
  | ('startColumns' | 'newColumn' | 'readCells' | 'readTexts' | 'readNumbers' | 'readFigures' | 'readTimes' | 'tally')
  | ('newKind' | 'timesOf' | 'writeEpochs' | 'coarsenNumbers' | 'coarsenTimes')
  | ('splitTexts' | 'splitIntegers' | 'newField' | 'readLeaves')
  | ('writeKeys' | 'newKeyTable' | 'findAll' | 'keyCount' | 'keysStart' | 'keysEnd');
type Exports = Record<Name, (...numbers: number[]) => number> & {
  readonly memory: { readonly buffer: ArrayBufferLike };
};

/** The answers to `src/kernel/host.ts`. */
interface Host {
  isTotalLabel?(from: number, to: number): boolean;
  isGuarded?(from: number, to: number): boolean;
  nearestReal?(from: number, to: number): number;
  learn?(column: number, row: number, likeness: number): number;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: { host: Record<keyof Host, unknown> }) => { exports: Exports };
};

/** For the hashes of keys. */
export const SEED = Math.random();

/** Node has no WebAssembly under `--jitless`, and no room for it under `ulimit -v`. Each caller has a slower way. */
export class NoKernel extends Error {}

let compiled: object | undefined;
/** An instance is slow to make, and is freed only by the garbage collector. */
const idle: WeakRef<Kernel>[] = [];

export class Kernel {
  readonly exports: Exports;
  host: Host = {};
  /** Its memory, at each size that it has had. */
  readonly #buffers = new WeakSet<ArrayBufferLike>();

  static acquire(): Kernel {
    for (let next = idle.pop(); next; next = idle.pop()) {
      const kernel = next.deref();
      if (kernel) return kernel;
    }
    try {
      if (endianness() === 'BE') throw new Error('Its memory is little-endian.');
      return new Kernel();
    } catch (cause) {
      throw new NoKernel('this process cannot run WebAssembly', { cause });
    }
  }

  private constructor() {
    compiled ??= new WebAssembly.Module(Buffer.from(code, 'base64'));
    const host: Record<keyof Host, (first: number, second: number, third: number) => unknown> = {
      isTotalLabel: (from, to) => this.host.isTotalLabel?.(from, to),
      isGuarded: (from, to) => this.host.isGuarded?.(from, to),
      nearestReal: (from, to) => this.host.nearestReal?.(from, to),
      learn: (column, row, likeness) => this.host.learn?.(column, row, likeness),
    };
    this.exports = new WebAssembly.Instance(compiled, { host }).exports;
  }

  /** Every view of its memory is void afterwards. */
  release(): void {
    this.host = {};
    this.exports.freeAll();
    idle.push(new WeakRef(this));
  }

  /** These three may hold anything. Each one's `byteOffset` is its address. */
  bytes(length: number): Buffer {
    return this.bytesAt(this.exports.allocate(length), length);
  }

  integers(length: number): Int32Array {
    const address = this.exports.allocate(4 * length);
    return new Int32Array(this.#buffer, address, length);
  }

  reals(length: number): Float64Array {
    const address = this.exports.allocate(8 * length);
    return new Float64Array(this.#buffer, address, length);
  }

  zeros(length: number): Buffer {
    return this.bytes(length).fill(0);
  }

  column(rows: number): BlockColumn {
    return { numbers: this.reals(rows), starts: this.integers(rows), ends: this.integers(rows) };
  }

  bytesAt(address: number, length: number): Buffer {
    return Buffer.from(this.#buffer, address, length);
  }

  /** Returns the address of the copy. */
  copy({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const bytes = this.bytes(byteLength);
    bytes.set(new Uint8Array(buffer, byteOffset, byteLength));
    return bytes.byteOffset;
  }

  holds({ buffer }: ArrayBufferView): boolean {
    return this.#buffers.has(buffer);
  }

  get #buffer(): ArrayBufferLike {
    const { buffer } = this.exports.memory;
    this.#buffers.add(buffer);
    return buffer;
  }
}
