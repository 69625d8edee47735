import { LINE_ENDS, SURROGATE_SHIFT } from './translate';

/** A text as RE2 gets to see it (translate.ts says why they differ), and the way between their positions. */
export class Subject {
  readonly text: string;
  readonly wrapsLines: boolean;
  /** Where each position of the original lies in `text`. Unset if the two are the same. */
  private readonly positions?: Uint32Array;

  constructor(
    readonly original: string,
    splitPairs: boolean,
    usesLines: boolean,
  ) {
    this.wrapsLines = usesLines && /[\r\u2028\u2029]/.test(original);
    const splits = splitPairs && /[\ud800-\udfff]/.test(original);
    this.text = original;
    if (!splits && !this.wrapsLines) return;

    const positions = (this.positions = new Uint32Array(original.length + 1));
    let shift = 0;
    let done = 0;
    const special = new RegExp(`[${splits ? '\ud800-\udfff' : ''}${this.wrapsLines ? '\n\r\u2028\u2029' : ''}]`, 'g');
    this.text = original.replace(special, (char, at: number) => {
      const letter = LINE_ENDS[char];
      const standIn = letter ? `\n${letter}\n` : String.fromCodePoint(char.charCodeAt(0) + SURROGATE_SHIFT);
      for (; done <= at; done++) positions[done] = done + shift;
      shift += standIn.length - 1;
      return standIn;
    });
    for (; done <= original.length; done++) positions[done] = done + shift;
  }

  toText(position: number): number {
    return this.positions ? this.positions[position] : position;
  }

  /** Rounds up, for a position inside a stand-in. */
  toOriginal(position: number): number {
    if (!this.positions) return position;
    let low = 0;
    let high = this.original.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.positions[middle] < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
