import Papa from 'papaparse';
import type { Cell } from '../format.js';
import { guard } from '../text/formula-guard.js';

/** The rejects file is CSV: where each row stood, why it was set aside, and the row itself as one CSV record. */
export const REJECTS_HEADER = 'source,line,problem,record\n';

export function rejectsLine(source: string, line: number, problem: string, cells: readonly Cell[]): string {
  return `${Papa.unparse([[guard(source), line, guard(problem), guard(Papa.unparse([Array.from(cells)]))]])}\n`;
}
