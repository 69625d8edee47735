import { LRUCache } from 'lru-cache';
import { FormatError, loadProgram, type Program } from '#flowlang';
import { type Database, latestVersion, readProgram } from '#store';

const CACHED_TEXT_BYTES = 64 * 2 ** 20;
/** However large they are: a program with packages has megabytes, and to load it again for each step would be ruinous. */
const FEWEST_PROGRAMS = 8;
const CACHED_NAMES = 10_000;

/** Compiled programs, which never change, and a guess at each workflow's latest version, which the commit checks. */
export class Programs {
  private readonly programs = new LRUCache<string, Program>({ maxSize: CACHED_TEXT_BYTES });
  private readonly loading = new Map<string, Promise<Program>>();
  private readonly versions = new LRUCache<string, Promise<string | undefined>>({ max: CACHED_NAMES });

  constructor(private readonly db: Database) {}

  get(name: string, hash: string): Program | Promise<Program> {
    const key = hash + name;
    const known = this.programs.get(key) ?? this.loading.get(key);
    if (known) return known;
    const loading = this.load(key, name, hash).finally(() => this.loading.delete(key));
    this.loading.set(key, loading);
    return loading;
  }

  latest(name: string): Promise<string | undefined> {
    let version = this.versions.get(name);
    if (!version) {
      this.versions.set(name, (version = latestVersion(this.db, name)));
      const forget = () => this.forgetLatest(name);
      version.then((hash) => hash ?? forget(), forget);
    }
    return version;
  }

  /** Without a name, for all workflows. */
  forgetLatest(name?: string): void {
    if (name === undefined) this.versions.clear();
    else this.versions.delete(name);
  }

  private async load(key: string, name: string, hash: string): Promise<Program> {
    const text = await readProgram(this.db, name, hash);
    if (!text) throw new FormatError('corrupt', `The program of version ${hash} is missing.`);
    const program = loadProgram(text);
    this.programs.set(key, program, { size: Math.min(text.length, CACHED_TEXT_BYTES / FEWEST_PROGRAMS) });
    return program;
  }
}
