import type * as ES from 'estree';
import { calleeText } from './calls';
import { lexicalDeclarations } from './declarations';
import { Emitter, Label } from './emitter';
import { compileExpression } from './expressions';
import { Op } from './opcodes';
import { assign } from './patterns';
import { compileStatement, guarded } from './statements';

type CountedLoop = ES.WhileStatement | ES.DoWhileStatement | ES.ForStatement;
type EachLoop = ES.ForInStatement | ES.ForOfStatement;

export function compileLoop(out: Emitter, node: CountedLoop | EachLoop, labels: string[]): void {
  const body = () => {
    const target = new Label();
    out.within({ kind: 'continue', names: ['', ...labels], target }, () => compileStatement(out, node.body));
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
  const declarations = lexicalDeclarations([left]);
  // The loop's variables are in their dead zone while the right side is evaluated.
  out.scoped(declarations, () => compileExpression(out, right));
  if (node.type === 'ForInStatement') out.emit(Op.IterateKeys);
  else out.emitAt(right, Op.Iterate, calleeText(right));

  const iteration = () => {
    out.scoped(declarations, () => {
      const target = left.type === 'VariableDeclaration' ? left.declarations[0].id : left;
      assign(out, target, declarations.size > 0, (above) => {
        for (let i = 0; i < above; i++) out.emit(Op.Bury, above);
      });
      body();
    });
  };
  const top = out.place();
  const end = new Label();
  out.within({ kind: 'stack', items: 1 }, () => {
    if (node.type === 'ForOfStatement' && node.await) return compileAsyncIteration(out, node, iteration, end);
    out.jump(Op.Next, end);
    iteration();
  });
  out.jump(Op.Jump, top);
  out.place(end);
  out.emit(Op.Pop);
}

function compileAsyncIteration(out: Emitter, node: ES.Node, iteration: () => void, end: Label): void {
  out.emit(Op.NextAsync);
  out.emitAt(node, Op.Await);
  out.emit(Op.Bury, 1);
  const more = out.jump(Op.JumpIfFalse);
  out.emit(Op.Pop);
  out.jump(Op.Jump, end);
  out.place(more);
  // The handler keeps the stack as it is now, so the value stays, and the iteration takes a copy.
  const attempt = () => {
    out.emit(Op.Pick, 0);
    iteration();
  };
  const close = () => {
    out.closeAsyncIterator();
    out.emit(Op.Throw);
  };
  out.within({ kind: 'stack', items: 1 }, () => {
    out.within({ kind: 'async-iterator' }, () => guarded(out, attempt, close));
  });
  out.emit(Op.Pop);
}
