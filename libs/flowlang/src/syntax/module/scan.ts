/** Finds what the statements of a file have to do with modules. */
import type * as ES from 'estree';
import { builderAt, builtIn, replace } from '../build';
import type { Names } from '../checks/scopes';
import { isFunction, keyName, type Path, spanOf, walk, writerOf } from '../checks/walk';
import type { Problems } from '../diagnostics';
import type { Dialect } from '../dialect';
import { Certainties, COMMONJS_NAMES, leastCertain } from './certainty';
import type { Request, Script } from './records';

const hasOwnThis = (node: ES.Node) =>
  node.type === 'ClassBody' || (isFunction(node) && node.type !== 'ArrowFunctionExpression');

/** The innermost node around this one that `matches`, or else the program. */
function enclosing(path: Path, matches: (node: ES.Node) => boolean): ES.Node {
  while (path.parent && !matches(path.node)) path = path.parent;
  return path.node;
}

function writtenText(node: ES.Node | undefined): string | undefined {
  if (node?.type === 'Literal') return typeof node.value === 'string' ? node.value : undefined;
  return node?.type === 'TemplateLiteral' && node.quasis.length === 1 ? node.quasis[0].value.cooked! : undefined;
}

/**
 * The expression by which an older package, or a build for browsers, reaches for the global object with this undeclared
 * name: `Function('return this')()` or `self`. As in Node, `typeof self` stays undefined.
 */
function globalObjectAt(path: Path, name: string): ES.Node | undefined {
  const { node: outer, key, parent } = path.parent!;
  const isTested = outer.type === 'UnaryExpression' && outer.operator === 'typeof';
  if (name === 'self') return isTested || writerOf(path) ? undefined : path.node;
  if (name !== 'Function' || path.key !== 'callee' || key !== 'callee') return undefined;
  const call = parent!.node;
  const isIdiom = /^return this;?$/.test(writtenText((outer as ES.CallExpression).arguments[0]) ?? '');
  return isIdiom && call.type === 'CallExpression' && call.arguments.length === 0 ? call : undefined;
}

export class Scan {
  /** The functions that look at their `this`. */
  readonly thisUsers = new Set<ES.Node>();
  private readonly calls: Path[] = [];
  private readonly firstReturns = new Map<ES.Node, number>();

  /** Fills in `script`. `importUses` has, for each identifier that names an import, the list that its path is to join. */
  constructor(
    private readonly script: Script,
    private readonly names: Names,
    private readonly importUses: ReadonlyMap<ES.Node, Path[]>,
    private readonly dialect: Dialect,
    private readonly problems: Problems,
  ) {
    walk(script.program, (path) => this.visit(path));
    script.hasModuleSyntax ||= script.hasTopLevelAwait;
    script.hasCommonJsSyntax ||= this.thisUsers.has(script.program);
    const certainties = new Certainties(
      dialect.goal === 'commonjs',
      (node) => this.globalName(node),
      this.firstReturns,
    );
    for (const call of this.calls) this.readCall(call, certainties);
  }

  private globalName(node: ES.Node): string | undefined {
    return node.type === 'Identifier' && !this.importUses.has(node) ? this.names.builtIn(node) : undefined;
  }

  private visit(path: Path): void {
    const { node } = path;
    const { script } = this;
    if (node.type === 'Identifier') this.visitName(path, node);
    else if (node.type === 'ThisExpression') this.thisUsers.add(enclosing(path, hasOwnThis));
    else if (node.type === 'ImportExpression') this.calls.push(path);
    else if (node.type === 'MetaProperty' && node.meta.name === 'import') this.visitMeta(node);
    else if (node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await)) {
      script.hasTopLevelAwait ||= enclosing(path, isFunction) === script.program;
    } else if (node.type === 'ReturnStatement') {
      const owner = enclosing(path, isFunction);
      if (!this.firstReturns.has(owner)) this.firstReturns.set(owner, spanOf(node).end);
    }
  }

  private visitName(path: Path, node: ES.Identifier): void {
    this.importUses.get(node)?.push(path);
    const name = this.globalName(node) ?? '';
    this.script.hasCommonJsSyntax ||= COMMONJS_NAMES.has(name);
    if (name === 'process' && this.dialect.isPackage) this.fixEnvironment(path);
    const global = this.dialect.isPackage && globalObjectAt(path, name);
    if (global) replace(global, builderAt(global).name(builtIn('globalThis')));
    const isCalled = path.key === 'callee' && path.parent!.node.type === 'CallExpression';
    if (name === 'require' && isCalled && this.dialect.goal === 'commonjs') this.calls.push(path.parent!);
  }

  /** Packages count on a bundler to replace `process.env.NODE_ENV`. */
  private fixEnvironment(process: Path): void {
    let path = process;
    for (const name of ['env', 'NODE_ENV']) {
      if (path.key !== 'object' || keyName(path.parent!.node as ES.MemberExpression) !== name) return;
      path = path.parent!;
    }
    if (writerOf(path)) return;
    const { node } = path.parent!.node.type === 'ChainExpression' ? path.parent! : path;
    replace(node, builderAt(node).text('production'));
  }

  private visitMeta(node: ES.MetaProperty): void {
    this.script.hasModuleSyntax = true;
    this.script.expressions.set(node, undefined);
    if (this.dialect.isPackage && this.dialect.goal === 'module') return;
    const hint = 'A flow has no files at run time: import the data, or read it in a task.';
    this.problems.error(spanOf(node), '`import.meta` is not available in a flow.', hint);
  }

  private readCall(path: Path, certainties: Certainties): void {
    const call = path.node as ES.ImportExpression | ES.SimpleCallExpression;
    const isImport = call.type === 'ImportExpression';
    const node = isImport ? call.source : call.arguments[0];
    const specifier = writtenText(node);
    let request: Request | undefined;
    if (specifier !== undefined) {
      let certainty = certainties.of(path);
      // A package may handle the promise's rejection. In the user's own code, a missing file is a mistake.
      if (this.dialect.isPackage) certainty = leastCertain(certainty, isImport ? 'maybe' : 'sure');
      else if (isImport || certainty === 'maybe') certainty = 'sure';
      request = { specifier, node, kind: isImport ? 'dynamic' : 'require', certainty };
      this.script.requests.push(request);
    } else if (!this.dialect.isPackage) {
      const message = `The name of the module in \`${isImport ? 'import' : 'require'}()\` must be written out.`;
      this.problems.error(spanOf(node ?? call), message, 'Imports are resolved at deploy: write one for each file.');
    }
    if (isImport) this.script.expressions.set(call, request);
  }
}
