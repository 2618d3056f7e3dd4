/** Reads the workbook's list of sheets, its shared texts and its number formats. */
import { posix } from 'node:path';
import { badInput } from '../format.js';
import { LIMITS, overLimit } from '../limits.js';
import type { Archive, XmlHandlers } from './xlsx-archive.js';

export interface Sheet {
  readonly name: string;
  readonly path: string;
  readonly hidden: boolean;
}

/** How a number format displays a number. A numeric style is the width of a zero-padded code. */
export type Style = 'number' | 'date' | 'time' | number;

export interface Workbook {
  readonly sheets: readonly Sheet[];
  readonly texts: readonly string[];
  readonly styles: readonly Style[];
  readonly from1904: boolean;
  /** The writer asks for recalculation on opening, so the saved results may be placeholders. */
  readonly awaitsCalculation: boolean;
}

type Relation = Record<'id' | 'kind' | 'path', string>;

const CHARACTERS_A_RUN = 8;
/** The built-in formats of ECMA-376 that show dates, and those that show only a time. */
const BUILT_IN_DATES = /^(?:1[4-7]|22|2[7-9]|3[0146]|5[0-8])$/;
const BUILT_IN_TIMES = /^(?:1[89]|2[01]|3[235]|4[5-7])$/;

export async function readWorkbook(archive: Archive, name: string): Promise<Workbook> {
  const main =
    (await relationsOf(archive, '')).find(({ kind }) => kind === 'officeDocument')?.path ?? 'xl/workbook.xml';
  if (archive.sizeOf(main) === undefined)
    throw badInput(name, 'it is a zip archive, but not an xlsx workbook. Unpack it first.');
  if (!/\.xml$/i.test(main)) throw badInput(name, 'it is a binary workbook. Save it as .xlsx or CSV.');
  const parts = new Map(
    (await relationsOf(archive, main)).map(({ id, kind, path }) => [kind === 'worksheet' ? id : kind, path]),
  );

  const sheets: Sheet[] = [];
  let [from1904, awaitsCalculation] = [false, false];
  await archive.parse(main, {
    open: (tag, attributes) => {
      if (tag === 'workbookPr') from1904 ||= /^(?:1|true)$/.test(attributes.date1904 ?? '');
      if (tag === 'calcPr') awaitsCalculation = /^(?:1|true)$/.test(attributes.fullCalcOnLoad ?? '');
      const path = parts.get(Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1] ?? 'none');
      if (tag === 'sheet' && path)
        sheets.push({ name: attributes.name ?? '', path, hidden: /hidden/i.test(attributes.state ?? '') });
    },
  });

  const textsPath = parts.get('sharedStrings') ?? posix.join(main, '../sharedStrings.xml');
  if ((archive.sizeOf(textsPath) ?? 0) > LIMITS.workbookTextBytes) {
    throw overLimit(name, "what the workbook's texts unpack to", LIMITS.workbookTextBytes, 'bytes');
  }
  const texts: string[] = [];
  const collector = new TextCollector();
  await archive.parse(
    textsPath,
    collector.handlers({ close: (tag) => void (tag === 'si' && texts.push(collector.take())) }),
  );
  return {
    sheets,
    texts,
    styles: await readStyles(archive, parts.get('styles') ?? posix.join(main, '../styles.xml')),
    from1904,
    awaitsCalculation,
  };
}

/** Returns the parts that a part refers to. An empty name stands for the package itself. */
export async function relationsOf(archive: Archive, part: string): Promise<Relation[]> {
  const folder = posix.resolve('/', part, '..');
  const found: Relation[] = [];
  await archive.parse(posix.join(folder, '_rels', `${posix.basename(part)}.rels`).slice(1), {
    open: (_tag, { Id = '', Type = '', Target = '' }) =>
      void found.push({
        id: Id,
        kind: posix.basename(Type),
        path: posix.resolve(folder, Target.replaceAll('\\', '/')).slice(1),
      }),
  });
  return found;
}

async function readStyles(archive: Archive, path: string): Promise<Style[]> {
  const codes = new Map<string, string>();
  const styles: Style[] = [];
  let section = '';
  await archive.parse(path, {
    open: (tag, { numFmtId = '0', formatCode = '' }) => {
      if (tag === 'numFmts' || tag === 'cellXfs') section = tag;
      else if (tag === 'numFmt' && section === 'numFmts') codes.set(numFmtId, formatCode);
      else if (tag === 'xf' && section === 'cellXfs') styles.push(styleOf(numFmtId, codes.get(numFmtId)));
    },
    close: (tag) => {
      if (tag === section) section = '';
    },
  });
  return styles;
}

function styleOf(id: string, code: string | undefined): Style {
  if (code === undefined) return BUILT_IN_DATES.test(id) ? 'date' : BUILT_IN_TIMES.test(id) ? 'time' : 'number';
  if (/^00+$/.test(code)) return code.length;
  // Quoted text, escaped characters, colours and locales hold letters that are not date parts.
  const parts = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am\/pm/gi, '');
  if (/[dy]/i.test(parts)) return 'date';
  return /[hs]/i.test(parts) ? 'time' : /m/i.test(parts) ? 'date' : 'number';
}

/** Gathers a cell's text: its runs and its value, but not its formula or its phonetic guide. */
export class TextCollector {
  /** The size of all texts since the last reset. Each run counts extra, because it takes more memory. */
  size = 0;
  #text = '';
  #isInside = false;
  #tag = '';
  #earlier = '';
  #isPhonetic = false;

  handlers(own: XmlHandlers): XmlHandlers {
    return {
      open: (tag, attributes) => {
        this.#isInside = tag === 't' || tag === 'v';
        // Some writers give a cell both a value and an identical inline text, so only the later one counts.
        if (this.#isInside && tag !== this.#tag && !this.#isPhonetic)
          [this.#tag, this.#earlier, this.#text] = [tag, this.#text, ''];
        this.#isPhonetic ||= tag === 'rPh';
        own.open?.(tag, attributes);
      },
      text: (text) => {
        own.text?.(text);
        if (!this.#isInside || this.#isPhonetic) return;
        this.#text += text;
        this.size += text.length + CHARACTERS_A_RUN;
      },
      close: (tag) => {
        this.#isInside = false;
        this.#isPhonetic &&= tag !== 'rPh';
        own.close?.(tag);
      },
    };
  }

  take(): string {
    const text = this.#text || this.#earlier;
    this.#text = '';
    this.#earlier = '';
    // Characters that XML cannot hold are written as _x000D_.
    return text.includes('_x')
      ? text.replace(/_x([\dA-F]{4})_/gi, (_match, hex) => String.fromCharCode(Number.parseInt(hex, 16)))
      : text;
  }
}
