/** Wraps an instance of `src/kernel/`. Its memory is declared shared only so that views stay valid when it grows. */
import { endianness } from 'node:os';
import { code } from '#kernel';
import type { BlockColumn } from './block.js';

/** `src/kernel/` declares these functions. Addresses and booleans are passed as numbers. */
type Name =
  | ('allocate' | 'freeAll' | 'textEnd' | 'setTextEnd')
  | (
      | 'startBoundaries'
      | 'findBoundaries'
      | 'extractField'
      | 'startRows'
      | 'rowsOfData'
      | 'rowsBeforeLabel'
      | 'rowsBeforeGap'
    )
  | ('startColumns' | 'newColumn' | 'readCells' | 'readTexts' | 'readNumbers' | 'readPatterns' | 'readTimes' | 'tally')
  | ('newClass' | 'frequencyOf' | 'writeEpochs' | 'coarsenNumbers' | 'coarsenTimes')
  | ('writeDecimals' | 'writeDays' | 'writeTicks')
  | ('splitTexts' | 'splitIntegers' | 'newField' | 'readLeaves')
  | ('sizeOfKeys' | 'writeKeys' | 'newKeyTable' | 'findAll' | 'keyCount' | 'keysStart' | 'keysEnd');
type Exports = Record<Name, (...numbers: number[]) => number> & {
  readonly memory: { readonly buffer: ArrayBufferLike };
};

/** The callbacks that `src/kernel/host.ts` declares. */
interface Host {
  isTotalLabel?(from: number, to: number): boolean;
  isGuarded?(from: number, to: number): boolean;
  nearestReal?(from: number, to: number): number;
  classify?(column: number, row: number, classBy: number): number;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: { host: Record<keyof Host, unknown> }) => { exports: Exports };
};

/** The seed for hashing keys. */
export const SEED = Math.random();

/** Node cannot run WebAssembly under `--jitless` or a low `ulimit -v`. Every caller has a slower fallback. */
export class NoKernel extends Error {}

let compiled: object | undefined;
/** Instances are pooled, because they are slow to create and only the garbage collector frees them. */
const idle: WeakRef<Kernel>[] = [];

export class Kernel {
  readonly exports: Exports;
  host: Host = {};
  /** The memory has a new buffer object each time it grows. */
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
      classify: (column, row, classBy) => this.host.classify?.(column, row, classBy),
    };
    this.exports = new WebAssembly.Instance(compiled, { host }).exports;
  }

  /** Invalidates every view of the kernel's memory. */
  release(): void {
    this.host = {};
    this.exports.freeAll();
    idle.push(new WeakRef(this));
  }

  /** This method and the next two return uninitialized memory, whose `byteOffset` is its address. */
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
