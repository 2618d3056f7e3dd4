import {
  type Driver,
  Kysely,
  type QueryCompiler,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from 'kysely';

/** Builds a Kysely over any driver. It uses SQLite's dialect unless it is given another compiler. */
export function kyselyOver<DB>(driver: Driver, compiler: QueryCompiler = new SqliteQueryCompiler()): Kysely<DB> {
  return new Kysely({
    dialect: {
      createAdapter: () => new SqliteAdapter(),
      createDriver: () => driver,
      createIntrospector: (db) => new SqliteIntrospector(db),
      createQueryCompiler: () => compiler,
    },
  });
}
