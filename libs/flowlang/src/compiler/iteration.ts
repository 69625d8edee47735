/** Closing an iterator that is left before its end. */
import { Emitter } from './emitter';
import { Op } from './opcodes';

/** iterator → */
export function closeIterator(out: Emitter, isAsync: boolean): void {
  if (!isAsync) {
    out.emit(Op.CloseIterator);
    return out.emit(Op.Pop);
  }
  out.emit(Op.CallReturn);
  const closed = out.jump(Op.JumpIfDone);
  out.emit(Op.Await);
  out.emit(Op.RequireResult);
  out.emit(Op.Pop);
  out.place(closed);
}

/** iterator exception → iterator exception */
function abandonIterator(out: Emitter, isAsync: boolean): void {
  if (!isAsync) {
    out.emit(Op.Pick, 1);
    out.emit(Op.AbandonIterator);
    return out.emit(Op.Pop);
  }
  const attempt = () => {
    out.emit(Op.Pick, 1);
    closeIterator(out, true);
  };
  out.guarded(attempt, () => out.emit(Op.Pop));
}

/** If `body` throws or is jumped out of, the iterator on top of the stack is closed. */
export function closingIterator(out: Emitter, isAsync: boolean, body: () => void): void {
  const leave = () => {
    out.emit(Op.Pick, 1);
    closeIterator(out, isAsync);
  };
  out.within({ leave }, () => {
    out.guarded(body, () => {
      abandonIterator(out, isAsync);
      out.emit(Op.Throw);
    });
  });
}
