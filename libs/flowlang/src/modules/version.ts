/** What is kept of a flow's files, and the version that covers them. */
import { createHash } from 'node:crypto';
import { API } from '../syntax/module/api';
import type { SourceModule } from '../types';
import { type Graph, LEFT_OUT } from './graph';
import { Module } from './module';

export interface Used {
  /** A SHA-256 in hex: that of the source, if no file is imported. */
  version: string;
  /** The imported files that were used, decoded and sorted by path. */
  files: SourceModule[];
  /** Where the flow's own specifiers led. With this and `files` alone, the flow compiles to the same version. */
  resolved: Record<string, string>;
}

export const hash = (text: string): string => createHash('sha256').update(text).digest('hex');

const compare = (a: string, b: string) => (a < b ? -1 : 1);

function resolutionsOf({ targets }: Module, { needed }: Graph): Record<string, string> {
  const entries = [...targets].flatMap(([specifier, target]) => {
    if (!(target instanceof Module) || specifier === API) return [];
    return [[specifier, target.given && needed.has(target) ? target.path : LEFT_OUT]];
  });
  return Object.fromEntries(entries.sort(([a], [b]) => compare(a, b)));
}

export function usedBy(graph: Graph): Used {
  const { main, needed } = graph;
  const modules = [...needed].filter((module) => module !== main && module.given);
  const files = modules
    .sort((a, b) => compare(a.path, b.path))
    .map((module) => ({
      path: module.path,
      source: module.source,
      resolved: resolutionsOf(module, graph),
      ...(module.given!.isSideEffectFree && { isSideEffectFree: true }),
    }));
  const resolved = resolutionsOf(main, graph);
  if (files.length === 0) return { version: hash(main.source), files, resolved };
  // No source holds a NUL, so no flow without imports has this version.
  const parts = [
    main.source,
    JSON.stringify(resolved),
    ...files.flatMap((file) => [file.path, file.source, JSON.stringify(file.resolved)]),
  ];
  return { version: hash(parts.join('\0')), files, resolved };
}
