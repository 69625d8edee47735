/** Property reads, calls and the optional chains that they form. */
import type { MemberExpression, NewExpression, Node, SimpleCallExpression, TaggedTemplateExpression } from 'estree';
import { Emitter, Label } from './emitter';
import { compileExpression } from './expressions';
import { addFields } from './functions';
import { CALLEE, NEW_TARGET } from './implicit-variables';
import { compileArray } from './literals';
import { readMember } from './members';
import { Op } from './opcodes';
import { THIS } from './program';
import { compileImplicit } from './variables';

/** An expression as Node's error messages show it. */
export function calleeText(node: Node, depth = 0): string {
  if (depth > 16) return '(intermediate value)';
  const text = (inner: Node) => calleeText(inner, depth + 1);
  switch (node.type) {
    case 'Identifier':
      return node.name;
    case 'ModuleVariable':
      return node.name;
    case 'PrivateIdentifier':
      return `#${node.name}`;
    case 'ThisExpression':
      return 'this';
    case 'Literal':
      return typeof node.value === 'string' ? `"${node.value.slice(0, 100)}"` : String(node.raw ?? node.value);
    case 'ChainExpression':
      return text(node.expression);
    case 'CallExpression':
      return `${text(node.callee)}(...)`;
    case 'ArrayExpression':
      return `[${node.elements.slice(0, 20).map((element) => (element ? text(element) : ''))}]`;
    case 'MemberExpression': {
      const { property, optional } = node;
      const name = property.type === 'Literal' ? property.value : node.computed ? undefined : text(property);
      if (typeof name === 'string') return `${text(node.object)}${optional ? '?.' : '.'}${name}`;
      return `${text(node.object)}${optional ? '?.' : ''}[${text(property)}]`;
    }
    default:
      return '(intermediate value)';
  }
}

/** Compiles an optional chain. If it is cut short, it leaves what `instead` pushes. */
export function compileChain(out: Emitter, body: (cut: Label) => void, ...instead: Op[]): void {
  const cut = new Label();
  body(cut);
  const end = out.jump(Op.Jump);
  out.place(cut);
  for (const op of instead) out.emit(op);
  out.place(end);
}

/** An expression that may be a link of the chain that `cut` leaves. */
export function compileLink(out: Emitter, node: Node, cut?: Label): void {
  if (node.type === 'CallExpression') return compileCall(out, node, cut);
  if (node.type !== 'MemberExpression') return compileExpression(out, node);
  compileOwner(out, node, cut);
  readMember(out, node);
}

export function compileOwner(out: Emitter, node: MemberExpression, cut?: Label): void {
  if (node.object.type === 'Super') compileImplicit(out, node.object, THIS);
  else compileLink(out, node.object, cut);
  if (node.optional) cutIfNullish(out, 1, cut);
}

function cutIfNullish(out: Emitter, items: number, cut?: Label): void {
  out.emit(Op.Pick, 0);
  const present = out.jump(Op.JumpIfNotNullish);
  for (let i = 0; i < items; i++) out.emit(Op.Pop);
  out.jump(Op.Jump, cut);
  out.place(present);
}

/** → this function */
function compileCallee(out: Emitter, node: Node, cut?: Label): void {
  if (node.type === 'ChainExpression') {
    compileChain(out, (inner) => compileCallee(out, node.expression, inner), Op.Undefined, Op.Undefined);
  } else if (node.type === 'MemberExpression') {
    compileOwner(out, node, cut);
    out.emit(Op.Pick, 0);
    readMember(out, node);
  } else {
    // A chain that is cut short must find nothing beneath.
    if (!cut) out.emit(Op.Undefined);
    compileLink(out, node, cut);
    if (!cut) return;
    out.emit(Op.Undefined);
    out.emit(Op.Bury, 1);
  }
}

function compileArguments(out: Emitter, args: Node[]): number {
  if (args.some(({ type }) => type === 'SpreadElement')) {
    compileArray(out, args);
    return -1;
  }
  for (const argument of args) compileExpression(out, argument);
  return args.length;
}

function compileSuperCall(out: Emitter, node: SimpleCallExpression): void {
  out.emitOn(CALLEE, Op.Load);
  out.emit(Op.GetPrototype);
  compileArray(out, node.arguments);
  out.emitOn(NEW_TARGET, Op.Load);
  out.emitAt(node, Op.Construct);
  out.emitOn(THIS, Op.BindThis);
  addFields(out);
}

function compileCall(out: Emitter, node: SimpleCallExpression, cut?: Label): void {
  const { callee } = node;
  if (callee.type === 'Super') return compileSuperCall(out, node);
  compileCallee(out, callee, cut);
  if (node.optional) cutIfNullish(out, 2, cut);
  const count = compileArguments(out, node.arguments);
  out.emitAt(callee.type === 'MemberExpression' ? callee.property : node, Op.Call, count, calleeText(callee));
}

export function compileNew(out: Emitter, node: NewExpression): void {
  compileExpression(out, node.callee);
  out.emitAt(node, Op.New, compileArguments(out, node.arguments), calleeText(node.callee));
}

export function compileTaggedTemplate(out: Emitter, node: TaggedTemplateExpression): void {
  const { quasis, expressions } = node.quasi;
  compileCallee(out, node.tag);
  for (const form of ['cooked', 'raw'] as const) {
    out.emit(Op.NewArray);
    for (const text of quasis.map(({ value }) => value[form])) {
      if (text == null) out.emit(Op.Undefined);
      else out.emit(Op.String, text);
      out.emit(Op.Append);
    }
  }
  out.emit(Op.Template, out.tables.templateSites++);
  out.emitAt(node, Op.Call, compileArguments(out, expressions) + 1, calleeText(node.tag));
}

/** Flows in use compare `err.type` with "Timeout", which must match a `TimeoutError`. */
export function isShortTimeout(node: Node | null | undefined): boolean {
  return node?.type === 'Literal' && node.value === 'Timeout';
}

/** Compiles an expression that is compared with "Timeout". */
export function compileShortType(out: Emitter, node: Node, cut?: Label): void {
  if (node.type === 'ChainExpression') {
    return compileChain(out, (inner) => compileShortType(out, node.expression, inner), Op.Undefined);
  }
  if (node.type !== 'MemberExpression') return compileLink(out, node, cut);
  const { property, computed } = node;
  const name =
    property.type === 'Literal' ? property.value : !computed && property.type === 'Identifier' && property.name;
  compileOwner(out, node, cut);
  if (name === 'type' && node.object.type !== 'Super') out.emitAt(property, Op.GetShortType);
  else readMember(out, node);
}
