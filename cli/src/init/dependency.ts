import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { ownManifest, packageRoot } from '../installation';

const { name, bin } = ownManifest();

/** How the project that holds this installation asked for it: a tarball, a git URL or a folder. */
function ownersSpec(owner: string): string | undefined {
  try {
    const { dependencies, devDependencies } = JSON.parse(readFileSync(join(owner, 'package.json'), 'utf8'));
    return dependencies?.[name] ?? devDependencies?.[name];
  } catch {
    return undefined;
  }
}

/** What makes npm install this same Rhythm in `project`. A bare version would fetch whatever a registry has. */
export function dependencySpec(project: string): string {
  const root = packageRoot();
  const owner = dirname(dirname(root));
  const spec = (basename(dirname(root)) === 'node_modules' && ownersSpec(owner)) || `file:${root}`;
  return spec.startsWith('file:') ? `file:${relative(project, resolve(owner, spec.slice('file:'.length)))}` : spec;
}

function link(target: string, path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  // Only a dangling link can be in the way.
  if (!existsSync(path)) rmSync(path, { force: true });
  if (!existsSync(path)) symlinkSync(target, path, 'junction');
}

/** The folder from which `project` imports Rhythm. If it has none, this installation is linked in, as npm would. */
export function provideInstallation(project: string): string {
  for (let folder = project; ; folder = dirname(folder)) {
    const installed = join(folder, 'node_modules', name);
    if (existsSync(installed)) return installed;
    if (folder === dirname(folder)) break;
  }
  const installed = join(project, 'node_modules', name);
  link(packageRoot(), installed);
  link(join('..', name, bin.rhythm), join(project, 'node_modules', '.bin', 'rhythm'));
  return installed;
}
