/** The early errors that depend on what is around a node. */
import type { BreakStatement, ContinueStatement, Function as FunctionNode, Node, ObjectExpression } from 'estree';
import { type Problems, quote } from '../diagnostics';
import type { Dialect } from '../dialect';
import { entryOf, isFunction, type Path, saysUseStrict, setsProtoKey, spanOf } from './walk';

const isLoop = ({ type }: Node) => /^(For|ForIn|ForOf|While|DoWhile)Statement$/.test(type);

/** The innermost node around this one, and within its function, that `matches`. */
function enclosing(path: Path, matches: (node: Node) => boolean): Node | undefined {
  for (let at = path.parent; at && !isFunction(at.node) && at.node.type !== 'StaticBlock'; at = at.parent) {
    if (matches(at.node)) return at.node;
  }
  return undefined;
}

const labelled = (path: Path, name: string) =>
  enclosing(path, (node) => node.type === 'LabeledStatement' && node.label.name === name);

function checkJump(path: Path, node: BreakStatement | ContinueStatement, problems: Problems): void {
  const isBreak = node.type === 'BreakStatement';
  if (!node.label) {
    if (enclosing(path, (outer) => isLoop(outer) || (isBreak && outer.type === 'SwitchStatement'))) return;
    const message = isBreak ? '`break` must be inside a loop or a `switch`.' : '`continue` must be inside a loop.';
    return problems.error(spanOf(node), message, 'To leave a function, use `return`.');
  }
  const label = quote(node.label.name);
  let target = labelled(path, node.label.name);
  if (!target) return problems.error(spanOf(node.label), `No statement around this one has the label ${label}.`);
  while (target.type === 'LabeledStatement') target = target.body;
  if (!isBreak && !isLoop(target))
    problems.error(spanOf(node.label), `\`continue\` needs a loop, and ${label} is none.`);
}

function checkPause(path: Path, word: 'await' | 'yield', dialect: Dialect, problems: Problems): void {
  const report = (message: string, hint?: string) =>
    problems.error(spanOf(path.node), `${quote(word)} ${message}`, hint);
  const needs = word === 'await' ? 'needs an async function.' : 'needs a generator.';
  const entry = entryOf(path);
  if (!entry) return word === 'await' && dialect.goal !== 'commonjs' ? undefined : report(needs);
  const owner = entry.parent!.node;
  if (!isFunction(owner)) report("cannot stand in a field's value or a static block.");
  else if (entry.key === 'params') report('cannot stand among parameters.', "Move it into the function's body.");
  else if (word === 'await' && !owner.async) {
    report(needs, `Write \`async\` before the function on line ${owner.loc!.start.line}.`);
  } else if (word === 'yield' && !owner.generator) {
    report(needs, `Make the function on line ${owner.loc!.start.line} a \`function*\`.`);
  }
}

function checkDirectives({ params, body }: FunctionNode, problems: Problems): void {
  if (body.type !== 'BlockStatement' || params.every(({ type }) => type === 'Identifier')) return;
  const directive = body.body.find(saysUseStrict);
  if (!directive) return;
  const message = '"use strict" cannot follow default, rest or destructured parameters.';
  problems.error(spanOf(directive), message, 'Remove it: a flow is always in strict mode.');
}

function checkProtoKeys({ properties }: ObjectExpression, problems: Problems): void {
  const [, second] = properties.filter(setsProtoKey);
  if (second) problems.error(spanOf(second), 'An object can have the key `__proto__` only once.');
}

export function checkControl(path: Path, dialect: Dialect, problems: Problems): void {
  const { node } = path;
  if (node.type === 'BreakStatement' || node.type === 'ContinueStatement') checkJump(path, node, problems);
  else if (node.type === 'AwaitExpression' || (node.type === 'ForOfStatement' && node.await))
    checkPause(path, 'await', dialect, problems);
  else if (node.type === 'YieldExpression') checkPause(path, 'yield', dialect, problems);
  else if (node.type === 'ObjectExpression') checkProtoKeys(node, problems);
  else if (isFunction(node)) checkDirectives(node, problems);
  else if (node.type === 'LabeledStatement' && labelled(path, node.label.name)) {
    problems.error(spanOf(node.label), `The label ${quote(node.label.name)} is already in use here.`);
  }
}
