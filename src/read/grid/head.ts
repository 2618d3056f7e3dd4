/** Takes the header and other rows that are not data from the top of a grid, and warns about doubtful ones. */

import { quote } from '../../common/wording.js';
import { badInput, type Rows } from '../format.js';
import type { Notes } from '../notes.js';
import type { ReadOptions } from '../options.js';
import type { Head } from './body.js';
import type { Grid } from './grid.js';
import { continuesHeader, hasRowNames, headerIn, isUnitsRow, looksLikeData } from './header.js';
import { hasTotalLabel } from './labels.js';
import { describeRow, IF_SUBTOTALS, IF_TOTAL, isBlank, isRule, quoteRow, type Row, TO_KEEP } from './rows.js';
import { headsGroups, keysOf } from './subtotals.js';
import type { TotalVerifier } from './total-verifier.js';
import { isSmall, isUncertain, mayBeTotal, underHeader, withoutConstants } from './totals.js';

export const SAMPLE_ROWS = 100;

/** Removes from `head` all that stands above the first row of data. */
export async function takeHead(
  { name, unit, mayHaveRowNames }: Grid,
  verifier: TotalVerifier,
  head: Rows,
  options: ReadOptions,
  notes: Notes,
): Promise<Head> {
  const sample: Row[] = head.rows.slice(0, SAMPLE_ROWS);
  const [top] = sample;
  if (!top)
    throw badInput(
      name,
      options.skip ? 'there are no rows below the skipped ones.' : 'there is nothing but blank rows.',
    );
  if (options.header === false)
    return { header: Array(top.length).fill(null), firstLine: head.lines[0] as number, keys: keysOf(sample) };

  const found = options.skip === undefined ? headerIn(sample) : { index: 0, last: 0, header: top };
  const { index, last, header: given } = found;
  const below = sample.slice(last + 1).filter((row) => !isBlank(row));
  const line = head.lines[last] as number;
  const header = mayHaveRowNames && hasRowNames(given, below) ? [null, ...given] : given;
  if (header !== given)
    notes.add(
      'header',
      'Each row has one field more than the header, so its first is read as its name, into "column1". If that is wrong, add the missing name to the header.',
    );
  if (last > index) {
    const names = `The header has ${last > index + 1 ? 'three' : 'two'} rows, ${unit}s ${head.lines[index]} ${last > index + 1 ? 'to' : 'and'} ${line}, which give names such as ${quote(header.at(-1))}.`;
    notes.add('header', `${names} If that is wrong, pass --skip N.`);
  } else if (index > 0) {
    notes.add('header', `The header is on ${unit} ${line}, below ${quoteRow(top)}. If that is wrong, pass --skip N.`);
  }
  if (looksLikeData(header, below))
    notes.add('header', `The header, ${quoteRow(header)}, looks like data. If the file has none, pass --no-header.`);
  if (
    header.length === 1 &&
    [header, ...below.slice(0, 2)].some((row) => isRule(row) && /[-=][+ ][-=]/.test(String(row)))
  )
    notes.add('delimiter', 'This looks like a table drawn as text, which is read as one column. Export it as CSV.');

  let dropped = last + 1;
  const lineOf = (row: Row): number => head.lines[sample.indexOf(row)] as number;
  const describe = (row: Row): string => describeRow(unit, { row, line: lineOf(row) });
  const setAside = (row: Row, as: string): void => {
    below.shift();
    dropped = sample.indexOf(row) + 1;
    notes.add('rows', `Set aside ${describe(row)}, as ${as}. ${TO_KEEP}`);
  };
  const checkTotal = async ([first, ...rest]: readonly Row[]): Promise<void> => {
    const own = first && withoutConstants(first, rest);
    const others = rest.filter((row) => !hasTotalLabel(row));
    if (!first || !own || !mayBeTotal(own, others)) return;
    const confidence = underHeader(await verifier.heading(own, lineOf(first) + 1, others), own, header);
    // The winner of a short ranking often equals the sum of the rest.
    if (confidence === 'sure' && (own[0] === null || hasTotalLabel(own) || !isSmall(own)))
      setAside(first, 'the total of the rows below');
    else if (confidence === 'sure' || isUncertain(own, confidence))
      notes.add('rows', `Kept ${describe(first)}, though the rows below add up to it. ${IF_TOTAL}`);
  };

  if (!options.keepRows) {
    if (below[0] && header.length > 1 && isRule(below[0])) setAside(below[0], 'a ruled line');
    if (below[0] && isUnitsRow(below[0], below.slice(1))) setAside(below[0], 'units');
  }
  if (!options.keepRows && header.length > 1) {
    await checkTotal(below);
    const [first] = below;
    if (first && continuesHeader(below))
      notes.add('header', `Kept ${describe(first)}, which may belong to the header, since it has text above numbers.`);
    if (first && headsGroups(below))
      notes.add(
        'rows',
        `Kept ${describe(first)}, though the next rows add up to it, as they do to others. ${IF_SUBTOTALS}`,
      );
  }
  const firstLine = (head.lines[dropped - 1] as number) + 1;
  head.rows.splice(0, dropped);
  head.lines.splice(0, dropped);
  return { header, firstLine, keys: keysOf(below) };
}
