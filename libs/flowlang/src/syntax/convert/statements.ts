import type * as ES from 'estree';
import { child, type Cst, keyword, namedChildren } from '../tree';
import { classParts } from './classes';
import { Broken, type Converter } from './converter';
import { enumDeclaration, type Enums, isEnum } from './enums';
import { expression } from './expressions';
import { functionParts } from './functions';
import { identifier } from './literals';
import { forInOrOf, forLoop } from './loops';
import { pattern } from './patterns';
import { type Refusal, refuse } from './refusals';

const REFUSED = new Map<string, Refusal>([
  ['export_statement', 'export'],
  ['html_comment', 'htmlComment'],
  ['import_statement', 'import'],
  ['with_statement', 'with'],
]);

const NEEDS_SEMICOLON =
  /^(expression|break|continue|debugger|return|throw)_statement$|^(lexical|variable)_declaration$/;
/** Blanks and comments within a line. */
const GAP = /(?:[^\S\n\u2028\u2029]+|\/\*.*?\*\/)/y;

/** The parser also ends statements where JavaScript would not. */
function checkSemicolon(c: Converter, node: Cst): void {
  if (!NEEDS_SEMICOLON.test(node.type) || node.children.at(-1)?.type === ';') return;
  let next = node.end;
  for (GAP.lastIndex = next; GAP.test(c.code);) next = GAP.lastIndex;
  if (!/^(?:$|[\n\u2028\u2029}]|\/[/*])/.test(c.code.slice(next, next + 2))) {
    c.fail({ start: next, end: next }, 'Expected `;` or a new line here.');
  }
}

/** The statements that convert. One with an error is left out, so that the others are still checked. */
function statements(c: Converter, nodes: Cst[]): ES.Statement[] {
  const converted: ES.Statement[] = [];
  let enums: Enums | undefined;
  for (const node of nodes) {
    const isInserted = node.type === 'empty_statement' && node.start === node.end;
    if (!node.named || isInserted || (node.type === 'hash_bang_line' && node.start === 0)) continue;
    try {
      converted.push(isEnum(c, node) ? enumDeclaration(c, node, (enums ??= new Map())) : statement(c, node));
    } catch (error) {
      if (!(error instanceof Broken)) throw error;
      c.skip(node);
    }
  }
  return converted;
}

function markDirectives(body: ES.Statement[]): ES.Statement[] {
  for (const node of body) {
    if (node.type !== 'ExpressionStatement' || node.expression.type !== 'Literal') break;
    const { value, raw, range } = node.expression;
    if (typeof value !== 'string' || range![0] !== node.range![0]) break;
    (node as ES.Directive).directive = raw!.slice(1, -1);
  }
  return body;
}

/** Whether a function's body or a program is strict: by its place, or by a directive. */
export function isStrictBody(c: Converter, body: Cst): boolean {
  if (c.context.isStrict) return true;
  for (const { type, named, children } of body.children) {
    if (!named || type === 'hash_bang_line') continue;
    if (type !== 'expression_statement' || children[0].type !== 'string') return false;
    if (c.text(children[0]).slice(1, -1) === 'use strict') return true;
  }
  return false;
}

export function block(c: Converter, node: Cst, isFunctionBody = false): ES.BlockStatement {
  const body = statements(c, node.children);
  return c.at(node, { type: 'BlockStatement', body: isFunctionBody ? markDirectives(body) : body });
}

/** The body of an `if`, a loop or a label. */
export function subStatement(c: Converter, node: Cst): ES.Statement {
  if (node.type.endsWith('_declaration') && (c.text(node.children[0]) !== 'var' || isEnum(c, node))) {
    c.problems.error(node.children[0], 'A declaration cannot stand alone here.', 'Put braces around it.');
  }
  return statement(c, node);
}

export function declaration(c: Converter, node: Cst): ES.VariableDeclaration {
  const kind = c.text(c.sound(node).children[0]) as 'var' | 'let' | 'const';
  const declarations = namedChildren(node).map((item): ES.VariableDeclarator => {
    const id = pattern(c, c.part(c.sound(item), 'name'), 'declare');
    const value = child(item, 'value');
    if (!value && id.type !== 'Identifier') c.problems.error(item, 'A pattern needs a value to take apart.');
    else if (!value && kind === 'const')
      c.problems.error(item, 'A `const` needs a value.', 'Give it one, or use `let`.');
    return c.at(item, { type: 'VariableDeclarator', id, init: value ? expression(c, value) : null });
  });
  return c.at(node, { type: 'VariableDeclaration', kind, declarations });
}

function switchStatement(c: Converter, node: Cst): ES.SwitchStatement {
  const discriminant = expression(c, c.part(node, 'value'));
  const clauses = namedChildren(c.part(node, 'body'));
  const second = clauses.filter(({ type }) => type === 'switch_default')[1];
  if (second) c.problems.error(second.children[0], 'A `switch` can have only one `default`.');
  const cases = clauses.map((clause): ES.SwitchCase => {
    const value = child(clause, 'value');
    const body = clause.children.filter(({ field }) => field !== 'value');
    return c.at(clause, {
      type: 'SwitchCase',
      test: value ? expression(c, value) : null,
      consequent: statements(c, body),
    });
  });
  return c.at(node, { type: 'SwitchStatement', discriminant, cases });
}

function tryStatement(c: Converter, node: Cst): ES.TryStatement {
  const handler = child(node, 'handler');
  const finalizer = child(node, 'finalizer');
  const param = handler && child(c.sound(handler), 'parameter');
  if (!handler && !finalizer) c.problems.error(node.children[0], 'A `try` needs a `catch` or a `finally`.');
  const body = (owner: Cst) => statement(c, child(c.sound(owner), 'body')!) as ES.BlockStatement;
  return c.at(node, {
    type: 'TryStatement',
    block: body(node),
    handler: handler
      ? c.at(handler, { type: 'CatchClause', param: param ? pattern(c, param, 'declare') : null, body: body(handler) })
      : null,
    finalizer: finalizer ? body(finalizer) : null,
  });
}

/** What follows `return`, `throw`, `break` or `continue`, which must start on the keyword's line. */
function sameLineOperand(c: Converter, node: Cst): Cst | undefined {
  const [word, next] = node.children;
  if (!next?.named) return undefined;
  if (c.breaksLine(word, next)) c.problems.error(next, `This must start on the same line as \`${word.type}\`.`);
  return next;
}

function expressionStatement(c: Converter, node: Cst): ES.ExpressionStatement {
  let first = node;
  while (first.children.length > 0 && !/^(object|class|function_expression|generator_function)/.test(first.type))
    first = first.children[0];
  if (first.children.length > 0) c.fail(node, 'A statement cannot start like this.', 'Put parentheses around it.');
  return c.at(node, { type: 'ExpressionStatement', expression: expression(c, node.children[0]) });
}

/** In sloppy code a plain function may stand alone here, as if it had braces around it. */
function branch(c: Converter, node: Cst): ES.Statement {
  if (c.context.isStrict || node.type !== 'function_declaration' || keyword(node, 'async'))
    return subStatement(c, node);
  return c.at(node, { type: 'BlockStatement', body: [statement(c, node)] });
}

function ifStatement(c: Converter, node: Cst): ES.IfStatement {
  const otherwise = child(node, 'alternative');
  return c.at(node, {
    type: 'IfStatement',
    test: expression(c, c.part(node, 'condition')),
    consequent: branch(c, child(node, 'consequence')!),
    alternate: otherwise ? branch(c, c.sound(otherwise).children[1]) : null,
  });
}

function statement(c: Converter, node: Cst): ES.Statement {
  if (node.type === 'statement_block') return block(c, node);
  checkSemicolon(c, c.sound(node));
  return node.type === 'if_statement' ? ifStatement(c, node) : otherStatement(c, node);
}

function otherStatement(c: Converter, node: Cst): ES.Statement {
  switch (node.type) {
    case 'expression_statement':
      return expressionStatement(c, node);
    case 'lexical_declaration':
    case 'variable_declaration':
      return declaration(c, node);
    case 'function_declaration':
    case 'generator_function_declaration':
      return c.at(node, { type: 'FunctionDeclaration', ...functionParts(c, node) } as ES.FunctionDeclaration);
    case 'class_declaration':
      return c.at(node, { type: 'ClassDeclaration', ...classParts(c, node) } as ES.ClassDeclaration);
    case 'switch_statement':
      return switchStatement(c, node);
    case 'try_statement':
      return tryStatement(c, node);
    case 'for_statement':
      return forLoop(c, node);
    case 'for_in_statement':
      return forInOrOf(c, node);
    case 'while_statement':
    case 'do_statement': {
      const type = keyword(node, 'do') ? 'DoWhileStatement' : 'WhileStatement';
      return c.at(node, {
        type,
        test: expression(c, c.part(node, 'condition')),
        body: subStatement(c, child(node, 'body')!),
      });
    }
    case 'labeled_statement': {
      const label = identifier(c, c.part(node, 'label'));
      return c.at(node, { type: 'LabeledStatement', label, body: subStatement(c, child(node, 'body')!) });
    }
    case 'break_statement':
    case 'continue_statement': {
      const label = sameLineOperand(c, node);
      const type = keyword(node, 'break') ? 'BreakStatement' : 'ContinueStatement';
      return c.at(node, { type, label: label ? identifier(c, label) : null });
    }
    case 'return_statement': {
      if (!c.context.canReturn) c.problems.error(node.children[0], '`return` must stand in a function.');
      const argument = sameLineOperand(c, node);
      return c.at(node, { type: 'ReturnStatement', argument: argument ? expression(c, argument) : null });
    }
    case 'throw_statement':
      return c.at(node, { type: 'ThrowStatement', argument: expression(c, sameLineOperand(c, node)!) });
    case 'empty_statement':
      if (node.start === node.end) c.unexpected(node);
      return c.at(node, { type: 'EmptyStatement' });
    case 'debugger_statement':
      return c.at(node, { type: 'DebuggerStatement' });
    default: {
      const first = node.children[0] ?? node;
      const refusal = REFUSED.get(node.type);
      if (refusal) refuse(c, first, refusal);
      return c.unexpected(first);
    }
  }
}

export function convertProgram(c: Converter, root: Cst): ES.Program {
  const nodes = root.type === 'program' ? root.children : [root];
  const body = c.within({ ...c.context, isStrict: isStrictBody(c, root) }, () => markDirectives(statements(c, nodes)));
  const sourceType = c.dialect.goal === 'module' ? 'module' : 'script';
  return c.at({ start: 0, end: c.code.length }, { type: 'Program', sourceType, body });
}
