import { existsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { createTwoFilesPatch } from 'diff';
import { at } from '../../common/errors.js';
import { escapeControls, plural } from '../../common/wording.js';
import type { Collection } from '../../dsl/collection.js';
import { fileError } from '../../files/errors.js';
import { identityOf, statsOf } from '../../files/identity.js';
import { type DialectName, snapshot } from '../../index.js';
import type { Target } from '../../sql/capabilities.js';
import { DIALECT_NAMES } from '../../sql/dialect.js';
import { withDatabase } from '../databases.js';
import { CheckFailure, type Io, UsageError } from '../io.js';
import type { DatabaseFlags, ResultFlags } from '../options/flags.js';
import { withSettings } from '../output/deliver.js';
import { writeText } from '../output/destination.js';
import { readSavedQuery, readText } from '../saved-files.js';

/** A folder may hold other JSON, such as sample data. Even a saved query with a typo matches this pattern. */
const LOOKS_SAVED = /^\s*\{(?:[\s\S]*"keyfold"\s*:\s*\d|(?=[\s\S]*"from"\s*:\s*\{)[\s\S]*"steps"\s*:\s*\[)/;

interface SnapshotFlags extends DatabaseFlags, Pick<ResultFlags, 'param'> {
  readonly check?: boolean;
  readonly dialect?: DialectName;
  readonly target?: Target;
  readonly rows?: boolean;
}

/** Gives the path and the text of each snapshot that one saved query has. */
type Snapshots = (file: string, query: Collection) => Promise<{ path: string; sql: string }[]>;

export async function snapshotAll(folder: string, flags: SnapshotFlags, io: Io): Promise<void> {
  const { check = false, dialect, target, rows, param } = flags;
  if (flags.db === undefined && (rows || param))
    throw new UsageError('--rows and --param run the queries, so they need --db.');
  // One command accepts all the snapshots that a query has, so that an upgrade is one step.
  const compiled: Snapshots = async (file, query) =>
    DIALECT_NAMES.filter((each) =>
      dialect
        ? each === dialect
        : (each === 'sqlite' && flags.db === undefined) || existsSync(snapshotPath(file, each)),
    ).map((each) => ({
      path: snapshotPath(file, each),
      sql: snapshot(query, { dialect: each, target: each === 'sqlite' ? target : undefined }),
    }));
  if (flags.db === undefined) return update(folder, compiled, check, io);
  await withDatabase(flags, 'read', io, (db) => {
    const variant = db.dialect === 'sqlite' ? 'run' : `${db.dialect}-run`;
    const asRun: Snapshots = async (file, query) => {
      const sql = await db.snapshot(withSettings(query, { param }, { isPartial: true }), { rows }).catch((error) =>
        at(escapeControls(file), () => {
          throw error;
        }),
      );
      return [{ path: snapshotPath(file, variant), sql }, ...(await compiled(file, query))];
    };
    return update(folder, asRun, check, io);
  });
}

async function update(folder: string, snapshotsOf: Snapshots, check: boolean, io: Io): Promise<void> {
  const snapshots: { path: string; sql: string; stored: string }[] = [];
  for (const file of await jsonFilesIn(folder)) {
    const text = await readText(file);
    if (file !== folder && !LOOKS_SAVED.test(text)) continue;
    for (const { path, sql } of await snapshotsOf(file, readSavedQuery(file, text))) {
      if (identityOf(path) === identityOf(file))
        throw new CheckFailure(
          `${escapeControls(path)} is the same file as its saved query, and would overwrite it. Remove the link between them.`,
        );
      snapshots.push({ path, sql, stored: existsSync(path) ? await readText(path) : '' });
    }
  }
  if (snapshots.length === 0)
    throw new CheckFailure(
      `There are no saved queries in ${escapeControls(folder)}. Make one with keyfold query --save.`,
    );

  const changed = snapshots.filter(({ sql, stored }) => sql.replaceAll('\r\n', '\n') !== stored);
  for (const { path, sql, stored } of changed) {
    if (check) {
      const patch = createTwoFilesPatch(path, path, stored, sql, 'stored', 'compiled');
      const lines = patch.split('\n').map((line) => line.split('\t').map(escapeControls).join('\t'));
      await writeText({ io }, [lines.slice(1).join('\n')]);
    } else await writeText({ path, io }, [sql]);
  }
  const all = plural(snapshots.length, 'snapshot');
  if (check && changed.length > 0)
    throw new CheckFailure(
      `${changed.length} of ${all} out of date. To accept the changes, run again without --check.`,
    );
  io.stderr.write(changed.length > 0 ? `Wrote ${changed.length} of ${all}.\n` : `${all} up to date.\n`);
}

/** A variant, such as another engine's SQL, goes in a folder of its name if one exists, unless it is beside the query already. */
function snapshotPath(query: string, variant: string): string {
  const stem = query.replace(/(?:\.json)?$/i, '');
  if (variant === 'sqlite') return `${stem}.sql`;
  const [beside, folder] = [`${stem}.${variant}.sql`, join(dirname(query), variant)];
  return existsSync(beside) || !statsOf(folder)?.isDirectory() ? beside : join(folder, `${basename(stem)}.sql`);
}

async function jsonFilesIn(folder: string): Promise<string[]> {
  try {
    const entries = (await readdir(folder, { withFileTypes: true })).filter(
      ({ name }) => name !== 'node_modules' && !name.startsWith('.'),
    );
    const found = entries.map(async (entry) => {
      if (entry.isDirectory()) return jsonFilesIn(join(folder, entry.name));
      return /\.json$/i.test(entry.name) ? [join(folder, entry.name)] : [];
    });
    return (await Promise.all(found)).flat().sort();
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return [folder];
    throw fileError(`Cannot read ${escapeControls(folder)}`, error);
  }
}
