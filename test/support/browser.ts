import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));

/** The browser at TEST_CHROMIUM, or else one on the PATH. */
export const CHROMIUM = process.env.TEST_CHROMIUM || onPath.find(existsSync);

/** `describe`, which without a browser says that it skips. */
export function describeInBrowser(name: string, body: () => void): void {
  if (CHROMIUM) return describe(name, body);
  process.stderr.write(`SKIPPED: ${name}. There is no Chromium on the PATH: install it, or set TEST_CHROMIUM.\n`);
  describe.skip(name, body);
}
