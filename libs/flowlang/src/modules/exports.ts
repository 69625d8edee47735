/** Follows an imported name through re-exports to what it stands for, and reads only the files that may have it. */
import { hidden } from '../syntax/build';
import type { Imported, Request } from '../syntax/module/records';
import { isTypeScript } from './files';
import type { Graph } from './graph';
import type { Binding, Module } from './module';
import { looksLikeModule } from './read';

/** The variables in which CommonJS and JSON show importers their `module.exports`, and the default export in it. */
export const EXPORTS = hidden('exports');
export const UNWRAPPED_DEFAULT = hidden('default');

/** Far more than real packages take. Only `export *` can make the searches grow faster than the sources. */
const MOST_STEPS = 5_000_000;
const STEPS_BETWEEN_YIELDS = 20_000;

export class TooManySteps extends Error {}

export type Found = Binding | 'missing' | 'ambiguous';

/** A place where the search looks for a name, or without one for the namespace. */
interface Step {
  /** Undefined if the way leads to no file. */
  module: Module | undefined;
  name: string | null;
  unwrapsDefault: boolean;
  /** It was reached by `export *`. */
  isGuess?: boolean;
  previous?: Step;
  isMarked?: boolean;
}

/** Node never looks at `__esModule`. TypeScript does, and so do the bundlers that packages are made for. */
export function unwrapsDefault({ path, isPackage }: Module): boolean {
  return isTypeScript(path) || (isPackage && !path.endsWith('.mjs'));
}

function isSame(a: Binding, b: Binding): boolean {
  const identity = (binding: Binding) =>
    binding.kind === 'property' ? binding.modules[0] : 'module' in binding ? binding.module : undefined;
  const nameOf = (binding: Binding) => ('name' in binding ? binding.name : undefined);
  return a.kind === b.kind && identity(a) === identity(b) && nameOf(a) === nameOf(b);
}

/** CommonJS makes its exports as it runs. The user's own must at least mention the name, as Node demands too. */
function mayHaveProperty({ keys, script, source, isPackage }: Module, name: string): boolean {
  if (keys) return keys.has(name);
  return isPackage || (script!.hasCommonJsSyntax && (script!.requests.length > 0 || source.includes(name)));
}

/** lodash-es declares no side effects, but its chains get their methods only as its default export is made. */
function needsDefaultToo({ path }: Module, name: string): boolean {
  return /^(chain|lodash|wrapperLodash)$/.test(name) && /node_modules\/lodash-es(@[^/]*)?\/lodash\.js$/.test(path);
}

export class Exports {
  private readonly known = new Map<Module, Map<string, Binding>>();
  /** The words of each file that is not read yet, or null if they do not tell what it may export. */
  private readonly words = new Map<Module, Set<string> | null>();
  private steps = 0;

  constructor(private readonly graph: Graph) {}

  /** What an import or re-export of `importer` stands for. */
  imported(importer: Module, imported: Imported): Generator<void, Found> {
    return this.search(this.stepTo(importer, imported.request, imported.name));
  }

  member(module: Module, name: string, unwrapsDefault = false): Generator<void, Found> {
    return this.search({ module, name, unwrapsDefault });
  }

  /** The module, and all that `export *` leads to from it. */
  *starClosure(module: Module): Generator<void, Set<Module>> {
    const closure = new Set([module]);
    for (const current of closure) {
      yield* this.graph.read(current);
      for (const star of current.script?.stars ?? []) {
        if (this.count()) yield;
        const { module: target } = this.stepTo(current, star, null);
        if (target) closure.add(target);
      }
    }
    return closure;
  }

  /** Counts a step, and says whether it is time to yield. */
  count(): boolean {
    if (++this.steps > MOST_STEPS) throw new TooManySteps();
    return this.steps % STEPS_BETWEEN_YIELDS === 0;
  }

