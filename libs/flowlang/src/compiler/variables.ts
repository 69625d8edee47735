/** Reading and writing what a name stands for. */
import type { Identifier, Node } from 'estree';
import { GLOBALS } from '../catalog';
import { GIVEN_INPUTS } from '../syntax/build';
import { Emitter } from './emitter';
import { compileExpression } from './expressions';
import { Op } from './opcodes';
import { HAS_NO_INPUTS } from './program';
import type { ModuleVariable } from './units';

const BUILT_INS = new Set(GLOBALS);

/** Before the name of a built-in in generated code, which no variable may hide. */
const UNHIDDEN = /^%global:/;

/** Throws where a value was to be pushed. */
function failInstead(out: Emitter, node: Node, name: string, message: string): void {
  out.emitAt(node, Op.Fail, name, message);
  out.emit(Op.Undefined);
}

function compileGivenInputs(out: Emitter, node: Node): void {
  out.emit(Op.Undefined);
  out.emit(Op.Global, 'Workflow');
  out.emitAt(node, Op.Get, HAS_NO_INPUTS);
  const end = out.jump(Op.JumpIfTrue);
  out.emit(Op.Pop);
  out.emitAt(node, Op.Inputs);
  out.place(end);
}

function isUndeclared(out: Emitter, name: string): boolean {
  return !out.resolve(name) && !out.context.unit.imports.has(name) && !BUILT_INS.has(name.replace(UNHIDDEN, ''));
}

export function compileVariable(out: Emitter, node: Identifier): void {
  const { imports, isPackage } = out.context.unit;
  const binding = out.resolve(node.name);
  const name = node.name.replace(UNHIDDEN, '');
  if (binding) out.emitAt(node, Op.Load, binding.hops, binding.slot);
  else if (imports.has(node.name)) compileExpression(out, { ...imports.get(node.name)!, loc: node.loc });
  else if (name === 'undefined') out.emit(Op.Undefined);
  else if (name === 'Inputs') {
    out.offerCheckpoint();
    out.emitAt(node, Op.Inputs);
  } else if (name === GIVEN_INPUTS) compileGivenInputs(out, node);
  else if (BUILT_INS.has(name)) out.emit(Op.Global, name);
  else if (isPackage) out.emitAt(node, Op.LoadGlobal, name);
  else failInstead(out, node, 'ReferenceError', `${name} is not defined`);
}

/** An undeclared name is undefined here. */
export function compileVariableForTypeOf(out: Emitter, node: Identifier): void {
  if (!isUndeclared(out, node.name)) return compileVariable(out, node);
  if (!out.context.unit.isPackage) return out.emit(Op.Undefined);
  out.emit(Op.GlobalObject);
  out.emitAt(node, Op.Get, node.name);
}

export function compileModuleVariable(out: Emitter, node: ModuleVariable): void {
  out.emitAt(node, Op.LoadImport, node.module, out.tables.modules[node.module].get(node.name)!);
}

/** `this` or `new.target`, which outside any function are undefined. */
export function compileImplicit(out: Emitter, node: Node, name: string): void {
  const binding = out.resolve(name);
  if (binding) out.emitAt(node, Op.Load, binding.hops, binding.slot);
  else out.emit(Op.Undefined);
}

/** value → value; the call may have had fewer arguments. */
function writeArgument(out: Emitter, list: string, position: number): void {
  out.emit(Op.Integer, position);
  out.emitOn(list, Op.Load);
  out.emit(Op.In);
  const end = out.jump(Op.JumpIfFalse);
  out.emitOn(list, Op.Load);
  out.emit(Op.Bury, 1);
  out.emit(Op.Set, String(position));
  out.place(end);
}

/** value → value */
export function writeVariable(out: Emitter, node: Identifier): void {
  const { name } = node;
  const { unit, isSloppy } = out.context;
  const binding = out.resolve(name);
  if (binding?.argument) writeArgument(out, binding.argument.list, binding.argument.position);
  if (binding && !binding.constant) return out.emitAt(node, Op.Store, binding.hops, binding.slot);
  if (!binding && !unit.imports.has(name) && BUILT_INS.has(name)) {
    return out.emitAt(node, Op.Fail, 'TypeError', `Cannot assign to the built-in '${name}'`);
  }
  const isGlobal = unit.isPackage && isUndeclared(out, name);
  if (!isGlobal || !isSloppy) {
    // The dead zone, or a missing variable, is reported first.
    compileVariable(out, node);
    out.emit(Op.Pop);
  }
  if (!isGlobal) return out.emit(Op.Fail, 'TypeError', 'Assignment to constant variable.');
  out.emit(Op.GlobalObject);
  out.emit(Op.Bury, 1);
  out.emitAt(node, Op.Set, name);
}
