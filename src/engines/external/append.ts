/** Adds a stage's rows to a table. Every check comes before the first change, since ClickHouse cannot take one back. */

import { setTimeout } from 'node:timers/promises';
import { KeyfoldError, messageOf } from '../../common/errors.js';
import { grouped, plural, quote } from '../../common/wording.js';
import { among, foldName, namesOf } from '../../plan/columns.js';
import { cannotHold, columnLike, planAppend, wouldChange } from '../append.js';
import { type LoadContent, OWN_PREFIX, type StoredColumn } from '../engine.js';
import { contradiction } from '../errors.js';
import { type Driver, executeAll, quoted, type Session, type Stage, type TableRef, typeNameOf } from './driver.js';
import { commentFor, type ExternalColumn, type ExternalTable, ROW_COLUMN } from './tables.js';

const [RECOUNTS, RECOUNT_MILLISECONDS] = [10, 300];

export class Append {
  readonly #driver: Driver;
  readonly #session: Session;
  readonly #stage: Stage;
  readonly #table: ExternalTable;

  constructor(driver: Driver, session: Session, stage: Stage, table: ExternalTable) {
    this.#driver = driver;
    this.#session = session;
    this.#stage = stage;
    this.#table = table;
  }

  async run(content: LoadContent, onWarning: (message: string) => void): Promise<void> {
    const existing = this.#table;
    const { definitions } = this.#driver;
    const { types, retype, comment } = definitions;
    const table = this.#quote(existing.place);
    const { kept, added } = planAppend(existing, content, types);
    const retyped = kept.filter(({ before, after }) => types[before.type] !== types[after.type]);
    const [changed] = [...added, ...retyped.map(({ after }) => after)];
    if (changed && existing.fixedBy)
      throw contradiction(
        existing.name,
        changed.name,
        `would have to be added or widened, which keyfold does not do to a ${existing.fixedBy} table. Alter it on every server first.`,
      );
    const omitted = existing.columns.find(
      ({ name, fillsZero }) => fillsZero && !among(namesOf(content.columns))(foldName(name)),
    );
    if (omitted && content.rows > 0)
      throw contradiction(
        existing.name,
        omitted.name,
        'is not in the new rows, and has no default, so it would be filled with zeros.',
      );
    const required = content.columns
      .map(({ name, nullable }) => (nullable && !existing.ingested ? columnLike(existing, name) : undefined))
      .find((stored) => stored && !stored.nullable);
    if (required)
      throw contradiction(existing.name, required.name, 'allows no missing values, and the new rows have some.');
    const columns = [...kept.map(({ after }) => after), ...added];
    const target = { name: existing.name, columns: withDecimals(this.#driver, columns) };
    await checkValues(this.#driver, this.#stage, target, content.columns);
    for (const { before, after } of retyped) await this.#checkUnchanged(before, after);

    const facts = (all: readonly StoredColumn[]): string =>
      String(all.map(({ type, nullable, zoned }) => [type, nullable, Boolean(zoned)]));
    // What a query relies on is recorded before the rows that need it. The list of sources can wait, or go without.
    const hasChanged = existing.ingested && facts(columns) !== facts(existing.columns);
    await executeAll(
      this.#session,
      ...retyped.map(({ after }) => retype(table, this.#quote(after.name), typeNameOf(definitions, after))),
      ...added.map(
        (each) => `alter table ${table} add column ${this.#quote(each.name)} ${typeNameOf(definitions, each)}`,
      ),
      ...(hasChanged ? comment(table, commentFor(columns, existing.sources)) : []),
    );
    await this.#insert(target, content);
    if (!existing.ingested || existing.hasOtherOwner || !this.#stage.isTable) return;
    const withSources = commentFor(columns, [...existing.sources, ...content.sources]);
    await executeAll(this.#session, ...comment(table, withSources)).catch((error) => {
      if (this.#driver.hasTransactions) throw error;
      onWarning(`The rows were written, but the table's list of sources was not. ${messageOf(error)}`);
    });
  }

  async #insert(target: Target, { columns, rows }: LoadContent): Promise<void> {
    const [table, row] = [this.#quote(this.#table.place), this.#quote(ROW_COLUMN)];
    const pairs = columns.map(({ name }) => {
      const stored = columnLike(target, name);
      return [this.#quote(stored?.name ?? name), storedValue(this.#driver, name, stored)];
    });
    if (this.#table.ingested) pairs.push([row, `${row} + (select coalesce(max(${row}), 0) from ${table})`]);
    // On a ReplicatedMergeTree, sequential consistency can hide rows that were written without a quorum.
    const readsOwnWrites = !this.#table.fixedBy;
    const count = async (): Promise<number> =>
      Number(await this.#session.all({ sql: `select count(*) from ${table}`, readsOwnWrites }));
    const before = this.#driver.hasTransactions ? undefined : await count().catch(asUnknown);
    try {
      await this.#stage.execute(
        (staged) =>
          `insert into ${table} (${pairs.map(([name]) => name)}) select ${pairs.map(([, value]) => value)} from ${staged}`,
      );
    } catch (error) {
      if (!(error instanceof KeyfoldError) || this.#driver.hasTransactions) throw error;
      const after = await this.#session.settle?.().then(count).catch(asUnknown);
      if (error.code === 'CONNECTION_ERROR' && before !== undefined && after === before + rows) return;
      throw new KeyfoldError(error.code, `${error.message} ${describeOutcome(before, after, rows)}`, { cause: error });
    }
    if (before !== undefined && !this.#table.dropsRows) await this.#checkArrived(count, before, rows);
  }

  /** The count may reach a replica that has yet to fetch the new rows, so a short one is taken again. */
  async #checkArrived(count: () => Promise<number>, before: number, rows: number): Promise<void> {
    let after: number | undefined;
    for (let tries = 0; tries < RECOUNTS; tries++) {
      if (tries > 0) await setTimeout(RECOUNT_MILLISECONDS);
      after = (await count().catch(asUnknown)) ?? after;
      if (after !== undefined && after >= before + rows) return;
    }
    throw new KeyfoldError(
      'ENGINE_ERROR',
      `The server accepted the append, but a count of table ${quote(this.#table.name)} does not confirm it. A replica may be lagging, or another program deleting rows. ${mayBeWritten(before, after, rows)}`,
    );
  }

  async #checkUnchanged(before: ExternalColumn, after: StoredColumn): Promise<void> {
    const table = this.#table;
    const value = this.#quote(before.name);
    const changes = before.untyped
      ? `${value} is not null`
      : `${value} not between -9007199254740992 and 9007199254740992`;
    const [found] = await this.#session.all({
      sql: `select ${value} from ${this.#quote(table.place)} where ${changes} limit 1`,
    });
    if (found) throw wouldChange(table.name, after, String(found[0]));
  }

  #quote(name: string | TableRef): string {
    return quoted(this.#driver, name);
  }
}

type Target = Pick<ExternalTable, 'name' | 'columns'>;

/** Gives the decimals among columns that are about to be created the conversions of their engine's type. */
export function withDecimals({ definitions }: Driver, columns: readonly StoredColumn[]): ExternalColumn[] {
  return columns.map((each) =>
    each.scale === undefined ? each : { ...definitions.decimal(each.scale).native, ...each },
  );
}

export function storedValue(driver: Driver, name: string, stored: ExternalColumn | undefined): string {
  return stored?.write?.(quoted(driver, name)) ?? quoted(driver, name);
}

/** The engines round to a narrower type in silence, and ClickHouse also wraps and clamps. */
export async function checkValues(
  driver: Driver,
  stage: Stage,
  table: Target,
  incoming: readonly StoredColumn[],
): Promise<void> {
  const checks = incoming.flatMap(({ name, untyped }) => {
    const [stored, value] = [columnLike(table, name), quoted(driver, name)];
    return stored?.alters && !untyped
      ? { stored, value, fails: `(${value} is not null and (${stored.alters(value)}))` }
      : [];
  });
  if (checks.length === 0) return;
  // All checks share one statement, since a client-side stage sends its rows again with each.
  const shown = checks
    .flatMap(({ value, fails }) => [`case when ${fails} then 1 else 0 end`, value])
    .map((each, index) => `${each} as ${OWN_PREFIX}${index}`);
  const [found = []] = await stage.all(
    (staged) => `select ${shown} from ${staged} where ${checks.map(({ fails }) => fails).join(' or ')} limit 1`,
  );
  for (const [index, { stored }] of checks.entries())
    if (Number(found[2 * index]) === 1) throw cannotHold(table.name, stored, found[2 * index + 1]);
}

/** A count that the server fails to give is unknown. Any other error is a bug. */
function asUnknown(error: unknown): undefined {
  if (!(error instanceof KeyfoldError)) throw error;
}

function describeOutcome(before: number | undefined, after: number | undefined, rows: number): string {
  if (before !== undefined && after === before)
    return 'The table has as many rows as before, so the append can be run again.';
  return mayBeWritten(before, after, rows);
}

function mayBeWritten(before: number | undefined, after: number | undefined, rows: number): string {
  const had =
    before === undefined
      ? ''
      : ` The table had ${plural(before, 'row')}${after === undefined ? '' : `, and now has ${grouped(after)}`}.`;
  return `Some or all of the ${plural(rows, 'new row')} may have been written, so count them before you try again.${had}`;
}
