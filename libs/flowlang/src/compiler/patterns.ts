/** Assignment targets: variables, properties and destructuring. */
import type { ArrayPattern, Identifier, MemberExpression, Node, ObjectPattern, Pattern } from 'estree';
import { GLOBALS } from '../catalog';
import { calleeText } from './calls';
import { Emitter, unsupported } from './emitter';
import { compileExpression, compileKey, compileNamed, staticKey } from './expressions';
import { Op } from './opcodes';

/** A place to read and write, whose `size` parts (object and key) are on the stack. */
export interface Reference {
  size: number;
  /** parts → parts value */
  read(): void;
  /** parts value → value */
  write(): void;
}

export function compileReference(out: Emitter, target: Identifier | MemberExpression): Reference {
  if (target.type === 'Identifier') {
    return { size: 0, read: () => compileExpression(out, target), write: () => writeVariable(out, target) };
  }
  const { object, property, computed } = target;
  compileExpression(out, object);
  if (computed) compileExpression(out, property);
  const size = computed ? 2 : 1;
  const access = (named: Op, keyed: Op) => {
    if (computed) out.emitAt(property, keyed);
    else out.emitAt(property, named, (property as Identifier).name);
  };
  const read = () => {
    for (let i = 0; i < size; i++) out.emit(Op.Pick, size - 1);
    access(Op.Get, Op.GetKeyed);
  };
  return { size, read, write: () => access(Op.Set, Op.SetKeyed) };
}

function writeVariable(out: Emitter, node: Identifier): void {
  const binding = out.resolve(node.name);
  if (binding && !binding.constant) return out.emitAt(node, Op.Store, binding.hops, binding.slot);
  if (!binding && GLOBALS.includes(node.name)) {
    return out.emitAt(node, Op.Fail, 'TypeError', `Cannot assign to the built-in '${node.name}'`);
  }
  // The dead zone, or a missing variable, is reported first.
  compileExpression(out, node);
  out.emit(Op.Fail, 'TypeError', 'Assignment to constant variable.');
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
        compileNamed(out, target.right, target.left);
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
  for (const element of pattern.elements) {
    if (element === null) {
      take(0);
      out.emit(Op.Pop);
    } else if (element.type === 'RestElement') {
      assign(out, element.argument, declaring, (above) => {
        out.emit(Op.NewArray);
        out.emit(Op.Pick, above + 1);
        out.emit(Op.AppendAll);
      });
    } else assign(out, element, declaring, take);
  }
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
        out.emit(Op.RestObject);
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
      out.emit(Op.Pick, above + 1);
      out.emitAt(part, Op.GetKeyed);
    });
    out.emit(Op.Pop);
  }
  if (keepsKeys) out.emit(Op.Pop);
  out.emit(Op.Pop);
}
