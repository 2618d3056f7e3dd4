/** What programs can be written against, as sorted lines: the built package's exports and their members, and its flags. */
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import ts from 'typescript';

const ENTRIES = { keyfold: 'dist/src/index.d.ts', 'keyfold/dsl': 'dist/src/portable.d.ts' };

export function exportsOf(root) {
  const paths = Object.values(ENTRIES).map((path) => join(root, path));
  const program = ts.createProgram(paths, { strict: true, module: ts.ModuleKind.NodeNext, skipLibCheck: true });
  const checker = program.getTypeChecker();
  const membersOf = (type) => {
    if (type.isUnion()) return type.types.filter((each) => each.isStringLiteral()).map(({ value }) => ` '${value}'`);
    const isOwn = ({ name, declarations }) =>
      !/^[~#]|^__/.test(name) && declarations?.[0].getSourceFile().fileName.includes('/dist/src/');
    return checker
      .getPropertiesOfType(type)
      .filter(isOwn)
      .map(({ name }) => `.${name}`);
  };
  const linesOf = (exported) => {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    const isType = symbol.flags & ts.SymbolFlags.Type;
    const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
    return ['', ...membersOf(type)].map((member) => `${isType ? 'type ' : ''}${exported.name}${member}`);
  };
  return Object.keys(ENTRIES)
    .flatMap((entry, index) =>
      checker
        .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(paths[index])))
        .flatMap(linesOf)
        .map((line) => `${entry}: ${line}`),
    )
    .sort();
}

/** Each flag with whether it takes a value, and each of its choices. */
export function flagsOf(root, command = []) {
  const help = execFileSync(process.execPath, [join(root, 'dist/keyfold.cjs'), ...command, '--help'], {
    encoding: 'utf8',
  });
  const entries = help.replace(/\n {4,}/g, ' ');
  const flags = [...entries.matchAll(/^ {2}((?:-\w, )?--[\w-]+)( <)?(.*)/gm)].flatMap(([, names, value, rest]) => [
    ...names.split(', ').map((name) => (value ? `${name} VALUE` : name)),
    ...(/\(choices: ([^)]*)\)/.exec(rest)?.[1].match(/"[^"]*"/g) ?? []).map((choice) => `${names} ${choice}`),
  ]);
  const commands = (/^Commands:\n((?: {2}.*\n)+)/m.exec(entries)?.[1].match(/(?<=^ {2})\w+/gm) ?? []).filter(
    (name) => name !== 'help',
  );
  return [
    ...flags.map((flag) => ['keyfold', ...command, flag].join(' ')),
    ...commands.flatMap((name) => flagsOf(root, [...command, name])),
  ].sort();
}
