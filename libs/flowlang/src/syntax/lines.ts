import type { Position } from 'estree';

/** How many of the ascending `numbers` are below `value`. */
export function countBelow(numbers: readonly number[], value: number): number {
  let [low, high] = [0, numbers.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (numbers[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Finds the lines of a source whose line ends are normalised. */
export class Lines {
  private readonly starts = [0];

  constructor(private readonly source: string) {
    for (let at = source.indexOf('\n'); at >= 0; at = source.indexOf('\n', at + 1)) this.starts.push(at + 1);
  }

  /** As ESTree counts: lines from 1, columns from 0. */
  position(offset: number): Position {
    const line = countBelow(this.starts, offset + 1);
    return { line, column: offset - this.starts[line - 1] };
  }

  offset(line: number): number {
    return this.starts[line - 1] ?? this.source.length;
  }

  slice(start: number, end: number): string {
    return this.source.slice(start, end);
  }

  text(line: number): string {
    return this.source.slice(this.starts[line - 1], (this.starts[line] ?? Infinity) - 1);
  }
}
