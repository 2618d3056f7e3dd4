/**
 * keyfold writes this stage's pages itself, in a separate database file that is attached to the connection. The file is
 * unlinked before the first row, and SQLite only reads the pages, to copy their records into the real table.
 */

import { closeSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { viewOf } from '../../../columnar/block.js';
import { Page, PageKind } from '../../../columnar/layouts.js';
import { PAGE_BYTES, type PackedPages, putRowid, ROWID_BYTES } from '../../../columnar/pages.js';
import { KeyfoldError } from '../../../common/errors.js';
import { fileError, isSystemError } from '../../../files/errors.js';
import { createTableSql, type Definition, pathOf } from '../catalog/tables.js';
import type { Connection } from '../connection/connection.js';

/** Page 1 holds the schema. */
const ROOT = 2;
/** SQLite keeps this page for its locks. */
const LOCK_PAGE = 2 ** 30 / PAGE_BYTES + 1;
const CHILD_BYTES = 4 + ROWID_BYTES;
const MAX_CHILDREN = Math.floor((PAGE_BYTES - Page.InteriorCells) / (CHILD_BYTES + 2));
/** These are offsets in the file's header. */
const [RESERVED_BYTES, CHANGE_COUNTER, PAGE_COUNT, ENCODING, COUNT_IS_VALID_FOR] = [20, 24, 28, 56, 92];
const UTF_8 = 1;
const CLOSED = -1;
/** Each page is read once, so a cache would only take memory. */
const SETTINGS = [`page_size = ${PAGE_BYTES}`, 'cache_size = 10', 'journal_mode = memory', 'synchronous = off'];

interface Child {
  readonly page: number;
  readonly lastRowid: number;
}

export class PagedStage {
  readonly #connection: Connection;
  readonly #schema: string;
  readonly #folder = process.env.SQLITE_TMPDIR || tmpdir();
  readonly #path = join(this.#folder, `keyfold-${crypto.randomUUID()}`);
  readonly #header = Buffer.alloc(100);
  #leaves: Child[] = [];
  #file = CLOSED;
  /** The number of pages after the root. */
  #pages = 0;
  #rows = 0;

  /** Returns undefined if the connection cannot attach the file, or its database is not in UTF-8. */
  static async attach(
    connection: Connection,
    schema: string,
    table: { readonly name: string; readonly columns: readonly Definition[] },
  ): Promise<PagedStage | undefined> {
    const stage = new PagedStage(connection, schema);
    try {
      stage.#file = openSync(stage.#path, 'wx+', 0o600);
      await connection.query(`attach ? as ${schema}`, [stage.#path]);
      for (const setting of SETTINGS) await connection.query(`pragma ${schema}.${setting}`);
      await connection.query(createTableSql(pathOf({ schema, name: table.name }), table.columns));
      // Windows keeps the name of a file that is open.
      if (process.platform !== 'win32') rmSync(stage.#path);
      readSync(stage.#file, stage.#header, 0, stage.#header.length, 0);
      const header = stage.#header;
      const isEmpty = header[RESERVED_BYTES] === 0 && header.readUint32BE(PAGE_COUNT) === ROOT;
      if (isEmpty && header.readUint32BE(ENCODING) === UTF_8) return stage;
    } catch (error) {
      // The caller falls back to a temporary table, which reports any lasting fault of the disk or the database.
      if (!(error instanceof KeyfoldError) && !isSystemError(error)) {
        await stage.close();
        throw error;
      }
    }
    await stage.close();
    return undefined;
  }

  private constructor(connection: Connection, schema: string) {
    this.#connection = connection;
    this.#schema = schema;
  }

  take({ bytes, leaves, links }: PackedPages): void {
    const view = viewOf(bytes);
    for (const link of links) view.setUint32(link, this.#numberOf(view.getUint32(link)));
    for (const leaf of leaves) {
      const start = leaf * PAGE_BYTES;
      for (let cell = 0, cells = view.getUint16(start + Page.CellCount); cell < cells; cell++) {
        let at = start + view.getUint16(start + Page.LeafCells + 2 * cell);
        while ((bytes[at++] as number) >= 0x80);
        putRowid(bytes, at, ++this.#rows);
      }
      this.#leaves.push({ page: this.#numberOf(leaf), lastRowid: this.#rows });
    }
    this.#append(bytes);
  }

  /** Builds the tree above the leaves, and lets SQLite know that the file has changed. */
  finish(): void {
    let level = this.#leaves;
    while (level.length > MAX_CHILDREN) {
      const [below, count] = [level, Math.ceil(level.length / MAX_CHILDREN)];
      level = Array.from({ length: count }, (_, index) => {
        const [from, to] = [index, index + 1].map((each) => Math.floor((each * below.length) / count));
        const children = below.slice(from, to);
        const page = this.#numberOf(0);
        this.#append(interiorPage(children));
        return { page, lastRowid: (children.at(-1) as Child).lastRowid };
      });
    }
    const [first] = level;
    if (first) this.#write(level.length > 1 ? interiorPage(level) : this.#read(first.page), ROOT);
    const changes = this.#header.readUint32BE(CHANGE_COUNTER) + 1;
    for (const place of [CHANGE_COUNTER, COUNT_IS_VALID_FOR]) this.#header.writeUint32BE(changes, place);
    this.#header.writeUint32BE(this.#numberOf(-1), PAGE_COUNT);
    this.#write(this.#header, 1);
  }

  /** Makes the next rows replace those so far. Call it only after `finish`. */
  reset(): void {
    [this.#leaves, this.#pages, this.#rows] = [[], 0, 0];
  }

  async close(): Promise<void> {
    if (this.#file === CLOSED) return;
    await this.#connection.query(`detach ${this.#schema}`).catch(() => {}); // The attach may have failed.
    closeSync(this.#file);
    this.#file = CLOSED;
    rmSync(this.#path, { force: true });
  }

  /** Returns the page number of the `index`th page that is about to be appended. */
  #numberOf(index: number): number {
    const page = ROOT + 1 + this.#pages + index;
    return page < LOCK_PAGE ? page : page + 1;
  }

  #append(bytes: Uint8Array): void {
    const count = bytes.length / PAGE_BYTES;
    const beforeLock = Math.max(0, Math.min(count, LOCK_PAGE - this.#numberOf(0)));
    this.#write(bytes.subarray(0, beforeLock * PAGE_BYTES), this.#numberOf(0));
    this.#write(bytes.subarray(beforeLock * PAGE_BYTES), this.#numberOf(beforeLock));
    this.#pages += count;
  }

  #read(page: number): Uint8Array {
    const bytes = new Uint8Array(PAGE_BYTES);
    readSync(this.#file, bytes, 0, PAGE_BYTES, (page - 1) * PAGE_BYTES);
    return bytes;
  }

  #write(bytes: Uint8Array, page: number): void {
    try {
      for (let done = 0; done < bytes.length; )
        done += writeSync(this.#file, bytes, done, bytes.length - done, (page - 1) * PAGE_BYTES + done);
    } catch (error) {
      throw fileError(`Cannot write to the temporary folder ${this.#folder}`, error);
    }
  }
}

/** The last child stands in the header, and each other one in a cell with its last row id. */
function interiorPage(children: readonly Child[]): Uint8Array {
  const page = Buffer.alloc(PAGE_BYTES);
  const cells = children.slice(0, -1);
  page[0] = PageKind.Interior;
  page.writeUint16BE(cells.length, Page.CellCount);
  page.writeUint16BE(PAGE_BYTES - cells.length * CHILD_BYTES, Page.Content);
  page.writeUint32BE((children.at(-1) as Child).page, Page.LastChild);
  for (const [index, child] of cells.entries()) {
    const at = PAGE_BYTES - (index + 1) * CHILD_BYTES;
    page.writeUint16BE(at, Page.InteriorCells + 2 * index);
    page.writeUint32BE(child.page, at);
    putRowid(new Uint8Array(page.buffer), at + 4, child.lastRowid);
  }
  return page;
}
