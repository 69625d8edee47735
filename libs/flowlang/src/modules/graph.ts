/** The modules that have been met so far, and which of them the program needs. */
import { isBuiltin } from 'node:module';
import type { Limits } from '#common';
import { quotePath } from '../syntax/diagnostics';
import { API } from '../syntax/module/api';
import type { Request } from '../syntax/module/records';
import { decodeSource, refusal } from '../syntax/source';
import type { Diagnostic, SourceModule } from '../types';
import { isInPackage, isJson, normalise } from './files';
import { type Failure, Module } from './module';
import { READABLE, readModule } from './read';
import { isRelative, Resolver } from './resolver';
import { apiModule, emptyModule } from './runtime';

/** In `resolved`, the path of a file that is not needed. */
export const LEFT_OUT = '';

/**
 * The memory that a tree takes follows the number of tokens, and dense code has one in every byte. So all code that is
 * parsed may have one token for this many bytes of the import limit.
 */
const BYTES_PER_TOKEN = 8;
/** More errors would help nobody. */
const MOST_BROKEN_FILES = 20;
/** A long file that is broken can take seconds to parse, so it counts again for every so many characters. */
const BROKEN_FILE_LENGTH = 4096;

export class Graph {
  /** In the order in which they were found to be needed, the flow first. */
  readonly needed = new Set<Module>();
  private readonly modules = new Map<string, Module>();
  private readonly resolver: Resolver;
  private readonly api = apiModule();
  private brokenFiles = 0;
  private tokens = 0;
  private readonly mostTokens: number;

  constructor(
    readonly main: Module,
    private readonly files: ReadonlyMap<string, SourceModule>,
    private readonly limits: Limits,
  ) {
    this.needed.add(main);
    this.mostTokens = Math.floor(limits.importBytes / BYTES_PER_TOKEN);
    this.resolver = new Resolver(files);
    this.modules.set(LEFT_OUT, emptyModule());
  }

  /** Parses the module, unless that has been done or the link is past saving. */
  *read(module: Module): Generator<void> {
    if (module.isRead || this.brokenFiles >= MOST_BROKEN_FILES || this.tokens > this.mostTokens) return;
    yield;
    module.refusal ??= this.countTokens(module);
    readModule(module, this.limits);
    if (!module.isBroken) return;
    this.brokenFiles += 1 + Math.floor(module.source.length / BROKEN_FILE_LENGTH);
    this.needed.add(module);
  }

  /** Undefined if the request leads nowhere. */
  target(importer: Module, request: Request): Module | undefined {
    const { specifier } = request;
    if (!importer.targets.has(specifier)) importer.targets.set(specifier, this.resolve(importer, request));
    return importer.moduleAt(specifier);
  }

  /** Counts words and marks, also those in comments and strings. One file may have as many as the densest flow. */
  private countTokens({ path, source }: Module): Diagnostic | undefined {
    if (isJson(path)) return undefined;
    let count = 0;
    for (const token = /[\w$]+|\S/g; token.test(source);) count++;
    const { sourceBytes } = this.limits;
    const advice = 'Import a smaller part of the package, or use it in a task.';
    if (count > sourceBytes)
      return refusal(path, `This file has over ${sourceBytes} tokens, the source limit. ${advice}`);
    this.tokens += count;
    if (this.tokens <= this.mostTokens) return undefined;
    return refusal(
      path,
      `With this file the imported code has over ${this.mostTokens} tokens, all that the import limit allows. ${advice}`,
    );
  }

  private resolve(importer: Module, { specifier, kind }: Request): Module | Failure {
    if (specifier === API) return this.api;
    const { resolved = {} } = importer.given ?? {};
    if (Object.hasOwn(resolved, specifier)) {
      const path = resolved[specifier];
      return this.moduleAt(path === LEFT_OUT ? path : normalise(path)) ?? notFound(specifier);
    }
    if (isBuiltin(specifier) || specifier.startsWith('node:')) {
      const hint = 'Do that work in a task, and call it with Task.run.';
      return { message: `${quotePath(specifier)} is a module of Node, which a flow cannot use.`, hint };
    }
    const from = importer === this.main ? '.' : importer.path;
    const path = this.resolver.resolve(from, specifier, kind === 'require' ? 'require' : 'import');
    return (path && this.moduleAt(path)) || notFound(specifier);
  }

  private moduleAt(path: string): Module | Failure | undefined {
    const file = this.files.get(path);
    if (!file || this.modules.has(path)) return this.modules.get(path);
    if (!READABLE.test(path)) {
      const hint = path.endsWith('.flow') ? 'Start another flow with Workflow.run.' : undefined;
      return { message: `${quotePath(path)} cannot be imported: it is not JavaScript, TypeScript or JSON.`, hint };
    }
    const source = decodeSource(path, file.source, this.limits[isInPackage(path) ? 'importBytes' : 'sourceBytes']);
    const module = new Module(path, typeof source === 'string' ? source : '', file);
    if (typeof source !== 'string') module.refusal = source;
    this.modules.set(path, module);
    return module;
  }
}

function notFound(specifier: string): Failure {
  const hint = isRelative(specifier)
    ? 'Check the path. A flow that is deployed as text needs the file among its `files`.'
    : `Install the package where the flow is deployed from. If it needs Node, use it in a task, with Task.run.`;
  return { message: `Cannot find ${quotePath(specifier)}.`, hint };
}
