import type { Node, SourceLocation } from 'estree';
import { type Problems, quote, type Span } from '../diagnostics';
import { type Dialect, FLOW } from '../dialect';
import type { Lines } from '../lines';
import { child, type Cst, eachNode } from '../tree';
import { type Context, topContext } from './context';

/** Abandons the statement under conversion. What is wrong with it has been reported. */
export class Broken extends Error {}
const BROKEN = new Broken();

/**
 * What the conversion from tree-sitter's tree to ESTree shares. The grammar takes much that JavaScript does not, so
 * each function here also refuses what is wrong with the form of its node.
 */
export class Converter {
  /** Whether some code was left out because of an error. */
  skipped = false;
  /** The names in that code: any of them may be declared there. */
  readonly skippedNames = new Set<string>();
  context: Context;

  constructor(
    readonly code: string,
    private readonly lines: Lines,
    readonly problems: Problems,
    readonly dialect: Dialect = FLOW,
  ) {
    this.context = topContext(dialect);
  }

  text({ start, end }: Span): string {
    return this.code.slice(start, end);
  }

  /** The text as the user wrote it, before any TypeScript was stripped. */
  written({ start, end }: Span): string {
    return this.lines.slice(start, end);
  }

  within<T>(context: Context, convert: () => T): T {
    const outer = this.context;
    this.context = context;
    try {
      return convert();
    } finally {
      this.context = outer;
    }
  }

  /** Gives the node its position. */
  at<T extends Node>({ start, end }: Span, node: T): T {
    const loc: SourceLocation = { start: this.lines.position(start), end: this.lines.position(end) };
    node.loc = loc;
    node.range = [start, end];
    return node;
  }

  /** Makes sure that the parser found no error among the node's own parts. */
  sound(node: Cst): Cst {
    const isError = ({ type, missing }: Cst) => missing || type === 'ERROR';
    if (isError(node) || node.children.some(isError)) throw BROKEN;
    return node;
  }

  /** A part that the grammar requires. */
  part(node: Cst, field: string): Cst {
    const found = child(node, field);
    if (!found) throw BROKEN;
    return this.sound(found);
  }

  fail(span: Span, message: string, hint?: string): never {
    this.problems.error(span, message, hint);
    throw BROKEN;
  }

  unexpected(span: Span, hint?: string): never {
    this.fail(span, `Unexpected ${quote(this.text(span))}.`, hint);
  }

  skip(node: Cst): void {
    this.skipped = true;
    eachNode(node, (inner) => {
      if (inner.type.includes('identifier')) this.skippedNames.add(this.text(inner));
    });
  }

  breaksLine(before: Span, after: Span): boolean {
    return /[\n\u2028\u2029]/.test(this.code.slice(before.end, after.start));
  }

  /** The items between a node's brackets, with null for each hole if holes are allowed. */
  list(node: Cst): Cst[];
  list(node: Cst, holes: true): (Cst | null)[];
  list(node: Cst, holes = false): (Cst | null)[] {
    const items: (Cst | null)[] = [];
    this.sound(node).children.forEach((item, index, all) => {
      if (item.named) items.push(item);
      else if (item.type !== ',' || all[index - 1].named) return;
      else if (holes) items.push(null);
      else this.problems.error(item, 'Unexpected `,`.');
    });
    return items;
  }
}
