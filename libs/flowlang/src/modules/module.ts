import { Problems } from '../syntax/diagnostics';
import type { Script } from '../syntax/module/records';
import type { Diagnostic, SourceModule } from '../types';
import { isInPackage } from './files';

/** What an imported name stands for. */
export type Binding =
  | { kind: 'variable'; module: Module; name: string; usesThis?: boolean }
  /** For CommonJS, `unwrapsDefault` says that `__esModule` decides what the default export is. */
  | { kind: 'namespace'; module: Module; unwrapsDefault: boolean }
  /** A property of the first of these CommonJS or JSON modules that has it. */
  | { kind: 'property'; modules: Module[]; name: string }
  /** It is from a file that cannot be loaded, or is a member that a namespace lacks. */
  | { kind: 'undefined' };

/** What a namespace object holds. */
export interface Namespace {
  members: Map<string, Binding>;
  /** The CommonJS and JSON modules whose properties join these. */
  spread: Module[];
}

/** Why a specifier leads to no module. */
export interface Failure {
  message: string;
  hint?: string;
}

/** A file while it is linked: the flow's own, an imported one, or one that is built in. */
export class Module {
  problems = new Problems();
  /** Why it is not parsed at all. */
  refusal?: Diagnostic;
  isRead = false;
  /** Undefined if it is not read yet, or cannot be. */
  script?: Script;
  format: 'module' | 'commonjs' | 'json' = 'module';
  /** The names that can be imported from JSON. */
  keys?: Set<string>;
  /** By the specifier. */
  readonly targets = new Map<string, Module | Failure>();
  /** By the imported name, or by a path through namespaces such as `z.iso.date`. */
  readonly bindings = new Map<string, Binding>();
  /** Only if the object is needed. */
  namespace?: Namespace;

  constructor(
    readonly path: string,
    readonly source: string,
    /** Undefined for a module that is built in. */
    readonly given?: Pick<SourceModule, 'resolved' | 'isSideEffectFree'>,
    readonly isPackage = !given || isInPackage(path),
  ) {}

  get isBroken(): boolean {
    return this.refusal !== undefined || this.problems.hasErrors;
  }

  /** The module that the specifier has been resolved to. */
  moduleAt(specifier: string): Module | undefined {
    const target = this.targets.get(specifier);
    return target instanceof Module ? target : undefined;
  }
}
