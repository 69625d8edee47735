import type { Span } from '../diagnostics';
import type { Cst } from '../tree';

const OPENERS = new Set(['(', '[', '{', '${']);
const CLOSERS = new Set([')', ']', '}']);

/** The tokens by index, with their brackets paired. They hold good even where an error has upset the tree. */
export class Tokens {
  readonly length: number;
  private readonly openers: Int32Array;
  private readonly closers: Int32Array;

  constructor(
    readonly code: string,
    readonly list: readonly Cst[],
  ) {
    this.length = list.length;
    this.openers = new Int32Array(list.length);
    this.closers = new Int32Array(list.length);
    let open = -1;
    list.forEach(({ type }, index) => {
      if (open >= 0 && CLOSERS.has(type)) {
        this.closers[open] = index;
        open = this.openers[open];
      }
      this.openers[index] = open;
      this.closers[index] = OPENERS.has(type) ? list.length : index;
      if (OPENERS.has(type)) open = index;
    });
  }

  /** Empty beyond either end. */
  type(index: number): string {
    return index >= 0 && index < this.length ? this.list[index].type : '';
  }

  /** The token's text in the source, unless it is a member's name or a template's text and so cannot be a keyword. */
  word(index: number): string {
    const type = this.type(index);
    const before = this.type(index - 1);
    if (type === '' || type === 'string_fragment' || before === '.' || before === 'optional_chain') return '';
    return this.code.slice(this.list[index].start, this.list[index].end);
  }

  /** The bracket that encloses the token, or -1. */
  opener(index: number): number {
    return this.openers[index];
  }

  /** The next token, or for an opening bracket the one behind its partner. */
  after(index: number): number {
    return Math.min(this.closers[index] + 1, this.length);
  }

  gapBefore(index: number): Span {
    return { start: index > 0 ? this.list[index - 1].end : 0, end: this.list[index]?.start ?? this.code.length };
  }

  startsLine(index: number): boolean {
    const { start, end } = this.gapBefore(index);
    return start < end && /[\n\u2028\u2029]/.test(this.code.slice(start, end));
  }

  /** Whether a line that starts with this token may be taken to go on with the line before. */
  mayContinue(index: number): boolean {
    return index < this.length && '[(`+-*/'.includes(this.code[this.list[index].start]);
  }
}
