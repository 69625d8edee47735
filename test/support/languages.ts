import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './cli';
import { findProgram } from './programs';

export const hasGo = () => findProgram('go') !== undefined;

function built(path: string, target: string): string {
  if (!existsSync(join(ROOT, path))) throw new Error(`${path} is missing: run "make ${target}".`);
  return join(ROOT, path);
}

/** The interpreter that has the Python SDK installed. */
export const python = () => built('.venv/bin/python', 'python');

export const goProgram = (name: string) => built(`examples/go/bin/${name}`, 'go');
