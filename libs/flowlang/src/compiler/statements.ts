import type * as ES from 'estree';
import { compileShortType, isShortTimeout } from './calls';
import { compileClass } from './classes';
import { boundNames, declare, lexicalDeclarations } from './declarations';
import { Emitter, Label, unsupported } from './emitter';
import { compileExpression } from './expressions';
import { compileFunction } from './functions';
import { compileNamed, namingOf } from './literals';
import { compileLoop } from './loops';
import { Op } from './opcodes';
import { assign } from './patterns';

/** The scope that holds the statements' declarations must be the current one. */
export function compileStatements(out: Emitter, statements: ES.Node[]): void {
  hoistFunctions(out, statements);
  for (const statement of statements) compileStatement(out, statement);
}

export function hoistFunctions(out: Emitter, statements: ES.Node[]): void {
  for (const node of statements) {
    if (node.type !== 'FunctionDeclaration') continue;
    compileFunction(out, node as ES.FunctionDeclaration, node.id.name);
    out.initialise(node.id.name);
  }
}

/** `labels` are those that stand directly before the statement. */
export function compileStatement(out: Emitter, node: ES.Node, labels: string[] = []): void {
  switch (node.type) {
    case 'EmptyStatement':
    case 'DebuggerStatement':
      return;
    case 'FunctionDeclaration':
      return exposeFunction(out, node.id.name);
    case 'ClassDeclaration':
      compileClass(out, node as ES.Class, '');
      return out.initialise(node.id.name);
    case 'Checkpoint':
      return out.emit(Op.Checkpoint, Number(node.afterModule));
    case 'ExpressionStatement':
      compileExpression(out, node.expression);
      return out.emit(Op.Pop);
    case 'VariableDeclaration':
      return compileDeclaration(out, node);
    case 'BlockStatement':
      return out.scoped(lexicalDeclarations(node.body), () => compileStatements(out, node.body));
    case 'IfStatement':
      return compileIf(out, node);
    case 'SwitchStatement':
      return compileSwitch(out, node);
    case 'TryStatement':
      return compileTry(out, node);
    case 'WhileStatement':
    case 'DoWhileStatement':
    case 'ForStatement':
    case 'ForInStatement':
    case 'ForOfStatement':
      return breakable(out, '', () => compileLoop(out, node, labels));
    case 'LabeledStatement':
      return breakable(out, node.label.name, () => compileStatement(out, node.body, [...labels, node.label.name]));
    case 'BreakStatement':
      return compileJump(out, 'break', node.label?.name ?? '');
    case 'ContinueStatement':
      return compileJump(out, 'continue', node.label?.name ?? '');
    case 'ReturnStatement':
      if (node.argument) compileExpression(out, node.argument);
      else out.emit(Op.Undefined);
      if (node.argument && out.fn.async && out.fn.generator) out.emitAt(node, Op.Await);
      return out.return(node);
    case 'ThrowStatement':
      compileExpression(out, node.argument);
      return out.emitAt(node, Op.Throw);
    default:
      unsupported(node);
  }
}

/** In code that is not strict, a function in a block also becomes a `var` once its declaration is passed. */
function exposeFunction(out: Emitter, name: string): void {
  if (!out.hoisted?.names.has(name)) return;
  const { hops, slot } = out.resolve(name, out.hoisted.scope)!;
  out.emitOn(name, Op.Load);
  out.emit(Op.Initialise, hops, slot);
}

function breakable(out: Emitter, name: string, body: () => void): void {
  const target = new Label();
  out.within({ stop: { kind: 'break', names: [name], target } }, body);
  out.place(target);
}

function compileJump(out: Emitter, kind: 'break' | 'continue', name: string): void {
  const index = out.regions.findLastIndex(({ stop }) => stop?.kind === kind && stop.names.includes(name));
  const { height } = out;
  out.emit(Op.Undefined);
  out.unwind(index);
  out.emit(Op.Pop);
  out.jump(Op.Jump, out.regions[index].stop!.target);
  out.height = height;
}

function compileDeclaration(out: Emitter, { kind, declarations }: ES.VariableDeclaration): void {
  for (const { id, init } of declarations) {
    if (init) assign(out, id, kind !== 'var', () => compileNamed(out, init, namingOf(id, id)), init);
    else if (kind !== 'var') assign(out, id, true, () => out.emit(Op.Undefined));
  }
}

function compileIf(out: Emitter, first: ES.IfStatement): void {
  const end = new Label();
  let node: ES.Statement | null | undefined = first;
  for (; node?.type === 'IfStatement'; node = node.alternate) {
    compileExpression(out, node.test);
    const otherwise = out.jump(Op.JumpIfFalse);
    compileStatement(out, node.consequent);
    if (node.alternate) out.jump(Op.Jump, end);
    out.place(otherwise);
  }
  if (node) compileStatement(out, node);
  out.place(end);
}

function compileSwitch(out: Emitter, { discriminant, cases }: ES.SwitchStatement): void {
  const namesTimeoutError = cases.some(({ test }) => test?.type === 'Literal' && test.value === 'TimeoutError');
  if (!namesTimeoutError && cases.some(({ test }) => isShortTimeout(test))) compileShortType(out, discriminant);
  else compileExpression(out, discriminant);

  const statements = cases.flatMap(({ consequent }) => consequent);
  const body = () => {
    hoistFunctions(out, statements);
    const otherwise = new Label();
    const entries = cases.map(({ test }) => {
      if (!test) return otherwise;
      out.emit(Op.Pick, 0);
      compileExpression(out, test);
      out.emit(Op.StrictEqual);
      return out.jump(Op.JumpIfTrue);
    });
    out.jump(Op.Jump, otherwise);
    cases.forEach(({ consequent }, i) => {
      out.place(entries[i]);
      for (const statement of consequent) compileStatement(out, statement);
    });
    if (!entries.includes(otherwise)) out.place(otherwise);
  };
  out.scoped(lexicalDeclarations(statements), () => breakable(out, '', body));
  out.emit(Op.Pop);
}

/** A `finally` block is a subroutine. It runs above two items: the pending value, and the address to go back to. */
function compileTry(out: Emitter, { block, handler, finalizer }: ES.TryStatement): void {
  const attempt = () => compileStatement(out, block);
  const body = handler ? () => out.guarded(attempt, () => compileCatch(out, handler)) : attempt;
  if (!finalizer) return body();

  const subroutine = new Label();
  out.within({ leave: () => void out.jump(Op.EnterFinally, subroutine) }, () => {
    out.guarded(body, () => {
      out.jump(Op.EnterFinally, subroutine);
      out.emit(Op.Throw);
    });
  });
  out.emit(Op.Undefined);
  out.jump(Op.EnterFinally, subroutine);
  out.emit(Op.Pop);
  const end = out.jump(Op.Jump);
  out.place(subroutine);
  compileStatement(out, finalizer);
  out.emit(Op.LeaveFinally);
  out.place(end);
}

function compileCatch(out: Emitter, { param, body }: ES.CatchClause): void {
  out.scoped(declare(boundNames(param)), () => {
    if (param) assign(out, param, true, () => {});
    else out.emit(Op.Pop);
    compileStatement(out, body);
  });
}
