/** A load fills a stage, which then takes the table's name or is appended to it. */

import { type Consumer, valuesConsumer } from '../../columnar/packing.js';
import { invalid } from '../../common/arguments.js';
import { KeyfoldError, messageOf } from '../../common/errors.js';
import { grouped, plural, quote } from '../../common/wording.js';
import { storedType } from '../../compile/dialects/wire.js';
import type { Statement } from '../../compile/statement.js';
import { findColumn } from '../../plan/columns.js';
import type { Scalar } from '../../plan/types.js';
import { isZoned } from '../../plan/values.js';
import {
  type Load,
  type LoadContent,
  type LoadedFile,
  OWN_PREFIX,
  type Sharding,
  type StoredColumn,
  type WriteMode,
} from '../engine.js';
import { unsupported } from '../errors.js';
import { Append, checkValues, storedValue, withDecimals } from './append.js';
import { decodeRows } from './decode.js';
import { type Definition, type Driver, executeAll, quoted, type Session, type Stage, type TableRef } from './driver.js';
import { columnList, createStage } from './stage.js';
import { commentFor, type ExternalTable, ROW_COLUMN } from './tables.js';
import { checkCluster, checkTarget, freshName, publishOnCluster, STAGE_PREFIX } from './targets.js';

export interface LoadRequest {
  readonly table: string;
  readonly mode: WriteMode;
  readonly sharding: Sharding | undefined;
  onWarning(message: string): void;
}

export class ExternalLoad implements Load {
  readonly stored: readonly StoredColumn[];
  readonly earlier: readonly LoadedFile[];
  readonly #driver: Driver;
  readonly #session: Session;
  readonly #request: LoadRequest;
  #place: TableRef;
  #stage: Stage | undefined;
  #columns: readonly Definition[] = [];
  #zoned = new Set<string>();
  #rows = 0;
  #isEnded = false;

  static async begin(driver: Driver, request: LoadRequest): Promise<ExternalLoad> {
    const { mode, sharding } = request;
    const session = await driver.begin();
    try {
      const { place, table } = await checkTarget(driver, session, request.table, mode);
      const appendsTo = mode === 'append' ? table : undefined;
      if (sharding && appendsTo && appendsTo.shards?.cluster !== sharding.cluster)
        throw invalid(`Table ${quote(request.table)} is not on that cluster, and an append does not move it.`);
      if (!sharding && !appendsTo && table?.shards)
        throw invalid(
          `Table ${quote(request.table)} is sharded. To replace it, pass --cluster and --shard-by again, or drop it first.`,
        );
      if (sharding) await checkCluster(session, sharding);
      const schema = (appendsTo && driver.definitions.temporarySchema) || place.schema;
      const stage = { schema, name: freshName(STAGE_PREFIX) };
      return new ExternalLoad(driver, session, request, stage, appendsTo);
    } catch (error) {
      await session.end('rollback').catch(() => {}); // The first error is the one to report.
      throw error;
    }
  }

  private constructor(
    driver: Driver,
    session: Session,
    request: LoadRequest,
    place: TableRef,
    appendsTo: ExternalTable | undefined,
  ) {
    this.#driver = driver;
    this.#session = session;
    this.#request = request;
    this.#place = place;
    this.stored = appendsTo?.columns ?? [];
    this.earlier = appendsTo?.sources ?? [];
  }

