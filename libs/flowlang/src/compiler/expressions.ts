import type * as ES from 'estree';
import {
  compileChain,
  compileLink,
  compileNew,
  compileOwner,
  compileShortType,
  compileTaggedTemplate,
  isShortTimeout,
} from './calls';
import { declare } from './declarations';
import { Emitter, Label, unsupported } from './emitter';
import { compileFunction } from './functions';
import { compileYield } from './generators';
import { NEW_TARGET } from './implicit-variables';
import { compileArray, compileLiteral, compileNamed, compileObject, compileTemplate, namingOf } from './literals';
import { compileHasPrivate, writtenKey } from './members';
import { Op } from './opcodes';
import { assign, compileReference } from './patterns';
import { THIS } from './program';
import { compileImplicit, compileModuleVariable, compileVariable, compileVariableForTypeOf } from './variables';

const BINARY: Record<string, Op> = {
  '+': Op.Add,
  '-': Op.Subtract,
  '*': Op.Multiply,
  '/': Op.Divide,
  '%': Op.Remainder,
  '**': Op.Power,
  '&': Op.BitAnd,
  '|': Op.BitOr,
  '^': Op.BitXor,
  '<<': Op.ShiftLeft,
  '>>': Op.ShiftRight,
  '>>>': Op.ShiftRightUnsigned,
  '<': Op.Less,
  '<=': Op.LessOrEqual,
  '>': Op.Greater,
  '>=': Op.GreaterOrEqual,
  '==': Op.Equal,
  '!=': Op.Equal,
  '===': Op.StrictEqual,
  '!==': Op.StrictEqual,
  in: Op.In,
  instanceof: Op.InstanceOf,
};
const UNARY: Record<string, Op> = { '!': Op.Not, '-': Op.Negate, '+': Op.ToNumber, '~': Op.BitNot, typeof: Op.TypeOf };
/** The jump that skips the right side. */
const LOGICAL: Record<string, Op> = { '&&': Op.JumpIfFalse, '||': Op.JumpIfTrue, '??': Op.JumpIfNotNullish };

/** Leaves the expression's value on the stack. */
export function compileExpression(out: Emitter, node: ES.Node): void {
  switch (node.type) {
    case 'Literal':
      return compileLiteral(out, node);
    case 'Identifier':
      return compileVariable(out, node);
    case 'ModuleVariable':
      return compileModuleVariable(out, node);
    case 'ThisExpression':
      return compileImplicit(out, node, THIS);
    case 'MetaProperty':
      return compileImplicit(out, node, NEW_TARGET);
    case 'YieldExpression':
      return compileYield(out, node);
    case 'TemplateLiteral':
      return compileTemplate(out, node);
    case 'TaggedTemplateExpression':
      return compileTaggedTemplate(out, node);
    case 'ArrayExpression':
      return compileArray(out, node.elements);
    case 'ObjectExpression':
      return compileObject(out, node);
    case 'ArrowFunctionExpression':
    case 'ClassExpression':
      return compileNamed(out, node, '');
    case 'FunctionExpression': {
      const name = node.id?.name;
      if (name === undefined) return compileFunction(out, node, '');
      return out.scoped(declare([name], true), () => {
        compileFunction(out, node, name);
        out.emit(Op.Pick, 0);
        out.initialise(name);
      });
    }
    case 'MemberExpression':
    case 'CallExpression':
      return compileLink(out, node);
    case 'ChainExpression':
      return compileChain(out, (cut) => compileLink(out, node.expression, cut), Op.Undefined);
    case 'NewExpression':
      return compileNew(out, node);
    case 'AwaitExpression':
      out.offerCheckpoint();
      compileExpression(out, node.argument);
      return out.emitAt(node, Op.Await);
    case 'UnaryExpression':
      return compileUnary(out, node);
    case 'UpdateExpression':
      return compileUpdate(out, node);
    case 'BinaryExpression':
    case 'LogicalExpression':
      return compileOperators(out, node);
    case 'AssignmentExpression':
      return compileAssignment(out, node);
    case 'ConditionalExpression': {
      compileExpression(out, node.test);
      const otherwise = out.jump(Op.JumpIfFalse);
      compileExpression(out, node.consequent);
      const end = out.jump(Op.Jump);
      out.place(otherwise);
      compileExpression(out, node.alternate);
      return void out.place(end);
    }
    case 'SequenceExpression':
      return node.expressions.forEach((expression, i) => {
        if (i > 0) out.emit(Op.Pop);
        compileExpression(out, expression);
      });
    default:
      unsupported(node);
  }
}

