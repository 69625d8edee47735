/** Programs of the system that some tests need. CI must have them; elsewhere their tests are skipped. */
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const DEBIAN_POSTGRES = '/usr/lib/postgresql';
const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : [];
const FOLDERS = [
  ...versions.map((version) => join(DEBIAN_POSTGRES, version, 'bin')),
  ...(process.env.PATH ?? '').split(delimiter),
  '/usr/sbin',
];

function lacking(what: string): undefined {
  const missing = `${what}, which this system lacks`;
  if (process.env.TEST_REQUIRE_PROGRAMS) throw new Error(`A test needs ${missing}.`);
  process.stderr.write(`Skipped a test that needs ${missing}.\n`);
}

/** The folder that holds all of these. */
export function findPrograms(...names: string[]): string | undefined {
  const found = FOLDERS.find((folder) => names.every((name) => existsSync(join(folder, name))));
  return found ?? lacking(names.join(', '));
}

/** The path of a program that goes by any of these names. */
export function findProgram(...names: string[]): string | undefined {
  const paths = FOLDERS.flatMap((folder) => names.map((name) => join(folder, name)));
  return paths.find((path) => existsSync(path)) ?? lacking(names[0]);
}

export const findChromium = (): string | undefined =>
  process.env.TEST_CHROMIUM || findProgram('chromium', 'chromium-browser', 'google-chrome');
