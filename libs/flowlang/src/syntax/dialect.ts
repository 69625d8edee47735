/** The rules by which a file is read. */
export interface Dialect {
  /**
   * A `flow` is the body of a strict async function, and a `module` an ES module. `commonjs` is the body of a plain
   * function whose parameters are `module`, `exports` and `require`.
   */
  goal: 'flow' | 'module' | 'commonjs';
  /** A package is checked only for syntax errors, and its CommonJS files are sloppy unless they say "use strict". */
  isPackage: boolean;
}

export const FLOW: Dialect = { goal: 'flow', isPackage: false };

export const startsSloppy = ({ goal, isPackage }: Dialect): boolean => isPackage && goal === 'commonjs';
