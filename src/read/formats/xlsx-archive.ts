/** A workbook is a zip archive of XML parts. This streams a part's tags and text. */
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { SaxesParser } from 'saxes';
import yauzl from 'yauzl';
import { KeyfoldError, messageOf } from '../../common/errors.js';
import { escapeControls } from '../../common/wording.js';
import { CHUNK_BYTES, type Input } from '../bytes/input.js';
import { badInput } from '../format.js';
import { LIMITS, overLimit } from '../limits.js';
import { MAX_HEAP_BYTES, outOfMemory } from './memory.js';

/** Each tag takes about this much memory, besides its text. */
const BYTES_A_TAG = 32;
const LONGEST_MATCH = 200;

export interface XmlHandlers {
  open?(tag: string, attributes: Readonly<Record<string, string>>): void;
  text?(text: string): void;
  close?(tag: string): void;
}

export interface Archive {
  sizeOf(path: string): number | undefined;
  /** Calls the handlers, and pauses after each chunk. A part that is absent is empty. */
  stream(path: string, handlers: XmlHandlers): AsyncIterable<void>;
  /** Searches a part's raw XML, which is far faster than parsing it. A match must fit in 200 characters. */
  search(path: string, pattern: RegExp): AsyncIterable<RegExpMatchArray>;
  /** Parses a part whose content stays in memory, and counts it against the memory limit. */
  parse(path: string, handlers: XmlHandlers): Promise<void>;
}

class InputReader extends yauzl.RandomAccessReader {
  readonly #input: Input;

  constructor(input: Input) {
    super();
    this.#input = input;
  }

  override _readStreamForRange(start: number, end: number): Readable {
    const input = this.#input;
    async function* range(): AsyncIterable<Buffer> {
      for (let at = start; at < end; at += CHUNK_BYTES) yield await input.read(at, Math.min(CHUNK_BYTES, end - at));
    }
    return Readable.from(range(), { objectMode: false });
  }
}

export async function openArchive(input: Input): Promise<Archive> {
  const damaged = (error: unknown): KeyfoldError =>
    error instanceof KeyfoldError
      ? error
      : badInput(
          input.name,
          `the workbook is damaged or cut short (${escapeControls(messageOf(error))}). Get a new copy, or save it again.`,
        );
  const { zip, entries } = await listEntries(input).catch((error) => Promise.reject(damaged(error)));
  // yauzl holds each part to the size that it declares, so the declared sizes can be trusted.
  const unpacked = [...entries.values()].reduce((sum, entry) => sum + entry.uncompressedSize, 0);
  if (unpacked > LIMITS.workbookBytes)
    throw overLimit(input.name, 'what the workbook unpacks to', LIMITS.workbookBytes, 'bytes');

  const contentOf = promisify<yauzl.Entry, Readable>(zip.openReadStream.bind(zip));

  async function* stream(path: string, handlers: XmlHandlers): AsyncIterable<void> {
    const entry = entries.get(path.toLowerCase());
    if (!entry) return;
    let [sinceTag, depth, attributeCount] = [0, 0, 0];
    const parser = new SaxesParser();
    parser.on('attribute', () => {
      if (++attributeCount > LIMITS.xmlAttributes)
        throw overLimit(input.name, 'a tag', LIMITS.xmlAttributes, 'attributes');
    });
    parser.on('opentag', ({ name, attributes }) => {
      sinceTag = attributeCount = 0;
      if (++depth > LIMITS.depth) throw overLimit(input.name, 'the nesting', LIMITS.depth, 'levels');
      handlers.open?.(withoutPrefix(name), attributes);
    });
    parser.on('text', (text) => handlers.text?.(text));
    parser.on('cdata', (text) => handlers.text?.(text));
    parser.on('closetag', ({ name }) => {
      depth--;
      handlers.close?.(withoutPrefix(name));
    });
    try {
      const decoder = new TextDecoder('utf-8', { fatal: true });
      for await (const chunk of await contentOf(entry)) {
        sinceTag += chunk.length;
        if (sinceTag > LIMITS.recordCharacters)
          throw overLimit(input.name, 'a cell', LIMITS.recordCharacters, 'characters');
        parser.write(decoder.decode(chunk, { stream: true }));
        yield;
      }
      parser.close();
    } catch (error) {
      throw damaged(error);
    }
  }

  const sizeOf: Archive['sizeOf'] = (path) => entries.get(path.toLowerCase())?.uncompressedSize;
  let retainedBytes = 0;
  return {
    sizeOf,
    stream,
    async *search(path, pattern) {
      const entry = entries.get(path.toLowerCase());
      let rest = '';
      try {
        for await (const chunk of entry ? await contentOf(entry) : []) {
          const text = rest + chunk.toString('latin1');
          let end = Math.max(0, text.length - LONGEST_MATCH);
          for (const match of text.matchAll(pattern)) {
            end = Math.max(end, match.index + match[0].length);
            yield match;
          }
          rest = text.slice(end);
        }
      } catch (error) {
        throw damaged(error);
      }
    },
    async parse(path, handlers) {
      const open: XmlHandlers['open'] = (tag, attributes) => {
        retainedBytes += BYTES_A_TAG;
        handlers.open?.(tag, attributes);
      };
      retainedBytes += sizeOf(path) ?? 0;
      for await (const _pause of stream(path, { ...handlers, open }))
        if (retainedBytes > MAX_HEAP_BYTES) throw outOfMemory(input.name, "the workbook's texts and styles");
    },
  };
}

async function listEntries(input: Input): Promise<{ zip: yauzl.ZipFile; entries: Map<string, yauzl.Entry> }> {
  const open = promisify<yauzl.RandomAccessReader, number, yauzl.Options, yauzl.ZipFile>(yauzl.fromRandomAccessReader);
  const zip = await open(new InputReader(input), await input.size(), { autoClose: false });
  const entries = new Map<string, yauzl.Entry>();
  zip.on('entry', (entry: yauzl.Entry) => entries.set(entry.fileName.toLowerCase(), entry));
  await new Promise((resolve, reject) => zip.on('end', resolve).on('error', reject));
  return { zip, entries };
}

function withoutPrefix(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}
