/** Tells whether a `require` runs while its file is loaded, in a host that is neither Node nor a browser. */
import type * as ES from 'estree';
import { isFunction, keyName, type Path } from '../checks/walk';
import type { Certainty } from './records';

const ABSENT = 'Buffer Bun Deno define document importScripts navigator process self window XMLHttpRequest'.split(' ');

/** What `typeof` says of the names that only CommonJS has. */
export const COMMONJS_NAMES = new Map([
  ['module', 'object'],
  ['exports', 'object'],
  ['require', 'function'],
]);

const COMPARISONS = new Map<string, (a: string, b: string) => boolean>([
  ['==', (a, b) => a === b],
  ['===', (a, b) => a === b],
  ['!=', (a, b) => a !== b],
  ['!==', (a, b) => a !== b],
  // Minifiers write `typeof x < "u"`.
  ['<', (a, b) => a < b],
  ['>', (a, b) => a > b],
]);

/** From the most certain to the least. */
export const CERTAINTIES: readonly Certainty[] = ['sure', 'maybe', 'guarded', 'never'];

export const leastCertain = (a: Certainty, b: Certainty): Certainty =>
  CERTAINTIES.indexOf(a) > CERTAINTIES.indexOf(b) ? a : b;

/** Whether the function is called where it stands, as in `(function () {}).call(this)`. */
function isCalledAtOnce({ node, parent, key }: Path): boolean {
  if (!isFunction(node) || node.async || node.generator) return false;
  const isByMethod = key === 'object' && /^(call|apply)$/.test(keyName(parent!.node as ES.MemberExpression) ?? '');
  return (isByMethod ? parent!.key : key) === 'callee';
}

export class Certainties {
  private readonly truths = new Map<ES.Node, boolean | undefined>();
  private readonly known = new Map<Path, Certainty>();

  /**
   * `globalName` gives the name of an undeclared identifier, and `firstReturns` the offset at which the first `return`
   * of a function or of the program ends.
   */
  constructor(
    private readonly isCommonJs: boolean,
    private readonly globalName: (node: ES.Node) => string | undefined,
    private readonly firstReturns: ReadonlyMap<ES.Node, number>,
  ) {}

  of(path: Path): Certainty {
    const { node, parent } = path;
    if (!parent) return 'sure';
    let certainty = this.known.get(path);
    if (certainty) return certainty;
    certainty = leastCertain(this.of(parent), this.within(parent, path.key));
    const body = parent.node.type === 'BlockStatement' ? parent.parent!.node : parent.node;
    if (node.range![0] >= (this.firstReturns.get(body) ?? Infinity)) certainty = leastCertain(certainty, 'maybe');
    this.known.set(path, certainty);
    return certainty;
  }

  /** Whether the part of the node runs if the node does. */
  private within(path: Path, key: string): Certainty {
    const { node } = path;
    switch (node.type) {
      case 'IfStatement':
      case 'ConditionalExpression':
        return key === 'test' ? 'sure' : this.given(node.test, key === 'consequent');
      case 'LogicalExpression':
        if (key === 'left') return 'sure';
        return node.operator === '??' ? 'maybe' : this.given(node.left, node.operator === '&&');
      case 'TryStatement':
        return key === 'handler' ? 'maybe' : key === 'block' && node.handler ? 'guarded' : 'sure';
      case 'AssignmentExpression':
        return node.operator === '=' ? 'sure' : 'maybe';
      case 'AssignmentPattern':
      case 'ChainExpression':
      case 'ClassBody':
      case 'LabeledStatement':
      case 'SwitchCase':
        return 'maybe';
      default:
        return 'body' in node && !/^(Program|Block|Class)/.test(node.type) && !isCalledAtOnce(path) ? 'maybe' : 'sure';
    }
  }

  private given(test: ES.Node, wanted: boolean): Certainty {
    const truth = this.truthOf(test);
    return truth === undefined ? 'maybe' : truth === wanted ? 'sure' : 'never';
  }

  private truthOf(node: ES.Node): boolean | undefined {
    if (!this.truths.has(node)) this.truths.set(node, this.findTruth(node));
    return this.truths.get(node);
  }

  private findTruth(node: ES.Node): boolean | undefined {
    switch (node.type) {
      case 'Literal':
        return 'regex' in node || 'bigint' in node ? undefined : Boolean(node.value);
      case 'UnaryExpression': {
        const truth = node.operator === '!' ? this.truthOf(node.argument) : undefined;
        return truth === undefined ? undefined : !truth;
      }
      case 'BinaryExpression': {
        const [left, right] = [this.textOf(node.left), this.textOf(node.right)];
        return left === undefined || right === undefined ? undefined : COMPARISONS.get(node.operator)?.(left, right);
      }
      case 'LogicalExpression': {
        if (node.operator === '??') return undefined;
        const deciding = node.operator === '||';
        const truths = [this.truthOf(node.left), this.truthOf(node.right)];
        return truths.includes(deciding) ? deciding : truths.includes(undefined) ? undefined : !deciding;
      }
      case 'MemberExpression':
        return (keyName(node) === 'exports' && this.typeOf(node.object) === 'object') || undefined;
      default:
        return this.typeOf(node) === 'object' || undefined;
    }
  }

  private typeOf(node: ES.Node): string | undefined {
    const name = this.globalName(node) ?? '';
    if (this.isCommonJs && COMMONJS_NAMES.has(name)) return COMMONJS_NAMES.get(name);
    return ABSENT.includes(name) ? 'undefined' : undefined;
  }

  private textOf(node: ES.Node): string | undefined {
    if (node.type === 'Literal') return typeof node.value === 'string' ? node.value : undefined;
    return node.type === 'UnaryExpression' && node.operator === 'typeof' ? this.typeOf(node.argument) : undefined;
  }
}
