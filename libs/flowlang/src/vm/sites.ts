/** A site is one number for a function and an address in it, which running code can note cheaply. 0 is nowhere. */
import { fileOf, FunctionCode, positionAt, Program } from '../compiler/program';

export interface Position {
  code: FunctionCode;
  line: number;
  column: number;
}

export function positionIn(code: FunctionCode, address: number): Position {
  const [line, column] = positionAt(code, address);
  return { code, line, column };
}

export class Sites {
  private readonly firsts: number[] = [];

  constructor(private readonly program: Program) {
    let next = 1;
    for (const { code } of program.functions) {
      this.firsts.push(next);
      next += code.length + 1;
    }
  }

  /** Of the instruction that ends at `address`, in the function with that index. */
  of(index: number, address: number): number {
    return this.firsts[index] + address;
  }

  position(site: number): Position {
    const index = this.indexOf(site);
    return positionIn(this.program.functions[index], site - this.firsts[index]);
  }

  isInPackage(site: number): boolean {
    const { program } = this;
    return program.files.length > 0 && fileOf(program, program.functions[this.indexOf(site)])?.isPackage === true;
  }

  private indexOf(site: number): number {
    let low = 0;
    for (let high = this.firsts.length - 1; low < high;) {
      const middle = (low + high + 1) >>> 1;
      if (this.firsts[middle] <= site) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