function compileUnary(out: Emitter, node: ES.UnaryExpression): void {
  const { operator, argument } = node;
  if (operator === 'delete') return compileDelete(out, argument);
  if (operator === 'typeof' && argument.type === 'Identifier') compileVariableForTypeOf(out, argument);
  else compileExpression(out, argument);
  if (operator !== 'void') return out.emitAt(node, UNARY[operator]);
  out.emit(Op.Pop);
  out.emit(Op.Undefined);
}

function compileDelete(out: Emitter, node: ES.Node, cut?: Label): void {
  if (node.type === 'ChainExpression') {
    compileChain(out, (inner) => compileDelete(out, node.expression, inner), Op.True);
  } else if (node.type === 'Identifier') out.emit(Op.False);
  else if (node.type === 'MemberExpression' && node.object.type === 'Super') {
    compileImplicit(out, node, THIS);
    if (node.computed) {
      compileExpression(out, node.property);
      out.emit(Op.Pop);
    }
    out.emitAt(node, Op.Fail, 'ReferenceError', "Unsupported reference to 'super'");
  } else if (node.type === 'MemberExpression') {
    compileOwner(out, node, cut);
    if (node.computed) compileExpression(out, node.property);
    else out.emit(Op.String, (node.property as ES.Identifier).name);
    out.emitAt(node, Op.Delete);
  } else {
    compileLink(out, node, cut);
    out.emit(Op.Pop);
    out.emit(Op.True);
  }
}

function compileUpdate(out: Emitter, node: ES.UpdateExpression): void {
  const reference = compileReference(out, node.argument as ES.Identifier | ES.MemberExpression);
  reference.read();
  if (!node.prefix) {
    out.emitAt(node, Op.ToNumeric);
    out.emit(Op.Pick, 0);
    if (reference.size > 0) out.emit(Op.Bury, reference.size + 1);
  }
  out.emitAt(node, node.operator === '++' ? Op.Increment : Op.Decrement);
  reference.write();
  if (!node.prefix) out.emit(Op.Pop);
}

/** `#name in object`, and in a package `'constructor' in object`. False for anything else. */
function compileNamedIn(out: Emitter, node: ES.BinaryExpression | ES.LogicalExpression): boolean {
  const { left, right, operator } = node;
  if (left.type === 'PrivateIdentifier') compileHasPrivate(out, left, right);
  else if (operator === 'in' && writtenKey(out, left) === 'constructor') {
    compileExpression(out, right);
    out.emitAt(node, Op.Has, 'constructor');
  } else return false;
  return true;
}

/** Goes down the left side by a loop: `a + b + c …` may be far longer than the nesting limit. */
function compileOperators(out: Emitter, node: ES.BinaryExpression | ES.LogicalExpression): void {
  const chain: (typeof node)[] = [];
  let first: ES.Node = node;
  for (; first.type === 'BinaryExpression' || first.type === 'LogicalExpression'; first = first.left) chain.push(first);
  const operand = (operator: string, own: ES.Node, other: ES.Node) => {
    if (/^[=!]=/.test(operator) && isShortTimeout(other)) compileShortType(out, own);
    else compileExpression(out, own);
  };
  chain.reverse();
  if (compileNamedIn(out, chain[0])) chain.shift();
  else operand(chain[0].operator, first, chain[0].right);
  for (const link of chain) {
    if (link.type === 'LogicalExpression') {
      out.emit(Op.Pick, 0);
      const end = out.jump(LOGICAL[link.operator]);
      out.emit(Op.Pop);
      compileExpression(out, link.right);
      out.place(end);
    } else {
      operand(link.operator, link.right, link.left);
      out.emitAt(link, BINARY[link.operator]);
      if (link.operator.startsWith('!')) out.emit(Op.Not);
    }
  }
}

function compileAssignment(out: Emitter, node: ES.AssignmentExpression): void {
  const { left, right } = node;
  if (left.type !== 'Identifier' && left.type !== 'MemberExpression') {
    compileExpression(out, right);
    return assign(out, left, false, () => out.emit(Op.Pick, 0), right);
  }
  const operator = node.operator.slice(0, -1);
  const reference = compileReference(out, left);
  const named = namingOf(left, node);
  if (operator === '') {
    compileNamed(out, right, named);
    return reference.write();
  }
  reference.read();
  if (!(operator in LOGICAL)) {
    compileExpression(out, right);
    out.emitAt(node, BINARY[operator]);
    return reference.write();
  }
  out.emit(Op.Pick, 0);
  const kept = out.jump(LOGICAL[operator]);
  out.emit(Op.Pop);
  compileNamed(out, right, named);
  reference.write();
  const end = out.jump(Op.Jump);
  out.place(kept);
  for (let i = 0; i < reference.size; i++) out.emit(Op.Nip);
  out.place(end);
}
