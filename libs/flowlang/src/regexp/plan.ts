import { retain } from './cache';
import { compileProgram, Program, unrolledSize } from './program';
import type { Meter } from './search';
import { firstCharacters, isAnchored } from './starts';
import type { Pattern } from './tree';

const MAX_UNROLLED_SIZE = 300_000;

/** All that searches need of a pattern. They share it, and keep none of their state in it. */
export class Plan {
  readonly program: Program;
  readonly unicode: boolean;
  /** How many registers hold the spans of the match and its groups. */
  readonly spanCount: number;
  readonly anchored: boolean;
  readonly firstCharacters: Uint8Array | undefined;
  /** Undefined unless the pattern can be searched for in linear time. */
  readonly unrolledSize: number | undefined;
  private unrolledProgram: Program | undefined;

  constructor(
    private readonly pattern: Pattern,
    meter: Meter,
  ) {
    const { root, names, unicode } = pattern;
    this.program = compileProgram(pattern, false);
    this.unicode = unicode;
    this.spanCount = 2 * (names.length + 1);
    this.anchored = isAnchored(root);
    this.firstCharacters = this.anchored ? undefined : firstCharacters(root, meter);
    const size = unrolledSize(root);
    this.unrolledSize = size <= MAX_UNROLLED_SIZE ? size : undefined;
  }

  unrolled(meter: Meter): Program {
    if (this.unrolledProgram) return this.unrolledProgram;
    meter.spend(100 + 5 * this.unrolledSize!);
    retain(20 * this.unrolledSize!);
    return (this.unrolledProgram = compileProgram(this.pattern, true));
  }
}
