/** Reads a file that may import and export, in two halves with the checks between them. */
import { isBuiltin } from 'node:module';
import type * as ES from 'estree';
import { builderAt } from '../build';
import { analyseScopes, type Names } from '../checks/scopes';
import { type Path, spanOf } from '../checks/walk';
import type { Converter } from '../convert/converter';
import { Problems, quote } from '../diagnostics';
import { API, freeUses, isMeantForApi, linkApi } from './api';
import { leastCertain } from './certainty';
import type { Declarations } from './declarations';
import { ProxyTasks } from './proxy-tasks';
import { type Import, plainScript, type Request, type Script } from './records';
import { Scan } from './scan';

/** The variable of an `export default` without a name. No source can declare it, and a function takes its name. */
const DEFAULT = 'default';

/** The words that were stripped from the source, among them every name that is used as a type. */
function typeWords(source: string, code: string): Set<string> {
  const words = [...source.matchAll(/[\p{ID_Continue}$]+/gu)];
  return new Set(words.filter(({ index }) => code[index] !== source[index]).map(([word]) => word));
}

function declareDefault(value: ES.Expression, isDeclaration: boolean): ES.Statement {
  const b = builderAt(value);
  if (!isDeclaration) return b.declare('const', [b.declarator(b.name(DEFAULT), value)]);
  return { ...value, type: value.type.replace('Expression', 'Declaration'), id: b.name(DEFAULT) } as ES.Statement;
}

export class ModuleReader {
  /** In a flow, and wherever the API is imported, the imports count as variables here. */
  names: Names;
  private readonly script: Script;
  /** Statements that show the imports and exports to the checks, as variables and as uses of variables. */
  private readonly standIns: ES.Node[] = [];
  private readonly importUses = new Map<ES.Node, Path[]>();
  /** The name in each export of a variable. */
  private readonly exported = new Map<string, ES.Identifier>();
  private readonly hasSyntaxErrors: boolean;
  private defaultDeclaration?: ES.Statement;
  private proxies?: ProxyTasks;
  private types?: Set<string>;

  /** `typeScript` is the source before its types were stripped, if it had any. */
  constructor(
    private readonly c: Converter,
    private readonly declarations: Declarations,
    private readonly typeScript?: string,
  ) {
    this.hasSyntaxErrors = c.problems.hasErrors;
    const { program, imports, stars, exist } = declarations;
    this.script = { ...plainScript(program), stars, hasModuleSyntax: exist };
    const exportList = builderAt(program).list(c.dialect.goal === 'module' ? this.placeExports() : []);
    this.addStandIn(builderAt(program).statement(exportList));
    this.names = this.analyse();
    this.readExports();
    exportList.elements = [...this.exported.values()];

    const fromApi = imports.filter(isMeantForApi);
    this.readImports(imports.filter((found) => !isMeantForApi(found)));
    this.script.requests = this.neededRequests();
    // What other files define is as unknown to the checks as code that could not be read.
    if (this.script.requests.length > 0) c.skippedNames.add(DEFAULT);
    if (imports.length > 0 && (fromApi.length > 0 || c.dialect.goal === 'flow')) this.names = this.analyse();
    const passedOn = new Set<unknown>(this.script.exports.values());
    const mayBeType = (found: Import) => this.isType(found.local.name) || passedOn.has(found);
    for (const use of linkApi(c, program, fromApi, this.names, mayBeType)) {
      (this.proxies ??= new ProxyTasks(program, this.names, c.problems)).rewrite(use);
    }
  }

  /** To be called after the checks. */
  finish(): Script {
    const { script, names, c } = this;
    this.proxies?.hideUnused();
    script.program.body = script.program.body.filter((node) => !this.standIns.includes(node));
    const { thisUsers } = new Scan(script, names, this.importUses, c.dialect, c.problems);
    for (const [name, id] of this.exported) {
      script.exports.set(name, { variable: id.name, usesThis: thisUsers.has(names.resolve(id)) });
    }
    // Whoever deploys a file with a syntax error could not follow its imports, so their absence is no news.
    if (this.hasSyntaxErrors) {
      for (const request of script.requests) request.certainty = leastCertain(request.certainty, 'guarded');
    }
    return script;
  }

  /** The checks report what this finds. */
  private analyse(): Names {
    return analyseScopes(this.script.program, new Problems(), this.c.dialect);
  }

