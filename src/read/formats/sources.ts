import { fileURLToPath } from 'node:url';
import { invalid } from '../../common/arguments.js';
import { quote } from '../../common/wording.js';
import { fileError } from '../../files/errors.js';
import { checkedForChanges, type Input, openFile, spool } from '../bytes/input.js';
import type { Format } from '../format.js';
import type { Source } from '../public-types.js';

export interface OpenSource {
  readonly input: Input;
  /** The format, if it does not need detection. */
  readonly format?: Format;
}

function isPath(value: unknown): value is string | URL {
  return typeof value === 'string' || value instanceof URL;
}

function isStream(value: unknown): value is AsyncIterable<unknown> {
  return Symbol.asyncIterator in Object(value);
}

/** The files and streams of a source, each to be read into the same table. */
export function partsOf(source: Source): Source[] {
  const isSeveral =
    Array.isArray(source) && source.length > 0 && source.every((part) => isPath(part) || isStream(part));
  return isSeveral ? source : [source];
}

/** The path of a part that is a file, or a stream of one. */
export function pathOf(part: Source): string | undefined {
  if (isPath(part)) return part instanceof URL ? fileURLToPath(part) : part;
  const { path }: { path?: unknown } = Object(part);
  return typeof path === 'string' ? path : undefined;
}

/** The descriptor that a stream reads, such as standard input's. */
export function descriptorOf(part: Source): number | undefined {
  const { fd }: { fd?: unknown } = Object(part);
  return typeof fd === 'number' ? fd : undefined;
}

export async function openPart(part: Source): Promise<OpenSource> {
  if (isPath(part)) return { input: await openFile(pathOf(part) as string) };
  if (!isStream(part) && !(Symbol.iterator in Object(part))) {
    throw invalid(`ingest reads a path, a stream or an iterable of objects, not ${quote(part)}.`);
  }
  const name = pathOf(part) ?? (descriptorOf(part) === 0 ? 'standard input' : 'the input');
  const items = itemsOf(part instanceof Uint8Array ? [part] : part, name);
  const first = await items.next();
  const all = (async function* () {
    if (!first.done) yield first.value;
    yield* items;
  })();
  const isBytes = first.done
    ? 'pipe' in Object(part)
    : typeof first.value === 'string' || first.value instanceof Uint8Array;
  if (isBytes)
    return { input: await spool(name, checkedForChanges(bytesOf(all), name, descriptorOf(part), pathOf(part))) };
  const { objects, packObjects } = await import('./objects.js');
  return { input: await spool(name, packObjects(all, name)), format: objects };
}

/** Rewords a stream's system errors. Other errors come from the caller's code, and pass through unchanged. */
async function* itemsOf(part: Iterable<unknown> | AsyncIterable<unknown>, name: string): AsyncGenerator<unknown> {
  try {
    yield* part;
  } catch (error) {
    throw 'syscall' in Object(error) ? fileError(`Cannot read ${name}`, error) : error;
  }
}

async function* bytesOf(items: AsyncIterable<unknown>): AsyncIterable<Uint8Array> {
  for await (const item of items) {
    if (typeof item === 'string') yield Buffer.from(item);
    else if (item instanceof Uint8Array) yield item;
    else throw invalid(`A stream of text or bytes cannot also hold ${quote(item)}.`);
  }
}