  async start(columns: readonly Definition[]): Promise<Consumer> {
    await this.#stage?.drop();
    // Decimals are staged as reals, so that they can be checked before an engine rounds them.
    [this.#columns, this.#zoned, this.#rows] = [columns.map(({ name, type }) => ({ name, type })), new Set(), 0];
    this.#stage = await createStage(this.#driver, this.#session, this.#place, this.#columns, this.stored.length > 0);
    return valuesConsumer(columns, (values) => this.#write(values));
  }

  async #write(values: Scalar[]): Promise<void> {
    const numbered: Scalar[] = [];
    for (let index = 0; index < values.length; ) {
      for (const { name, type } of this.#columns) {
        const value = values[index++] ?? null;
        if (isZoned(value, type)) this.#zoned.add(name);
        numbered.push(value);
      }
      numbered.push(++this.#rows);
    }
    if (values.length > 0) await this.#stage?.insert(numbered);
  }

  /** Stages a pipeline's result, whose statement numbers its rows. */
  async fill({ sql: select, parameters, columns: results }: Statement): Promise<LoadContent> {
    const sql = this.#driver.numberRows?.(select) ?? select;
    const columns = results.map((column) => ({ ...column, type: storedType(column) }));
    await this.start(columns);
    const stage = this.#started;
    if (stage.isTable)
      await this.#session.execute({ sql: `insert into ${this.#quote(this.#place)}\n${sql}`, parameters });
    else await this.#fetch({ sql, parameters }, stage);
    const counts = ['*', ...columns.map(({ name }) => this.#quote(name))].map(
      (value, index) => `count(${value}) as ${OWN_PREFIX}${index}`,
    );
    const chunks = await stage.all((rows) => `select ${counts} from ${rows}`);
    const [rows = 0, ...present] = counts.map((_, index) =>
      chunks.reduce((sum, chunk) => sum + Number(chunk[index]), 0),
    );
    return {
      rows,
      sources: [],
      columns: columns.map((column, index) => ({ ...column, nullable: present[index] !== rows })),
    };
  }

  async #fetch(query: Pick<Statement, 'sql' | 'parameters'>, stage: Stage): Promise<void> {
    const numbered = [...this.#columns, { name: ROW_COLUMN, type: 'integer' as const }];
    const columns = numbered.map(({ name, type }) => ({ name, type, nullable: true }));
    for await (const rows of this.#driver.batches({ ...query, columns }))
      await stage.insert(decodeRows(columns, rows, { largeIntegers: true }).flat() as Scalar[]);
  }

  async commit(content: LoadContent): Promise<undefined> {
    if (content.rollup) throw unsupported('Rollups need SQLite.');
    const [driver, session] = [this.#driver, this.#session];
    const { lock } = driver.definitions;
    const { table: name, mode, onWarning } = this.#request;
    const find = (): ReturnType<typeof checkTarget> => checkTarget(driver, session, name, mode);
    // The lock comes first, so that the columns that are then read are those that another writer has left.
    if (lock && this.stored.length > 0) await executeAll(this.#session, lock(this.#quote((await find()).place)));
    const { place, table } = await find();
    if (!table && this.stored.length > 0)
      throw new KeyfoldError('BUSY', `Table ${quote(name)} was dropped during the load, so nothing was written.`);
    const columns = content.columns.map((column) => ({
      ...column,
      zoned: column.zoned || this.#zoned.has(column.name),
    }));
    if (!table || mode !== 'append') await this.#convertDecimals(columns);
    const stage = this.#started;
    await this.#checkStaged(content.rows);
    const publish = (): Promise<void> => this.#publish(place, table, { ...content, columns });
    if (table && mode === 'append')
      await new Append(driver, session, stage, table).run({ ...content, columns }, onWarning);
    else if (table && driver.keepingAccess)
      await driver.keepingAccess(session, { name, place, stage: this.#place }, publish);
    else await publish();
    this.#isEnded = true;
    try {
      await stage.drop();
    } catch (error) {
      // Without a transaction the rows are in place by now, and an error would have the user load them twice.
      if (!driver.hasTransactions)
        onWarning(`The rows were written, but ${quote(this.#place.name)} is left to drop. ${messageOf(error)}`);
      else {
        await session.end('rollback').catch(() => {}); // The first error is the one to report.
        throw error;
      }
    }
    await session.end('commit');
  }

  /** Copies the rows to a stage that has decimal columns, because ClickHouse would cut digits in altering a column. */
  async #convertDecimals(columns: readonly StoredColumn[]): Promise<void> {
    if (columns.every(({ scale }) => scale === undefined)) return;
    const [driver, reals, targets] = [this.#driver, this.#started, withDecimals(this.#driver, columns)];
    await checkValues(driver, reals, { name: this.#request.table, columns: targets }, columns);
    [this.#place, this.#columns] = [{ ...this.#place, name: freshName(STAGE_PREFIX) }, columns];
    this.#stage = await createStage(driver, this.#session, this.#place, columns, false);
    const values = [...targets.map((column) => storedValue(driver, column.name, column)), this.#quote(ROW_COLUMN)];
    try {
      await reals.execute((rows) => `insert into ${this.#quote(this.#place)} select ${values} from ${rows}`);
    } catch (error) {
      await reals.drop().catch(() => {}); // The first error is the one to report.
      throw error;
    }
    await reals.drop();
  }

  /** Without a transaction, each statement may reach another replica, which may lack some of the stage. */
  async #checkStaged(rows: number): Promise<void> {
    if (this.#driver.hasTransactions || !this.#stage?.isTable) return;
    const staged = Number(await this.#stage.all((stage) => `select count(*) from ${stage}`));
    if (staged !== rows)
      throw new KeyfoldError(
        'ENGINE_ERROR',
        `The server has ${grouped(staged)} of the ${plural(rows, 'row')} that it was sent, so table ${quote(this.#request.table)} was not changed. A replica may be lagging. Try again.`,
      );
  }

  async #publish(
    place: TableRef,
    replaced: ExternalTable | undefined,
    { columns, sources }: LoadContent,
  ): Promise<void> {
    const [driver, { sharding }] = [this.#driver, this.#request];
    const described = commentFor(columns, sources);
    if (sharding)
      return publishOnCluster(driver, this.#session, {
        ...sharding,
        keys: sharding.keys.map((key) => findColumn(columns, key).name),
        stage: this.#place,
        place,
        columns: columnList(driver, this.#columns),
        comment: described,
        replaced,
      });
    const { publish, comment } = driver.definitions;
    const [from, to] = [this.#quote(this.#place), this.#quote(place)];
    await executeAll(
      this.#session,
      ...comment(from, described),
      ...publish(from, to, this.#quote(place.name), replaced !== undefined),
    );
  }

  /** Clean-up ignores its own errors, so that they do not hide an earlier one. */
  async close(): Promise<void> {
    if (this.#isEnded) return;
    await this.#stage?.drop().catch(() => {});
    await this.#session.end('rollback').catch(() => {});
  }

  get #started(): Stage {
    if (!this.#stage) throw new Error('The load was never started.');
    return this.#stage;
  }

  #quote(name: string | TableRef): string {
    return quoted(this.#driver, name);
  }
}
