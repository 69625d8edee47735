/** The scripts in ../scripts. A blank line parts them; each opens with its title and ends with what it prints. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const FOLDER = join(__dirname, '../scripts');

export const CORPUS = readdirSync(FOLDER).flatMap((file) =>
  readFileSync(join(FOLDER, file), 'utf8')
    .trim()
    .split(/\r?\n\r?\n/)
    .map((script) => ({
      title: `${file.split('.')[0]}: ${/^\/\/ (.*)/.exec(script)![1]}`,
      script,
      expected: [...script.matchAll(/^\/\/ => (.*)/gm)].map(([, line]) => line),
    })),
);
