/** Finds the `${{ }}` expressions in the text values of a YAML flow. */
import { analyseScopes } from '../checks/scopes';
import { Converter } from '../convert/converter';
import { convertProgram } from '../convert/statements';
import { Problems, type Span } from '../diagnostics';
import { Lines } from '../lines';
import { checkNesting } from '../nesting';
import { parseTree } from '../repair';
import { PARSE_TIMEOUT_MS, reportSlowParse } from '../script';
import { reportSyntaxErrors } from '../syntax-errors';
import type { Tree } from '../tree';
import { Generated } from './generated';

export interface Expression {
  code: string;
  /** Where each character of the code stands in the source. */
  offsets: number[];
}

/** Text, and the expressions between it. */
export type Part = string | Expression;

/** Enough to pass an escape such as \U0001F600. */
const LOOKAHEAD = 10;

/** Where each character of a scalar's value stands in the source, which has quotes, escapes and indentation too. */
function align(value: string, source: string, { start, end }: Span): number[] {
  let at = /[|>]/.test(source[start]) ? source.indexOf('\n', start) + 1 : start + Number(/["']/.test(source[start]));
  return value.split('').map((char) => {
    if (/\s/.test(char)) return at;
    while (at < end && /\s/.test(source[at])) at++;
    const found = source.slice(at, Math.min(at + LOOKAHEAD, end)).indexOf(char);
    at += found + 1;
    return found < 0 ? at : at - 1;
  });
}

/** The line break ends a comment that the expression may end in. */
export const enclose = (code: Generated, expression: Expression): Generated =>
  code
    .add('(', expression.offsets.slice(0, 1))
    .add(expression.code, expression.offsets)
    .add('\n)', expression.offsets.slice(-1));

const isOneExpression = ({ root, hasError }: Tree) =>
  !hasError && root.children.length === 1 && root.children[0].children[0]?.type === 'parenthesized_expression';

export class Expressions {
  private readonly deadline = performance.now() + PARSE_TIMEOUT_MS;

  constructor(
    private readonly source: string,
    private readonly problems: Problems,
  ) {}

  /**
   * The first of the candidates that is an expression. If none is,
   * the fault of the longest that ends before the next `${{` is reported.
   */
  private firstValid(text: string, offsets: number[], from: number, ends: Iterable<number>): Expression | undefined {
    let last: { wrapped: Generated; tree: Tree } | undefined;
    for (const end of ends) {
      const candidate = { code: text.slice(from, end), offsets: offsets.slice(from, end + 1) };
      const wrapped = enclose(new Generated(), candidate);
      const tree = performance.now() < this.deadline && parseTree(wrapped.code, this.deadline - performance.now());
      if (!tree) return void reportSlowParse(this.problems);
      if (isOneExpression(tree)) return candidate;
      if (!last || !candidate.code.includes('${{')) last = { wrapped, tree };
    }
    const opening = offsets[Math.max(0, from - 3)];
    const at = { start: opening, end: opening + 3 };
    if (!last) {
      const hint = 'End it with }}. If it holds " #", put quotes around the value.';
      return void this.problems.error(at, 'This `${{` is never closed.', hint);
    }
    const { lines, problems } = last.wrapped.view(this.source, this.problems);
    if (last.tree.tokens.length > 2) reportSyntaxErrors(last.wrapped.code, last.tree, lines, problems);
    if (!problems.hasErrors) this.problems.error(at, 'This must hold one expression.');
    return undefined;
  }

  /** All of the text as one expression, as `if` and `forEach` may be written. */
  bare(text: string, span: Span): Expression | undefined {
    return this.firstValid(text, align(`${text} `, this.source, span), 0, [text.length]);
  }

  /** The names that it uses and does not declare itself. Its faults are left to the check of the whole flow. */
  freeNames(expression: Expression, nesting: number): string[] {
    const { code } = enclose(new Generated(), expression);
    const ignored = new Problems();
    const tree = parseTree(code, PARSE_TIMEOUT_MS);
    if (!tree || !checkNesting(tree.root, nesting, ignored)) return [];
    const { references } = analyseScopes(
      convertProgram(new Converter(code, new Lines(code), ignored), tree.root),
      ignored,
    );
    return [...references.values()].filter(({ binding }) => !binding).map(({ id }) => id.name);
  }

  split(text: string, span: Span): Part[] | undefined {
    if (!text.includes('${{')) return [text];
    const offsets = align(text, this.source, span);
    const parts: Part[] = [];
    let from = 0;
    for (let open; (open = text.indexOf('${{', from)) >= 0;) {
      // The expression may hold `}}` itself, in an object or a string.
      const closings = (function* () {
        for (let at = open + 2; (at = text.indexOf('}}', at + 1)) >= 0;) yield at;
      })();
      const expression = this.firstValid(text, offsets, open + 3, closings);
      if (!expression) return undefined;
      parts.push(text.slice(from, open), expression);
      from = open + 3 + expression.code.length + 2;
    }
    parts.push(text.slice(from));
    // A block scalar ends in a line break, which does not make text of a lone expression.
    const isLone = parts.length === 3 && `${parts[0]}${parts[2]}`.trim() === '';
    return isLone ? [parts[1]] : parts;
  }
}
