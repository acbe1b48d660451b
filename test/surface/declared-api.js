// Reads the public API from the source, through the TypeScript compiler.
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const ENTRY_POINTS = {
  zipflume: 'src/index.ts',
  'zipflume/io': 'src/io.ts',
  'zipflume/s3': 'src/s3.ts',
  'zipflume/cluster': 'src/cluster.ts',
};
const HIDDEN = ts.ModifierFlags.Private | ts.ModifierFlags.Protected;

const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
const program = ts.createProgram(fileNames, options);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const pathOf = (node) => relative(ROOT, node.getSourceFile().fileName);
const isOurs = (node) => node !== undefined && pathOf(node).startsWith('src');
const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const byName = (left, right) => (left.name < right.name ? -1 : 1);
const modifiersOf = (node) => ts.getCombinedModifierFlags(node);

function isPublic(node) {
  const isInternal = ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal');
  return (
    isOurs(node) && !isInternal && !(modifiersOf(node) & HIDDEN) && !(node.name && ts.isPrivateIdentifier(node.name))
  );
}

/** Describes one entry point, and every type of ours that it mentions without exporting it. */
class Description {
  /** Places that lack a doc comment. */
  undocumented = new Set();
  #mentioned = new Set();

  constructor(file) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(join(ROOT, file)));
    const exported = checker.getExportsOfModule(module).sort(byName);
    for (const symbol of exported) this.#mentioned.add(resolved(symbol));
    // The set grows while it is walked.
    const blocks = Array.from(this.#mentioned.values(), (symbol, index) => ({
      name: `${index < exported.length ? 'export' : 'mentioned'} ${exported[index]?.name ?? symbol.name}`,
      lines: this.#describe(symbol, index < exported.length),
    }));
    this.text = blocks
      .sort(byName)
      .map(({ name, lines }) => `${name}: ${lines.join('\n  ')}\n`)
      .join('\n');
  }

  #describe(symbol, isExported) {
    const [node] = symbol.declarations;
    if (isExported) this.#demandComment(symbol, node);
    if (ts.isFunctionDeclaration(node)) return symbol.declarations.map((each) => `function ${this.#signature(each)}`);
    if (ts.isVariableDeclaration(node)) return [`const ${this.#typeOf(node)}`];
    const generics = this.#generics(node);
    if (ts.isTypeAliasDeclaration(node)) return [`type${generics} = ${this.#print(node.type)}`];
    const type = checker.getDeclaredTypeOfSymbol(symbol);
    // Members of our own base types are listed in place, since moving one between them changes nothing for a user.
    const foreignBases = checker
      .getBaseTypes(type)
      .filter((base) => !isOurs(base.symbol?.declarations[0]) && !base.aliasSymbol);
    const head = generics + foreignBases.map((base) => ` extends ${checker.typeToString(base)}`).join('');
    if (ts.isInterfaceDeclaration(node)) return [`interface${head}`, ...this.#members(type, isExported)];
    const constructors = node.members.filter((member) => ts.isConstructorDeclaration(member) && isPublic(member));
    return [
      `class${head}`,
      ...constructors.map((member) => `constructor${this.#signature(member)}`),
      ...this.#members(checker.getTypeOfSymbol(symbol), isExported).map((line) => `static ${line}`),
      ...this.#members(type, isExported),
    ];
  }

  #members(type, needComments) {
    const members = checker.getPropertiesOfType(type).flatMap((symbol) =>
      (symbol.declarations ?? []).filter(isPublic).map((node) => {
        if (needComments) this.#demandComment(symbol, node);
        const name = node.name.getText() + (symbol.flags & ts.SymbolFlags.Optional ? '?' : '');
        if (ts.isMethodDeclaration(node) || ts.isMethodSignature(node))
          return { name, line: name + this.#signature(node) };
        const isFixed = modifiersOf(node) & ts.ModifierFlags.Readonly || ts.isGetAccessor(node);
        return { name, line: `${isFixed ? 'readonly ' : ''}${name}: ${this.#typeOf(node)}` };
      }),
    );
    return members.sort(byName).map(({ line }) => line);
  }

  #signature(node) {
    const parameters = node.parameters.map((parameter) => {
      const name = ts.isIdentifier(parameter.name) ? parameter.name.text : '{…}';
      const optional = checker.isOptionalParameter(parameter) ? '?' : '';
      return `${parameter.dotDotDotToken ? '...' : ''}${name}${optional}: ${this.#typeOf(parameter)}`;
    });
    return `${this.#generics(node)}(${parameters.join(', ')})${node.type ? `: ${this.#print(node.type)}` : ''}`;
  }

  #generics({ typeParameters }) {
    return typeParameters ? `<${typeParameters.map((parameter) => this.#print(parameter)).join(', ')}>` : '';
  }

  #typeOf(node) {
    return node.type ? this.#print(node.type) : checker.typeToString(checker.getTypeAtLocation(node));
  }

  #print(node) {
    this.#noteMentions(node);
    return printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/\s+/g, ' ');
  }

  #noteMentions(node) {
    const name = node.typeName ?? node.exprName;
    const symbol = name && resolved(checker.getSymbolAtLocation(name));
    if (isOurs(symbol?.declarations?.[0]) && !(symbol.flags & ts.SymbolFlags.TypeParameter))
      this.#mentioned.add(symbol);
    ts.forEachChild(node, (child) => void this.#noteMentions(child));
  }

  /** A comment on the member that it implements or narrows counts, as it does in an editor. */
  #demandComment(symbol, node) {
    if (symbol.getDocumentationComment(checker).length > 0) return;
    const owner = node.parent.name?.getText();
    this.undocumented.add(`${pathOf(node)}: ${owner ? `${owner}.` : ''}${node.name.getText()}`);
  }
}

/** `{ text, undocumented }` for each entry point, by the name that users import. */
export const DECLARED_API = Object.fromEntries(
  Object.entries(ENTRY_POINTS).map(([name, file]) => [name, new Description(file)]),
);
