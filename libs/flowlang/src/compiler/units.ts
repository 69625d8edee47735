/** What the compiler is given: checked syntax trees, in which imports and exports have become plain code. */
import type * as ES from 'estree';

/** A top-level variable of an imported file. It can be read and called, but not assigned to. */
export interface ModuleVariable extends ES.BaseExpression {
  type: 'ModuleVariable';
  /** The file's index in `Linked.modules`. */
  module: number;
  name: string;
}

/**
 * A place between two top-level statements of the flow's own file, where the set-up that all runs share may end.
 * `afterModule` is set if an imported file has just been evaluated.
 */
export interface Checkpoint extends ES.BaseStatement {
  type: 'Checkpoint';
  afterModule: boolean;
}

declare module 'estree' {
  interface ExpressionMap {
    ModuleVariable: ModuleVariable;
  }
  interface NodeMap {
    Checkpoint: Checkpoint;
  }
}

export interface Unit {
  /** The text that the nodes' `loc` refer to. */
  source: string;
  body: ES.Node[];
  /** What each imported name stands for. The expression is compiled wherever the name is read. */
  imports: Map<string, ES.Expression>;
}

/**
 * An imported file. Its top-level variables exist, and its function declarations have their values, before any code
 * runs. Its other statements become the function in its variable `EVALUATE`, which does nothing when called again.
 */
export interface ModuleUnit extends Unit {
  /** As users see it in stack traces, such as `lib/money.ts` or `node_modules/zod/index.js`. */
  path: string;
  /** In a package, the deviations that only protect a flow's author do not apply. */
  isPackage: boolean;
  /** Its code is not strict, except in classes and under a "use strict" directive. */
  isSloppy: boolean;
  /** It has a top-level `await`, so `EVALUATE` is async. */
  isAsync: boolean;
}

export const EVALUATE = '%evaluate';

export interface Linked {
  /** The flow's own file, as the body of an async function. It evaluates the modules that it needs. */
  main: Unit;
  modules: ModuleUnit[];
}
