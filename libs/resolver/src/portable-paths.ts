import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';

const PACKAGE_NAME = /^(?:@[^/]+\/)?[^./#@][^/]*/;
const IN_PACKAGE = /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)(?=\/)/s;

interface Package {
  root: string;
  name: string;
}

const between = (folder: string, file: string) => relative(folder, file).split(sep).join('/');
const isOutside = (path: string) => path.startsWith('../') || isAbsolute(path);

/** The folder and those above it, nearest first. */
export function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

function versionOf(root: string): string {
  try {
    const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
    return /^[\w.+-]+$/.test(version ?? '') ? `@${version}` : '';
  } catch {
    return '';
  }
}

/**
 * Gives files the paths that a version knows them by, which are the same on every machine: the user's own from the flow's
 * folder, and a package's under `node_modules/NAME/` wherever it is installed. All arguments are real paths.
 */
export class PortablePaths {
  private readonly folder: string;
  /** The names of the packages that are links to a folder elsewhere, as in a workspace, by that folder. */
  private readonly linked = new Map<string, string>();
  /** The portable folder of each package that has been met, by its real one. */
  private readonly packages = new Map<string, string>();

  constructor(private readonly flow: string) {
    this.folder = dirname(flow);
  }

  /** Learns of a linked package from an import of it by name. All imports must be noted before any path is asked for. */
  noteImport(importer: string, specifier: string, target: string): void {
    const name = PACKAGE_NAME.exec(specifier)?.[0];
    if (!name || this.installedPackageOf(target)) return;
    const link = foldersUpFrom(dirname(importer))
      .map((folder) => join(folder, 'node_modules', name))
      .find((path) => existsSync(path));
    const root = link && realpathSync(link);
    if (!root || this.linked.has(root) || isOutside(between(root, target))) return;
    // The package that holds the flow is the user's own code, by whichever name it is imported.
    if (isOutside(between(root, this.flow))) this.linked.set(root, name);
  }

  of(file: string): string {
    const path = between(this.folder, file);
    const owner = this.installedPackageOf(file) ?? this.linkedPackageOf(file);
    if (owner) return `${this.folderFor(owner.root, owner.name)}/${between(owner.root, file)}`;
    return isOutside(path) ? path : `./${path}`;
  }

  /** A flow may itself be installed, and then the package that holds it is its own code. */
  private installedPackageOf(file: string): Package | undefined {
    const [folder, name] = IN_PACKAGE.exec(file.split(sep).join('/')) ?? [];
    return folder && isOutside(between(folder, this.flow)) ? { root: resolve(folder), name } : undefined;
  }

  private linkedPackageOf(file: string): Package | undefined {
    const root = foldersUpFrom(dirname(file)).find((folder) => this.linked.has(folder));
    return root === undefined ? undefined : { root, name: this.linked.get(root)! };
  }

  /** The first copy of a package has its plain name. Others add their version, and a number if that is taken too. */
  private folderFor(root: string, name: string): string {
    let folder = this.packages.get(root);
    if (folder) return folder;
    const taken = new Set(this.packages.values());
    folder = `node_modules/${name}`;
    const versioned = taken.has(folder) ? (folder += versionOf(root)) : folder;
    for (let copy = 2; taken.has(folder); copy++) folder = `${versioned}~${copy}`;
    this.packages.set(root, folder);
    return folder;
  }
}