  private addStandIn(statement: ES.Statement): void {
    const { body } = this.script.program;
    this.standIns.push(statement);
    body.splice(body.findLastIndex((node) => 'directive' in node) + 1, 0, statement);
  }

  private isType(name: string): boolean {
    return this.typeScript !== undefined && (this.types ??= typeWords(this.typeScript, this.c.code)).has(name);
  }

  /** Gives the default export a variable if it has none. Returns the name in each export of a variable. */
  private placeExports(): ES.Identifier[] {
    const { program, exports } = this.declarations;
    return [...exports.values()].flatMap((found) => {
      if ('value' in found.source) {
        const { value, isDeclaration } = found.source;
        const place = program.body.findLastIndex((node) => spanOf(node).start < spanOf(value).start) + 1;
        program.body.splice(place, 0, (this.defaultDeclaration = declareDefault(value, isDeclaration)));
        found.source = { local: builderAt(value).name(DEFAULT) };
      }
      return 'local' in found.source ? found.source.local : [];
    });
  }

  /** `export default name` copies a value. But a type has none, and a copy of a namespace would need the whole object. */
  private avoidDefaultCopy(imports: Map<string, Import>): void {
    const { program, exports } = this.declarations;
    const found = exports.get('default');
    if (found?.node.type !== 'Identifier' || !this.defaultDeclaration) return;
    const local = found.node;
    const isAlias = imports.has(local.name) ? imports.get(local.name)!.name === null : this.isType(local.name);
    if (!isAlias || this.names.references.get(local)!.binding) return;
    program.body.splice(program.body.indexOf(this.defaultDeclaration), 1);
    found.source = { local };
  }

  private readExports(): void {
    const { script, c } = this;
    const imports = new Map(this.declarations.imports.map((found) => [found.local.name, found]));
    this.avoidDefaultCopy(imports);
    for (const [name, { source }] of this.declarations.exports) {
      if ('request' in source) script.exports.set(name, source);
      if (!('local' in source) || c.dialect.goal !== 'module') continue;
      const { local } = source;
      const { references } = this.names;
      if (references.get(local)!.binding) {
        this.exported.set(name, local);
        continue;
      }
      references.delete(local);
      if (imports.has(local.name)) script.exports.set(name, imports.get(local.name)!);
      else if (!this.isType(local.name) && !c.skippedNames.has(local.name)) {
        c.problems.error(spanOf(local), `${quote(local.name)} is exported, but not declared.`);
      }
    }
  }

  private readImports(imports: Import[]): void {
    const { script, c } = this;
    const free = freeUses(this.names, imports);
    for (const found of imports) {
      const references = free.get(found.local.name)!;
      if (references.length === 0 && this.isDroppedIfUnused(found)) continue;
      const uses: Path[] = [];
      script.imports.push({ ...found, uses });
      for (const { id, isWrite } of references.splice(0)) {
        this.importUses.set(id, uses);
        if (!isWrite) continue;
        const hint = 'Export a function from its file that changes it.';
        c.problems.error(spanOf(id), `${quote(id.name)} is an import, which cannot be assigned to.`, hint);
      }
    }
    const declarators = script.imports.map(({ local }) => builderAt(local).declarator(local, null));
    if (declarators.length > 0) this.addStandIn(builderAt(script.program).declare('let', declarators));
  }

  /** As tsc does. A flow that names a module of Node, and not for its types, is told at once that it cannot use it. */
  private isDroppedIfUnused({ request, local }: Import): boolean {
    if (this.typeScript === undefined) return false;
    return this.c.dialect.goal !== 'flow' || !isBuiltin(request.specifier) || this.isType(local.name);
  }

  private neededRequests(): Request[] {
    const { imports, exports, stars } = this.script;
    const imported = new Set(imports.map(({ request }) => request));
    const passedOn = new Set([
      ...stars,
      ...[...exports.values()].flatMap((found) => ('request' in found ? found.request : [])),
    ]);
    return this.declarations.requests.filter((request) => {
      if (request.specifier === API) return passedOn.has(request) && this.c.dialect.goal === 'module';
      if (this.typeScript === undefined || request.kind === 'effects' || imported.has(request)) return true;
      request.isOptional = true;
      return passedOn.has(request);
    });
  }
}
