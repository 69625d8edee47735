import { readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { flowAt, type FlowFile, reading } from '#resolver';
import { UsageError } from './errors';

const SKIPPED = /^(\.|node_modules$)/;

export function flowFile(path: string): FlowFile {
  if (reading(path, () => statSync(path)).isDirectory()) throw new UsageError(`${path} is a folder, not a flow.`);
  const file = flowAt(path);
  if (file) return file;
  throw new UsageError(`${path} is not a flow: its name must end in .flow, .flow.ts or .flow.yaml.`);
}

/** The flows in a folder, leaving out hidden files and `node_modules`. */
export function flowsIn(folder: string, { deep }: { deep: boolean }): FlowFile[] {
  const entries = reading(folder, () => readdirSync(folder, { withFileTypes: true }));
  return entries
    .filter(({ name }) => !SKIPPED.test(name))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (!entry.isDirectory()) return flowAt(path) ?? [];
      try {
        return deep ? flowsIn(path, { deep }) : [];
      } catch {
        // A folder that is not ours to read, such as a database's, holds no flows of ours.
        return [];
      }
    });
}

/** The files that are named, and the flows under the folders that are. */
export function findFlows(paths: string[]): FlowFile[] {
  const files = paths.flatMap((path) => {
    if (!reading(path, () => statSync(path)).isDirectory()) return [flowFile(path)];
    const found = flowsIn(path, { deep: true });
    if (found.length === 0) throw new UsageError(`There is no .flow, .flow.ts or .flow.yaml file in ${path}.`);
    return found;
  });
  return [...new Map(files.map((file) => [resolve(file.path), file])).values()];
}

/** A sentence, if another of the files would be deployed under the same name. */
export function findClash(file: FlowFile, files: FlowFile[]): string | undefined {
  const twin = files.find((other) => other !== file && other.name === file.name);
  return twin && `${file.path} and ${twin.path} are both the workflow "${file.name}": rename one.`;
}