  private stepTo(importer: Module, request: Request, name: string | null, previous?: Step): Step {
    request.isOptional = false;
    return { module: this.graph.target(importer, request), name, unwrapsDefault: unwrapsDefault(importer), previous };
  }

  /** A name is ambiguous if the ways from `start` end in different bindings. All modules on those ways are needed. */
  private *search(start: Step): Generator<void, Found> {
    const steps = [start];
    const seen = new Map<Module, Set<string>>();
    const ends: [Step, Binding][] = [];
    for (const step of steps) {
      if (this.count()) yield;
      const { module, name } = step;
      if (module && name !== null) {
        if (step.isGuess && !this.mayExport(module, name)) continue;
        if (seen.get(module)?.has(name)) continue;
        seen.set(module, (seen.get(module) ?? new Set<string>()).add(name));
      }
      if (module) yield* this.graph.read(module);
      if (module && name && needsDefaultToo(module, name)) yield* this.member(module, 'default');
      const binding = this.visit(step, steps);
      if (binding) ends.push([step, binding]);
    }

    // Only the run can tell what `export *` takes from CommonJS, so any other way comes first.
    const certain = ends.filter(([{ isGuess }, { kind }]) => !isGuess || kind !== 'property');
    if (certain.length === 0) {
      for (const [step] of ends) this.mark(step);
      const modules = ends.map(([{ module }]) => module!);
      return modules.length > 0 ? { kind: 'property', modules, name: start.name! } : 'missing';
    }
    const [[, first]] = certain;
    const isUnique = certain.every(([, binding]) => isSame(binding, first));
    for (const [step] of certain) this.mark(step, isUnique ? first : undefined);
    return isUnique ? first : (certain.find(([, { kind }]) => kind === 'undefined')?.[1] ?? 'ambiguous');
  }

  /** Returns the binding at which the step ends, or adds the steps that follow it. */
  private visit(step: Step, steps: Step[]): Binding | undefined {
    const { module, name } = step;
    if (!module?.script) return { kind: 'undefined' };
    const unwrapsDefault = step.unwrapsDefault && module.format === 'commonjs';
    if (name === null) return { kind: 'namespace', module, unwrapsDefault };
    if (module.format !== 'module') {
      if (name === 'default') return { kind: 'variable', module, name: unwrapsDefault ? UNWRAPPED_DEFAULT : EXPORTS };
      return mayHaveProperty(module, name) ? { kind: 'property', modules: [module], name } : undefined;
    }
    const known = this.known.get(module)?.get(name);
    if (known) return known;
    const found = module.script.exports.get(name);
    if (found && 'variable' in found)
      return { kind: 'variable', module, name: found.variable, usesThis: found.usesThis };
    if (found) steps.push(this.stepTo(module, found.request, found.name, step));
    else if (module.isBroken) return { kind: 'undefined' };
    else if (name !== 'default') {
      for (const star of module.script.stars) steps.push({ ...this.stepTo(module, star, name, step), isGuess: true });
    }
    return undefined;
  }

  /** Notes that the modules on the way are needed, and what they export under the name. */
  private mark(end: Step, binding?: Binding): void {
    for (let step: Step | undefined = end; step && !step.isMarked; step = step.previous) {
      const { module, name } = step;
      step.isMarked = true;
      if (!module) continue;
      this.graph.needed.add(module);
      if (!binding || name === null) continue;
      this.known.set(module, (this.known.get(module) ?? new Map<string, Binding>()).set(name, binding));
    }
  }

  /** False only if the module surely does not. */
  private mayExport(module: Module, name: string): boolean {
    if (module.isRead || !/^[\w$]+$/.test(name)) return true;
    if (!this.words.has(module)) {
      const { source } = module;
      const isTelling = looksLikeModule(source) && !/\bexport\s*[*/]/.test(source);
      this.words.set(module, isTelling ? new Set(source.match(/[\w$]+/g)) : null);
    }
    return this.words.get(module)?.has(name) ?? true;
  }
}
