import { type Dialect, startsSloppy } from '../dialect';

/** What the code around a node allows in it. */
export interface Context {
  isStrict: boolean;
  /** Which of `await` and `yield` cannot be names. Strict code reserves `yield` in any case. */
  reserved: readonly string[];
  canReturn: boolean;
  /** The innermost code that has a `this` of its own. An `initializer` is a field's value or a static block. */
  owner: 'module' | 'function' | 'method' | 'derived constructor' | 'initializer';
  /** Those of each class around the node. */
  privateNames: readonly ReadonlySet<string>[];
}

export function topContext(dialect: Dialect): Context {
  return {
    isStrict: !startsSloppy(dialect),
    reserved: dialect.goal === 'commonjs' ? [] : ['await'],
    canReturn: dialect.goal !== 'module',
    owner: dialect.goal === 'module' ? 'module' : 'function',
    privateNames: [],
  };
}
