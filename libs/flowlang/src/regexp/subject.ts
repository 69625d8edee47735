import { LINE_ENDS, SURROGATE_SHIFT } from './translate';

const NEWLINE = 10;
const LETTERS = new Map(Object.entries(LINE_ENDS).map(([end, letter]) => [end.charCodeAt(0), letter.charCodeAt(0)]));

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
    spend: (steps: number) => void,
  ) {
    this.wrapsLines = usesLines && /[\r\u2028\u2029]/.test(original);
    const splits = splitPairs && /[\ud800-\udfff]/.test(original);
    this.text = original;
    if (!splits && !this.wrapsLines) return;

    const isHalf = (unit: number) => splits && unit >= 0xd800 && unit <= 0xdfff;
    const letterFor = (unit: number) => (this.wrapsLines ? LETTERS.get(unit) : undefined);
    spend(original.length >> 1);
    let length = 0;
    for (let i = 0; i < original.length; i++) {
      const unit = original.charCodeAt(i);
      length += isHalf(unit) ? 2 : letterFor(unit) ? 3 : 1;
    }
    spend(length);

    const positions = (this.positions = new Uint32Array(original.length + 1));
    const bytes = Buffer.allocUnsafe(length * 2);
    let at = 0;
    const write = (unit: number) => bytes.writeUInt16LE(unit, 2 * at++);
    for (let i = 0; i < original.length; positions[++i] = at) {
      const unit = original.charCodeAt(i);
      const letter = letterFor(unit);
      if (isHalf(unit)) {
        const beyond = unit + SURROGATE_SHIFT - 0x10000;
        write(0xd800 + (beyond >> 10));
        write(0xdc00 + (beyond & 0x3ff));
      } else if (letter) {
        write(NEWLINE);
        write(letter);
        write(NEWLINE);
      } else write(unit);
    }
    this.text = bytes.toString('utf16le');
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
