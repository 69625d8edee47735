/** `yield` and `yield*`. */
import type { YieldExpression } from 'estree';
import { calleeText } from './calls';
import { Emitter, Label } from './emitter';
import { compileExpression } from './expressions';
import { closeIterator } from './iteration';
import { Op, Resumption } from './opcodes';

/** Jumps unless the generator was resumed in that way, which stays on top of the stack. */
function unlessResumedBy(out: Emitter, how: Resumption): Label {
  out.emit(Op.Pick, 0);
  out.emit(Op.Integer, how);
  out.emit(Op.StrictEqual);
  return out.jump(Op.JumpIfFalse);
}

function awaitIfAsync(out: Emitter, node: YieldExpression): void {
  if (out.fn.async) out.emitAt(node, Op.Await);
}

/** value resumption → value resumption; returns the value if that is what the generator was asked to do. */
function returnIfAsked(out: Emitter, node: YieldExpression, prepare = () => {}): void {
  const other = unlessResumedBy(out, Resumption.Return);
  out.emit(Op.Pop);
  prepare();
  out.return(node);
  out.place(other);
}

/** value resumption → value resumption. An async generator awaits what it is to return, and a rejection is thrown in. */
function awaitReturned(out: Emitter, node: YieldExpression): void {
  const other = unlessResumedBy(out, Resumption.Return);
  const replaceBy = (how: Resumption) => {
    out.emit(Op.Nip);
    out.emit(Op.Nip);
    out.emit(Op.Integer, how);
  };
  const attempt = () => {
    out.emit(Op.Pick, 1);
    out.emitAt(node, Op.Await);
    replaceBy(Resumption.Return);
  };
  out.guarded(attempt, () => replaceBy(Resumption.Throw));
  out.place(other);
}

/** iterable → value */
function compileDelegation(out: Emitter, node: YieldExpression): void {
  const { async } = out.fn;
  out.emitAt(node, async ? Op.IterateAsync : Op.Iterate, calleeText(node.argument!));
  const iterator = out.height;
  out.emit(Op.Undefined);
  out.emit(Op.Integer, Resumption.Next);
  const top = out.place();
  for (let i = 0; i < 3; i++) out.emit(Op.Pick, 2);
  out.emitAt(node, Op.Delegate);
  const lacksMethod = out.jump(Op.JumpIfDone);
  awaitIfAsync(out, node);
  out.emit(Op.RequireResult);
  out.emit(Op.Pick, 0);
  out.emit(Op.Get, 'done');
  const finished = out.jump(Op.JumpIfTrue);
  out.emit(Op.Nip);
  out.emit(Op.Nip);
  if (async) out.emit(Op.Get, 'value');
  out.emit(Op.Yield);
  if (async) awaitReturned(out, node);
  out.jump(Op.Jump, top);

  out.place(lacksMethod);
  returnIfAsked(out, node, () => awaitIfAsync(out, node));
  out.pick(iterator);
  closeIterator(out, async);
  out.emit(Op.Fail, 'TypeError', "The iterator does not provide a 'throw' method");

  out.place(finished);
  out.emit(Op.Get, 'value');
  out.emit(Op.Bury, 1);
  returnIfAsked(out, node);
  out.emit(Op.Pop);
  out.emit(Op.Nip);
  out.emit(Op.Nip);
}

export function compileYield(out: Emitter, node: YieldExpression): void {
  if (node.argument) compileExpression(out, node.argument);
  else out.emit(Op.Undefined);
  if (node.delegate) return compileDelegation(out, node);
  out.emitAt(node, out.fn.async ? Op.Await : Op.IteratorResult);
  out.emit(Op.Yield);
  out.emit(Op.Pick, 0);
  const goesOn = out.jump(Op.JumpIfFalse);
  returnIfAsked(out, node, () => awaitIfAsync(out, node));
  out.emit(Op.Pop);
  out.emit(Op.Throw);
  out.place(goesOn);
  out.emit(Op.Pop);
}
