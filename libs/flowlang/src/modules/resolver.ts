/** Resolves specifiers among the given files, for those who deploy them as plain texts. */
import { posix } from 'node:path';
import { decodeText } from '#common';
import type { SourceModule } from '../types';
import { LONGEST_PATH } from './files';

const { basename, dirname, join } = posix;

const EXTENSIONS = ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs', '.json'];
const PACKAGE = /^((?:@[^/]+\/)?[^/]+)(.*)$/s;
const DEEPEST_CONDITIONS = 16;

type Manifest = Record<string, unknown>;

export const isRelative = (specifier: string): boolean => /^\.\.?(\/|$)/.test(specifier);

const isObject = (value: unknown): value is Manifest => typeof value === 'object' && value !== null;

/** The first path in an entry of `exports` whose conditions hold. */
function chooseExport(entry: unknown, condition: string, depth = 0): string | undefined {
  if (!isObject(entry) || depth > DEEPEST_CONDITIONS) return typeof entry === 'string' ? entry : undefined;
  for (const [key, inner] of Object.entries(entry)) {
    const holds = Array.isArray(entry) || key === condition || key === 'default';
    const path = holds ? chooseExport(inner, condition, depth + 1) : undefined;
    if (path !== undefined) return path;
  }
  return undefined;
}

export class Resolver {
  private readonly manifests = new Map<string, Manifest>();
  /** By the package's folder, the subpath and the condition. */
  private readonly entries = new Map<string, string | undefined>();

  constructor(private readonly files: ReadonlyMap<string, SourceModule>) {}

  resolve(importer: string, specifier: string, condition: 'import' | 'require'): string | undefined {
    if (specifier.length > LONGEST_PATH) return undefined;
    let folder = dirname(importer);
    if (isRelative(specifier)) return this.fileOrFolder(join(folder, specifier), condition);
    const [, name, subpath] = PACKAGE.exec(specifier) ?? [];
    if (!name) return undefined;
    for (; ; folder = basename(folder) === '..' ? '.' : dirname(folder)) {
      const found = this.inPackage(join(folder, 'node_modules', name), `.${subpath}`, condition);
      if (found || folder === '.') return found;
    }
  }

  private file(path: string): string | undefined {
    const candidates = [path, path.replace(/js$/, 'ts'), ...EXTENSIONS.map((extension) => path + extension)];
    return candidates.find((candidate) => this.files.has(candidate));
  }

  private fileOrFolder(path: string, condition: string): string | undefined {
    const index = (folder: string) => this.file(join(folder, 'index'));
    const { module, main } = this.manifest(path);
    const entries = (condition === 'import' ? [module, main] : [main]).filter((entry) => typeof entry === 'string');
    const found = entries.map((entry) => this.file(join(path, entry)) ?? index(join(path, entry)));
    return this.file(path) ?? found.find(Boolean) ?? index(path);
  }

  private inPackage(folder: string, subpath: string, condition: string): string | undefined {
    const { exports } = this.manifest(folder);
    const key = `${folder}\0${subpath}\0${condition}`;
    if (exports && !this.entries.has(key)) {
      const listed = isObject(exports) ? exports[subpath] : undefined;
      this.entries.set(key, chooseExport(listed ?? (subpath === '.' ? exports : undefined), condition));
    }
    return this.fileOrFolder(join(folder, this.entries.get(key) ?? subpath), condition);
  }

  /** One that cannot be read counts as empty. */
  private manifest(folder: string): Manifest {
    const path = join(folder, 'package.json');
    const file = this.files.get(path);
    if (file && !this.manifests.has(path)) {
      try {
        this.manifests.set(path, Object(JSON.parse(decodeText(file.source))));
      } catch {
        this.manifests.set(path, {});
      }
    }
    return this.manifests.get(path) ?? {};
  }
}
