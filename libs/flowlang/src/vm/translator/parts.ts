/** A long function is translated in parts, each when it is first reached, since a translation cannot be sliced. */
import type { FunctionCode, Program } from '../../compiler/program';
import { analyse, Analysis } from './analysis';

/** The host would not optimise a function with more instructions. */
const LONGEST_PART = 10_000;

export interface Part {
  /** Of the whole function. */
  analysis: Analysis;
  /** Those of its instructions that can be reached, in order. */
  addresses: number[];
  isWhole: boolean;
}

export function partsOf(program: Program, code: FunctionCode): Part[] {
  const analysis = analyse(program, code);
  const all = [...analysis.states.keys()].sort((a, b) => a - b);
  const length = Math.ceil(all.length / LONGEST_PART);
  return Array.from({ length }, (_, i) => ({
    analysis,
    addresses: all.slice(i * LONGEST_PART, (i + 1) * LONGEST_PART),
    isWhole: length === 1,
  }));
}

/** The index of the part that goes on at `pc`. If that is negative, it stands inside the instruction that ends at -pc. */
export function partAt(parts: Part[], pc: number): number {
  const address = pc < 0 ? -pc - 1 : pc;
  return parts.findLastIndex(({ addresses }) => addresses[0] <= address);
}
