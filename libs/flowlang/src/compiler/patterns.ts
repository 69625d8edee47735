/** Assignment targets: variables, properties and destructuring. */
import type { ArrayPattern, Identifier, MemberExpression, Node, ObjectPattern, Pattern } from 'estree';
import { calleeText } from './calls';
import { Emitter, unsupported } from './emitter';
import { closingIterator } from './iteration';
import { compileKey, compileNamed, namingOf, staticKey } from './literals';
import { compileMemberReference, Reference } from './members';
import { Op } from './opcodes';
import { compileVariable, writeVariable } from './variables';

export function compileReference(out: Emitter, target: Identifier | MemberExpression): Reference {
  if (target.type === 'MemberExpression') return compileMemberReference(out, target);
  return { size: 0, read: () => compileVariable(out, target), write: () => writeVariable(out, target) };
}

/**
 * Gives `target` the value that `produce` pushes, leaving the stack as it was. A property's object and key are evaluated
 * before the value, so `produce` is told how many items have come on top. `source` is for error messages.
 */
export function assign(
  out: Emitter,
  target: Pattern,
  declaring: boolean,
  produce: (above: number) => void,
  source?: Node,
): void {
  switch (target.type) {
    case 'AssignmentPattern':
      return assign(out, target.left, declaring, (above) => {
        produce(above);
        out.emit(Op.Pick, 0);
        const defined = out.jump(Op.JumpIfDefined);
        out.emit(Op.Pop);
        compileNamed(out, target.right, namingOf(target.left, target));
        out.place(defined);
      });
    case 'ArrayPattern':
      produce(0);
      return destructureArray(out, target, declaring, source);
    case 'ObjectPattern':
      produce(0);
      return destructureObject(out, target, declaring, source);
    case 'Identifier':
    case 'MemberExpression': {
      const reference = compileReference(out, target);
      produce(reference.size);
      if (declaring && target.type === 'Identifier') return out.initialise(target.name);
      reference.write();
      return out.emit(Op.Pop);
    }
    default:
      unsupported(target);
  }
}

function destructureArray(out: Emitter, pattern: ArrayPattern, declaring: boolean, source?: Node): void {
  out.emitAt(pattern, Op.Iterate, source?.type === 'Identifier' && source.name !== 'undefined' ? source.name : '');
  const take = (above: number) => {
    out.emit(Op.Pick, above);
    out.emit(Op.Take);
  };
  const takeAll = () => {
    for (const element of pattern.elements) {
      if (element === null) {
        out.emit(Op.Pick, 0);
        out.emit(Op.Skip);
        out.emit(Op.Pop);
      } else if (element.type === 'RestElement') {
        assign(out, element.argument, declaring, (above) => {
          out.emit(Op.NewArray);
          out.emit(Op.Pick, above + 1);
          out.emit(Op.AppendAll);
        });
      } else assign(out, element, declaring, take);
    }
  };
  // With new variables alone, only the iterator can throw, and it is then not closed.
  if (declaring && pattern.elements.every((element) => !element || element.type === 'Identifier')) takeAll();
  else closingIterator(out, false, takeAll);
  out.emitAt(pattern, Op.CloseIterator);
  out.emit(Op.Pop);
}

function destructureObject(out: Emitter, pattern: ObjectPattern, declaring: boolean, source?: Node): void {
  const [first] = pattern.properties;
  const name = first?.type === 'Property' ? staticKey(first) : undefined;
  const before = name === undefined ? 'Cannot destructure' : `Cannot destructure property '${name}' of`;
  out.emitAt(pattern, Op.RequireObject, before, source ? calleeText(source) : '');

  // With a rest element, the keys taken so far are kept in an array above the object.
  const keepsKeys = pattern.properties.at(-1)?.type === 'RestElement';
  if (keepsKeys) out.emit(Op.NewArray);
  for (const part of pattern.properties) {
    if (part.type === 'RestElement') {
      assign(out, part.argument, declaring, (above) => {
        out.emit(Op.Pick, above + 1);
        out.emit(Op.Pick, above + 1);
        out.emitAt(part, Op.RestObject);
      });
      continue;
    }
    const key = staticKey(part);
    if (key !== undefined && !keepsKeys) {
      assign(out, part.value, declaring, (above) => {
        out.emit(Op.Pick, above);
        out.emitAt(part, Op.Get, key);
      });
      continue;
    }
    compileKey(out, part);
    if (keepsKeys) {
      out.emit(Op.Pick, 1);
      out.emit(Op.Pick, 1);
      out.emit(Op.Append);
      out.emit(Op.Pop);
    }
    assign(out, part.value, declaring, (above) => {
      out.emit(Op.Pick, above + (keepsKeys ? 2 : 1));
      if (key !== undefined) return out.emitAt(part, Op.Get, key);
      out.emit(Op.Pick, above + 1);
      out.emitAt(part, Op.GetKeyed);
    });
    out.emit(Op.Pop);
  }
  if (keepsKeys) out.emit(Op.Pop);
  out.emit(Op.Pop);
}
