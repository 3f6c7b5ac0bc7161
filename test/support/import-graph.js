// What each TypeScript module imports, exports and uses, as the compiler reads it.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';

/** The text of every module under the folders, by its path. */
export function sourcesIn(...folders) {
  const paths = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name.replaceAll('\\', '/')}`),
  );
  const modules = paths.filter((path) => path.endsWith('.ts')).sort();
  return Object.fromEntries(modules.map((path) => [path, readFileSync(path, 'utf8')]));
}

/** The path of one of our modules. Any other keeps its name. */
function resolve(specifier, from) {
  if (!/^(\.|#lib\/|rankwise\b)/.test(specifier)) return specifier;
  const path = specifier.startsWith('.') ? posix.join(posix.dirname(from), specifier) : specifier;
  return path
    .replace(/^#lib\//, 'lib/')
    .replace(/^rankwise(\/\w+)?$/, 'lib$1/index.ts')
    .replace(/\.js$/, '.ts');
}

function nodesIn(node, found = []) {
  found.push(node);
  ts.forEachChild(node, (child) => void nodesIn(child, found));
  return found;
}

/** The names that a list of bindings takes from a module, where `*` stands for all of them. */
const namesIn = (bindings) =>
  bindings.elements?.map((each) => (each.propertyName ?? each.name).text) ?? ['*'];

/** The module that a node refers to and the names that it takes, if it is an import of any kind. */
function importAt(node) {
  if (ts.isImportDeclaration(node)) {
    const { name, namedBindings } = node.importClause ?? {};
    return [
      node.moduleSpecifier,
      [...(name ? ['default'] : []), ...(namedBindings ? namesIn(namedBindings) : [])],
    ];
  }
  if (ts.isExportDeclaration(node) && node.moduleSpecifier)
    return [node.moduleSpecifier, node.exportClause ? namesIn(node.exportClause) : ['*']];
  if (ts.isImportTypeNode(node)) return [node.argument.literal, [node.qualifier?.getText() ?? '*']];
  if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword)
    return [node.arguments[0], ['*']];
  return undefined;
}

function importsOf(file, nodes) {
  return nodes
    .map(importAt)
    .filter(Boolean)
    .map(([specifier, names]) => ({
      path: resolve(specifier.text ?? specifier.getText(), file.fileName),
      names,
    }));
}

/** The values that a module exports, and for each whether the module uses it outside its own declaration. */
function valuesOf(file, nodes, checker) {
  const { Alias, Value } = ts.SymbolFlags;
  const original = (symbol) => (symbol.flags & Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const referredToBy = (name) => {
    const symbol = ts.isShorthandPropertyAssignment(name.parent)
      ? checker.getShorthandAssignmentValueSymbol(name.parent)
      : checker.getSymbolAtLocation(name);
    return symbol && original(checker.getExportSymbolOfSymbol(symbol));
  };
  const names = nodes.filter(
    (node) =>
      ts.isIdentifier(node) && !ts.isExportSpecifier(node.parent) && !ts.isImportSpecifier(node.parent),
  );
  const isUsed = (value) =>
    names.some(
      (name) =>
        name.text === value.name &&
        !ts.findAncestor(name, (node) => value.declarations.includes(node)) &&
        referredToBy(name) === value,
    );
  const module = checker.getSymbolAtLocation(file);
  return (module ? checker.getExportsOfModule(module) : [])
    .filter(
      (symbol) =>
        original(symbol).flags & Value && !symbol.declarations.every(ts.isTypeOnlyExportDeclaration),
    )
    .map((symbol) => ({ name: symbol.name, usedWithin: isUsed(original(symbol)) }));
}

/** From the texts of modules by path, to a list of `{ path, text, imports, values }`. */
export function importGraph(sources) {
  const options = { noLib: true, types: [], target: ts.ScriptTarget.Latest };
  const program = ts.createProgram(Object.keys(sources), options, {
    ...ts.createCompilerHost(options),
    getSourceFile: (path, version) => ts.createSourceFile(path, sources[path], version, true),
    resolveModuleNameLiterals: (specifiers, _, __, ___, { fileName }) =>
      specifiers.map(({ text }) => {
        const path = resolve(text, fileName);
        return { resolvedModule: path in sources ? { resolvedFileName: path, extension: '.ts' } : undefined };
      }),
  });
  const checker = program.getTypeChecker();
  return Object.entries(sources).map(([path, text]) => {
    const file = program.getSourceFile(path);
    const nodes = nodesIn(file);
    return { path, text, imports: importsOf(file, nodes), values: valuesOf(file, nodes, checker) };
  });
}
