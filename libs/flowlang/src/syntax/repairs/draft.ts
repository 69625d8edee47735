import type { Span } from '../diagnostics';

/** What the parser is given in place of the source. Its offsets are those of the source. */
export class Draft {
  /** Text that the parser reads at an offset, and that has no width in the tree. */
  readonly insertions = new Map<number, string>();
  private readonly overwrites = new Map<number, string>();
  private isChanged = false;

  constructor(public text: string) {}

  insert(offset: number, text: string): void {
    if (this.insertions.has(offset)) return;
    this.insertions.set(offset, text);
    this.isChanged = true;
  }

  overwrite(offset: number, text: string): void {
    if (this.text.startsWith(text, offset)) return;
    this.overwrites.set(offset, text);
    this.isChanged = true;
  }

  blank({ start, end }: Span): void {
    this.overwrite(start, ' '.repeat(end - start));
  }

  /** Brings `text` up to date. False if nothing has changed since the last time. */
  commit(): boolean {
    if (!this.isChanged) return false;
    let text = '';
    for (const [offset, part] of [...this.overwrites].sort(([a], [b]) => a - b)) {
      if (offset >= text.length) text += this.text.slice(text.length, offset) + part;
    }
    this.text = text + this.text.slice(text.length);
    this.overwrites.clear();
    this.isChanged = false;
    return true;
  }
}
