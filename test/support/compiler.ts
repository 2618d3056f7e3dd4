import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './fixtures.js';

const OPTIONS = {
  strict: true,
  skipLibCheck: true,
  noErrorTruncation: true,
  declaration: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
};

/** Type-checks modules as if they stood in this package, where `keyfold` means its built declarations. */
export function typeCheck(sources, options = {}) {
  const paths = Object.fromEntries(
    Object.keys(sources).map((name) => [name, join(ROOT, 'test', `virtual-${name}.ts`)]),
  );
  const texts = new Map(Object.entries(sources).map(([name, text]) => [paths[name], text]));
  const host = ts.createCompilerHost(OPTIONS);
  const { readFile, fileExists } = host;
  Object.assign(host, {
    readFile: (path) => texts.get(path) ?? readFile(path),
    fileExists: (path) => texts.has(path) || fileExists(path),
  });
  const program = ts.createProgram([...texts.keys()], { ...OPTIONS, ...options }, host);
  return {
    program,
    errors(name) {
      const file = program.getSourceFile(paths[name]);
      const found = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
      return found.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n')).join('\n');
    },
    /** The source text that each error underlines. */
    underlined(name) {
      const file = program.getSourceFile(paths[name]);
      return program.getSemanticDiagnostics(file).map(({ start, length }) => file.text.slice(start, start + length));
    },
    /** What an editor shows for the module's last constant. */
    hover(name) {
      const [declaration] = program.getSourceFile(paths[name]).statements.at(-1).declarationList.declarations;
      const checker = program.getTypeChecker();
      return checker.typeToString(
        checker.getTypeAtLocation(declaration.name),
        undefined,
        ts.TypeFormatFlags.NoTruncation,
      );
    },
  };
}
