import { mkdirSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { folderWith } from './cli';

/** The contents of files by path. An object is written as JSON. */
export type Tree = Record<string, string | Buffer | object>;

const projects: string[] = [];
afterAll(() => projects.forEach((root) => rmSync(root, { recursive: true, force: true })));

const written = (contents: Tree[string]) =>
  typeof contents === 'string' || Buffer.isBuffer(contents) ? contents : JSON.stringify(contents);

/** A folder that lasts until the file's tests end. `links` gives the target of each symbolic link. */
export function newProject(tree: Tree, links: Record<string, string> = {}): string {
  const files = Object.entries(tree).map(([path, contents]) => [path, written(contents)]);
  const root = realpathSync(folderWith(Object.fromEntries(files)));
  projects.push(root);
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    symlinkSync(resolve(root, target), join(root, path));
  }
  return root;
}
