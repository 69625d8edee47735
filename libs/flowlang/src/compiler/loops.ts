import type * as ES from 'estree';
import { calleeText } from './calls';
import { lexicalDeclarations } from './declarations';
import { Emitter, Label } from './emitter';
import { compileExpression } from './expressions';
import { closingIterator } from './iteration';
import { Op } from './opcodes';
import { assign } from './patterns';
import { compileStatement } from './statements';

type CountedLoop = ES.WhileStatement | ES.DoWhileStatement | ES.ForStatement;
type EachLoop = ES.ForInStatement | ES.ForOfStatement;

export function compileLoop(out: Emitter, node: CountedLoop | EachLoop, labels: string[]): void {
  out.mark(node);
  const body = () => {
    const target = new Label();
    out.within({ stop: { kind: 'continue', names: ['', ...labels], target } }, () => compileStatement(out, node.body));
    out.place(target);
  };
  if (node.type === 'ForInStatement' || node.type === 'ForOfStatement') compileEach(out, node, body);
  else if (node.type === 'DoWhileStatement') {
    const top = out.place();
    body();
    compileExpression(out, node.test);
    out.jump(Op.JumpIfTrue, top);
  } else compileFor(out, { ...node, type: 'ForStatement' }, body);
}

function compileFor(out: Emitter, { init, test, update }: ES.ForStatement, body: () => void): void {
  const declarations = lexicalDeclarations([init]);
  const { functions } = out.tables.data;
  const functionsBefore = functions.length;
  // Only a closure can tell one iteration's bindings from the next one's.
  const renewBindings = () => {
    if (declarations.size > 0 && functions.length > functionsBefore) out.emit(Op.CopyScope);
  };
  out.scoped(declarations, () => {
    if (init?.type === 'VariableDeclaration') compileStatement(out, init);
    else if (init) compileStatement(out, { type: 'ExpressionStatement', expression: init });
    renewBindings();
    const top = out.place();
    const end = new Label();
    if (test) {
      compileExpression(out, test);
      out.jump(Op.JumpIfFalse, end);
    }
    body();
    if (update) {
      // Whether the update holds a closure is known only once it is compiled, so it goes ahead of the renewal.
      const renew = out.jump(Op.Jump);
      const step = out.place();
      compileStatement(out, { type: 'ExpressionStatement', expression: update });
      out.jump(Op.Jump, top);
      out.place(renew);
      renewBindings();
      out.jump(Op.Jump, step);
    } else {
      renewBindings();
      out.jump(Op.Jump, top);
    }
    out.place(end);
  });
}

function compileEach(out: Emitter, node: EachLoop, body: () => void): void {
  const { left, right } = node;
  const isAsync = node.type === 'ForOfStatement' && node.await;
  const declarations = lexicalDeclarations([left]);
  // The loop's variables are in their dead zone while the right side is evaluated.
  out.scoped(declarations, () => compileExpression(out, right));
  const target = left.type === 'VariableDeclaration' ? left.declarations[0].id : left;

  /** `step` puts the next value on the stack, or else jumps to the label that it gives. */
  const loop = (step: () => Label) => {
    const top = out.place();
    const end = step();
    out.scoped(declarations, () => {
      assign(out, target, declarations.size > 0, (above) => {
        for (let i = 0; i < above; i++) out.emit(Op.Bury, above);
      });
      body();
    });
    out.jump(Op.Jump, top);
    out.place(end);
  };
  const callNext = () => {
    out.emitAt(right, Op.CallNext);
    if (isAsync) out.emitAt(node, Op.Await);
    out.emit(Op.Unpack);
    return out.jump(Op.JumpIfDone);
  };
  if (node.type === 'ForInStatement') {
    out.emit(Op.IterateKeys);
    loop(() => out.jump(Op.Next));
  } else {
    out.emitAt(right, isAsync ? Op.IterateAsync : Op.Iterate, calleeText(right));
    closingIterator(out, isAsync, () => loop(callNext));
  }
  out.emit(Op.Pop);
}
