import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const DEBIAN_POSTGRES = '/usr/lib/postgresql';

/** The folder that holds all these programs of the system. CI must have them; elsewhere their tests are skipped. */
export function findPrograms(...names: string[]): string | undefined {
  const versions = existsSync(DEBIAN_POSTGRES) ? readdirSync(DEBIAN_POSTGRES) : [];
  const folders = [
    ...versions.map((version) => join(DEBIAN_POSTGRES, version, 'bin')),
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
  ];
  const found = folders.find((folder) => names.every((name) => existsSync(join(folder, name))));
  if (found) return found;
  const missing = `${names.join(', ')}, which this system lacks`;
  if (process.env.TEST_REQUIRE_PROGRAMS) throw new Error(`A test needs ${missing}.`);
  process.stderr.write(`Skipped a test that needs ${missing}.\n`);
  return undefined;
}
