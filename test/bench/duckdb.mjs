/** DuckDB's whole process, with nothing else loaded: it runs one statement, and prints the rows. */
import { DuckDBInstance } from '@duckdb/node-api';

const result = await (await (await DuckDBInstance.create()).connect()).runAndReadAll(process.argv[2]);
console.log([result.columnNames(), ...result.getRows()].join('\n'));
