import { invalid } from '../common/arguments.js';
import { KeyfoldError } from '../common/errors.js';
import { quote } from '../common/wording.js';
import { type Column, namesOf } from './columns.js';
import { enumOf } from './enums.js';
import { freeze, type Plan, type SetOperator } from './nodes.js';
import { commonType, formatType, isNumeric } from './types.js';

/** SQLite allows at most 500 selects in one compound select. */
const MAX_MEMBERS = 400;

/** Columns are matched by name, and keep the first member's order. */
export function flatten(members: readonly Plan[], operator?: SetOperator): Plan {
  const [first] = members;
  if (!first) throw invalid('Flatten needs at least one collection.');
  if (members.length > MAX_MEMBERS)
    return flatten([flatten(members.slice(0, MAX_MEMBERS)), ...members.slice(MAX_MEMBERS)]);
  const names = new Set(members.flatMap(({ columns }) => namesOf(columns)));
  const columns = [...names].map((name) =>
    members.map((member, index) => columnOf(member, name, index)).reduce(shared),
  );
  return freeze({ kind: 'flatten', members: [...members], operator, columns });
}

function columnOf({ columns }: Plan, name: string, index: number): Column {
  const column = columns.find((each) => each.name === name);
  if (column) return column;
  throw new KeyfoldError(
    'UNKNOWN_COLUMN',
    `Flatten needs the same columns in each collection, but number ${index + 1} has no ${quote(name)}. Derive it there, or select it away.`,
  );
}

function shared(a: Column, b: Column): Column {
  const isSame = formatType({ ...a, nullable: false }) === formatType({ ...b, nullable: false });
  const type = isSame ? a.type : isNumeric(a.type) && commonType(a.type, b.type);
  if (type)
    return {
      name: a.name,
      type,
      nullable: a.nullable || b.nullable,
      ...(a.element && { element: a.element }),
      ...enumOf(a, b),
    };
  throw new KeyfoldError(
    'TYPE_MISMATCH',
    `Flatten cannot mix ${a.type} and ${b.type} in column ${quote(a.name)}. Cast one of them.`,
  );
}
