/** Builds an earlier release from the repository's history. */
import { execFileSync, spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ROOT } from '../support/cli';

/** The commit of 0.1.0. */
const COMMIT = '717c415cfd887b48d1bb4334ed84b42abdf8399e';

/** False, with a note, in a shallow clone or a copy without history. */
export function hasReleasedCommit(): boolean {
  if (spawnSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: ROOT }).status === 0) return true;
  process.stderr.write(`Skipped a test that needs the released commit ${COMMIT}, which this checkout lacks.\n`);
  return false;
}

/**
 * Builds it in an empty folder, and returns the path of its `rhythm` command. It uses this checkout's dependencies, which
 * keep `re2js` for that alone.
 */
export function buildRelease(folder: string): string {
  const env = { ...process.env, PATH: `${join(ROOT, 'node_modules/.bin')}${delimiter}${process.env.PATH}` };
  const run = (command: string, ...args: string[]) => execFileSync(command, args, { cwd: folder, env });
  execFileSync('git', ['archive', '--output', join(folder, 'source.tar'), COMMIT], { cwd: ROOT });
  run('tar', '-xf', 'source.tar');
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  run('buf', 'generate');
  run('tsc', '--noCheck', '--declaration', 'false');
  return join(folder, 'dist/cli/src/main.js');
}
