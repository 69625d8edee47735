import { sql } from 'slonik';
import { texts } from './arrays';
import type { Database } from './database';
import { row, rows, value } from './query';

export interface StoredFile {
  /** As stack traces show it. */
  path: string;
  source: string;
}

export interface Definition {
  name: string;
  version: string;
  language: string;
  source: string;
  /** JSON. */
  metadata: string;
  program: string;
  /** Those that it imports. */
  files?: StoredFile[];
}

/** Makes the definition the latest of its name. False if it was already. */
export function deploy(db: Database, definition: Definition): Promise<boolean> {
  const { name, version, language, source, metadata, program, files = [] } = definition;
  return value(
    db,
    sql.unsafe`select rhythm._deploy_with_files(${name}, ${version}, ${language}, ${source}, ${metadata}, ${program},
      ${texts(files, (file) => file.path)}, ${texts(files, (file) => file.source)}) as value`,
  );
}

export async function latestVersion(db: Database, name: string): Promise<string | undefined> {
  const found = await rows<{ hash: string }>(
    db,
    sql.unsafe`select version_hash as hash from rhythm._latest where name = ${name}`,
  );
  return found[0]?.hash;
}

export type FoundVersion =
  { hash: string; refusal: null } | { hash: null; refusal: 'unknown-version' | 'ambiguous-version' };

/** The version whose hash begins with `prefix`. Without a name it looks among all workflows. */
export function findVersion(db: Database, name: string | undefined, prefix: string): Promise<FoundVersion> {
  return row(db, sql.unsafe`select * from rhythm._find_version(${name ?? null}, ${prefix})`);
}

export async function readProgram(db: Database, name: string, version: string): Promise<string | undefined> {
  const found = await rows<{ program: string }>(
    db,
    sql.unsafe`select program from rhythm._definitions where name = ${name} and version_hash = ${version}`,
  );
  return found[0]?.program;
}

/** The paths of the files that a version imports, in order. */
export async function listFiles(db: Database, name: string, version: string): Promise<string[]> {
  const found = await rows<{ path: string }>(
    db,
    sql.unsafe`select path from rhythm._definition_files where name = ${name} and version_hash = ${version} order by path`,
  );
  return found.map(({ path }) => path);
}

export function readFiles(db: Database, name: string, version: string, paths: string[]): Promise<StoredFile[]> {
  return rows(
    db,
    sql.unsafe`select path, source from rhythm._definition_files
      where name = ${name} and version_hash = ${version} and path = any (${texts(paths, String)}::text[]) order by path`,
  );
}
