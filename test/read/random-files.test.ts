import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { KeyfoldError } from '../../src/index.js';
import { database, rowsOf } from '../support/fixtures.js';
import { withThresholds } from '../support/tuning.js';
import { workbook } from '../support/workbook.js';

const text = (letters) =>
  fc.string({ unit: fc.constantFrom(...letters, ...'ab ,;|\t"\n\r\\{'), maxLength: 6 }).map((tail) => `é${tail}`);
const CELLS = {
  integer: () => fc.integer(),
  real: () => fc.integer({ min: -1e6, max: 1e6 }).map((n) => n + 0.25),
  boolean: () => fc.boolean(),
  date: () =>
    fc
      .date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true })
      .map((date) => date.toISOString().slice(0, 10)),
  text,
};

const files = fc
  .record({
    types: fc.array(fc.constantFrom(...Object.keys(CELLS)), { minLength: 1, maxLength: 4 }),
    format: fc.constantFrom(',', ';', '\t', '|', 'json', 'jsonl'),
    encoding: fc.constantFrom('utf8', 'utf16le', 'utf16be', 'windows-1252'),
    lineEnds: fc.array(fc.constantFrom('\n', '\r\n', '\r'), { minLength: 1, maxLength: 2 }),
    quoteAll: fc.boolean(),
    padded: fc.boolean(),
    decimalComma: fc.boolean(),
    gzip: fc.boolean(),
    cuts: fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1, maxLength: 5 }),
  })
  .chain((file) => {
    const cells = file.types.map((type) =>
      fc.option(CELLS[type](file.encoding.startsWith('utf') ? ['🥕', '漢'] : ['ü'])),
    );
    return fc
      .array(fc.tuple(fc.nat(), ...cells), { minLength: 1, maxLength: 8 })
      .map((rows) => ({ ...file, rows, names: ['id', ...file.types.map((type, n) => type + n)] }));
  });

const objectsOf = ({ names, rows }) =>
  rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));

function write(file) {
  const { format, names, rows, lineEnds, encoding } = file;
  const field = (value) => {
    const written =
      typeof value === 'number' && file.decimalComma ? String(value).replace('.', ',') : String(value ?? '');
    const quoted =
      file.quoteAll || /["\r\n]|\s$/.test(written) || written.includes(format)
        ? `"${written.replaceAll('"', '""')}"`
        : written;
    return file.padded ? ` ${quoted} ` : quoted;
  };
  const lines =
    format === 'jsonl'
      ? objectsOf(file).map((row) => JSON.stringify(row))
      : [names, ...rows].map((row) => row.map(field).join(format));
  const content =
    format === 'json'
      ? JSON.stringify(objectsOf(file), null, 1)
      : lines.map((line, index) => line + lineEnds[index % lineEnds.length]).join('');
  const bytes = iconv.encode(content, encoding, { addBOM: encoding.startsWith('utf16') || file.padded });
  return file.gzip ? gzipSync(bytes) : bytes;
}

function* cut(bytes, sizes) {
  for (let start = 0, index = 0; start < bytes.length; start += sizes[index++ % sizes.length]) {
    yield bytes.subarray(start, start + sizes[index % sizes.length]);
  }
}

test('a random table in a random dialect and encoding reads back equal, however it is cut', async () => {
  const db = await database();
  const property = fc.asyncProperty(files, async (file) => {
    const bytes = write(file);
    for (const piece of [2 ** 16, 3 + file.cuts[0]]) {
      await withThresholds({ chunkBytes: piece }, () =>
        db.ingest(cut(bytes, file.cuts), { table: 't', mode: 'replace' }),
      );
      expect(await rowsOf(db)).toEqual(objectsOf(file));
    }
  });
  await fc.assert(property, { seed: 4, numRuns: 200 });
});

test('random bytes, and damaged files of every format, give a table or a KeyfoldError', async () => {
  const db = await database();
  const samples = [
    Buffer.from('k,v\n"a",1\nb,"2,5"\n'),
    Buffer.from('{"a":[{"k":"x","v":{"w":[1,2e3]}}]}'),
    gzipSync('k,v\na,1\n'),
    workbook({
      S: [
        ['k', 'v'],
        ['a', 1],
      ],
    }),
    Buffer.from(
      parquetWriteBuffer({
        columnData: [
          { name: 'k', data: ['a', 'b'] },
          { name: 'v', data: [1, null] },
        ],
      }),
    ),
  ];
  const damaged = fc
    .tuple(fc.constantFrom(...samples), fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }))
    .map(([sample, changes]) => {
      const bytes = Buffer.from(sample);
      for (const [position, byte] of changes) bytes[position % bytes.length] = byte;
      return bytes;
    });
  const punctuation = fc
    .string({ unit: fc.constantFrom(...'a1",;\n\r {}[]:\\\0\ufeff'), maxLength: 40 })
    .map((string) => Buffer.from(string));
  const property = fc.asyncProperty(
    fc.oneof(fc.uint8Array({ maxLength: 200 }), punctuation, damaged),
    async (bytes) => {
      const outcome = await db.ingest(bytes, { table: 't', mode: 'replace' }).catch((error) => error);
      if (outcome instanceof Error) {
        expect(outcome).toBeInstanceOf(KeyfoldError);
        expect(outcome.code).not.toBe('ENGINE_ERROR');
      } else expect(await rowsOf(db)).toHaveLength(outcome.rows);
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 800 });
});
