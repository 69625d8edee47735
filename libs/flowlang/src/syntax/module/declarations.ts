/** Takes a file apart into its imports, its exports and plain statements. */
import type * as ES from 'estree';
import { spanOf, walk, writerOf } from '../checks/walk';
import { Broken, type Converter } from '../convert/converter';
import { expression } from '../convert/expressions';
import { identifier, propertyName, stringLiteral } from '../convert/literals';
import { bindingName } from '../convert/patterns';
import { convertProgram } from '../convert/statements';
import { quote } from '../diagnostics';
import { child, type Cst, keyword, namedChildren } from '../tree';
import type { Import, Imported, Request } from './records';

export interface Export {
  /** Where its name is written. */
  node: ES.Node;
  /** A variable, another file's export, or the `value` of `export default value`. */
  source: { local: ES.Identifier } | Imported | { value: ES.Expression; isDeclaration: boolean };
}

const DECLARATIONS = /^(function_expression|generator_function|class)$/;

const partOfType = (node: Cst, type: string) => node.children.find((part) => part.type === type);

function declaredNames(declaration: ES.Node): ES.Identifier[] {
  if (declaration.type !== 'VariableDeclaration') return [(declaration as ES.FunctionDeclaration).id];
  const names: ES.Identifier[] = [];
  for (const declarator of declaration.declarations) {
    walk({ ...declarator, init: null }, (path) => {
      const writer = writerOf(path);
      if (path.node.type === 'Identifier' && writer && !writer.parent) names.push(path.node);
    });
  }
  return names;
}

export class Declarations {
  readonly program: ES.Program;
  readonly requests: Request[] = [];
  readonly imports: Import[] = [];
  readonly exports = new Map<string, Export>();
  readonly stars: Request[] = [];
  /** Whether there is any, even one that names nothing. */
  exist = false;
  /** For each exported declaration, by its offset: whether it is the default export. */
  private readonly exported = new Map<number, boolean>();

  /** Without `mayExport`, exports are left to be refused as statements. */
  constructor(
    private readonly c: Converter,
    root: Cst,
    mayExport: boolean,
  ) {
    const children = root.children.flatMap((node) => {
      const isImport = node.type === 'import_statement';
      if (!isImport && !(mayExport && node.type === 'export_statement')) return [node];
      this.exist = true;
      try {
        if (c.dialect.goal === 'commonjs') this.refuseInCommonJs(node);
        if (!isImport) return this.readExport(c.sound(node));
        this.readImport(c.sound(node));
      } catch (error) {
        if (!(error instanceof Broken)) throw error;
        c.skip(node);
      }
      return [];
    });
    this.program = convertProgram(c, { ...root, children });
    for (const statement of this.program.body) {
      const isDefault = this.exported.get(spanOf(statement).start);
      if (isDefault === undefined) continue;
      for (const id of declaredNames(statement))
        this.addExport(isDefault ? 'default' : id.name, id, { local: { ...id } });
    }
  }

  private refuseInCommonJs({ children: [word] }: Cst): never {
    const hint = 'Use `require` and `module.exports`, or give the file the extension .mjs.';
    this.c.fail(word, `${quote(this.c.text(word))} cannot stand in a CommonJS file.`, hint);
  }

  /** The name of an export, which may be a keyword or a string. */
  private readName(part: Cst): { name: string; node: ES.Node } {
    const node = part.type === 'string' ? stringLiteral(this.c, part) : propertyName(this.c, part);
    const name = node.type === 'Identifier' ? node.name : String(node.value);
    if (!name.isWellFormed()) this.c.fail(part, 'The name of an export cannot hold half of a surrogate pair.');
    return { name, node };
  }

  private readRequest(statement: Cst, kind: 'names' | 'effects'): Request {
    const { c } = this;
    const attributes = partOfType(statement, 'import_attribute')?.children[1];
    if (attributes && !/^\{(?:(["']?)type\1:(["'])json\2,?)?\}$/.test(c.text(attributes).replace(/\s/g, ''))) {
      c.fail(attributes, "The only import attribute is { type: 'json' }.", 'Put other data into a .json file.');
    }
    const node = stringLiteral(c, c.part(statement, 'source'));
    const request: Request = { specifier: String(node.value), node, kind, certainty: 'sure' };
    this.requests.push(request);
    return request;
  }

  private readImport(statement: Cst): void {
    const { c } = this;
    const clause = partOfType(statement, 'import_clause');
    const request = this.readRequest(statement, clause ? 'names' : 'effects');
    const parts = clause ? namedChildren(c.sound(clause)) : [];
    for (const part of parts.flatMap((part) => (part.type === 'named_imports' ? c.list(part) : [c.sound(part)]))) {
      const local = bindingName(c, c.sound(part).children.at(-1) ?? part);
      const whole = { name: part.type === 'namespace_import' ? null : 'default', node: local };
      this.imports.push({
        request,
        local,
        ...(part.type === 'import_specifier' ? this.readName(part.children[0]) : whole),
      });
    }
  }

  /** Returns the declaration that the statement holds, if any. */
  private readExport(statement: Cst): Cst[] {
    const { c } = this;
    const declaration = child(statement, 'declaration');
    const value = child(statement, 'value');
    if (statement.children[0].type !== 'export') c.unexpected(statement.children[0]);
    if (declaration) {
      const isDefault = keyword(statement, 'default') !== undefined;
      if (isDefault && !child(declaration, 'name')) c.unexpected(declaration.children[0]);
      this.exported.set(declaration.start, isDefault);
      return [declaration];
    }
    if (value) {
      const node = expression(c, value);
      this.addExport('default', node, { value: node, isDeclaration: DECLARATIONS.test(value.type) });
    } else this.readExportList(statement);
    return [];
  }

  private readExportList(statement: Cst): void {
    const { c } = this;
    const request = child(statement, 'source') && this.readRequest(statement, 'names');
    const clause = partOfType(statement, 'export_clause');
    const namespace = partOfType(statement, 'namespace_export');
    if (namespace) {
      const { name, node } = this.readName(c.sound(namespace).children[2]);
      this.addExport(name, node, { request: request!, name: null, node });
    } else if (!clause) this.stars.push(request!);
    for (const specifier of clause ? c.list(clause) : []) {
      const inner = c.part(c.sound(specifier), 'name');
      const { name, node } = this.readName(child(specifier, 'alias') ?? inner);
      this.addExport(name, node, request ? { request, ...this.readName(inner) } : { local: identifier(c, inner) });
    }
  }

  private addExport(name: string, node: ES.Node, source: Export['source']): void {
    const twice = name === 'default' ? 'A file has only one default export.' : `${quote(name)} is exported twice.`;
    if (this.exports.has(name)) this.c.problems.error(spanOf(node), twice);
    else this.exports.set(name, { node, source });
  }
}
