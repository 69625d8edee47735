/** What the linker knows of one file. */
import type * as ES from 'estree';
import type { Path } from '../checks/walk';

/** Whether some code runs while its file is loaded. What is `guarded` stands in a `try`, and so may fail. */
export type Certainty = 'sure' | 'maybe' | 'guarded' | 'never';

/** One mention of another file. */
export interface Request {
  specifier: string;
  /** Where the specifier is written. */
  node: ES.Node;
  /** A declaration takes `names` from the file, or is a bare `import 'file'`, which wants its `effects`. */
  kind: 'names' | 'effects' | 'require' | 'dynamic';
  certainty: Certainty;
  /** TypeScript may pass on mere types, so the file need not exist until a value is wanted of it. */
  isOptional?: boolean;
}

/** An export of another file, or without a name its whole namespace. */
export interface Imported {
  request: Request;
  name: string | null;
  node: ES.Node;
}

export interface Import extends Imported {
  local: ES.Identifier;
}

export interface LocalExport {
  variable: string;
  /** It is known to be a function that looks at its `this`. */
  usesThis: boolean;
}

export interface Script {
  program: ES.Program;
  /** The declarations in the order of the source, and then the calls. */
  requests: Request[];
  imports: (Import & { uses: Path[] })[];
  exports: Map<string, LocalExport | Imported>;
  /** Its `export * from` declarations. */
  stars: Request[];
  /** Each `import()` and `import.meta`, with its request if it has one that is written out. */
  expressions: Map<ES.Node, Request | undefined>;
  hasTopLevelAwait: boolean;
  /** It has syntax that only an ES module may have. */
  hasModuleSyntax: boolean;
  /** It names `module`, `exports` or `require` without declaring it, or has a `this` outside of any function. */
  hasCommonJsSyntax: boolean;
}

export const isStatic = ({ kind }: Request): boolean => kind === 'names' || kind === 'effects';

export function plainScript(program: ES.Program): Script {
  return {
    program,
    requests: [],
    imports: [],
    exports: new Map(),
    stars: [],
    expressions: new Map(),
    hasTopLevelAwait: false,
    hasModuleSyntax: false,
    hasCommonJsSyntax: false,
  };
}
