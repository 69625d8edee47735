/** Runs a script in Node and in flowlang. Both give the lines that it printed, and then how it ended. */
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { testFlow } from '#testing';

const PRELUDE = readFileSync(join(__dirname, 'prelude.flow'), 'utf8');

export const withPrelude = (script: string) => `${script}\n;${PRELUDE}`;

/** In a process of its own, which is in UTC and may leave rejections unhandled. */
export function inNode(scripts: string[]): string[][] {
  const output = execFileSync(process.execPath, [join(__dirname, 'node-runner.js')], {
    input: JSON.stringify(scripts.map(withPrelude)),
    env: { TZ: 'UTC', LC_ALL: 'en_US.UTF-8' },
    maxBuffer: 2 ** 30,
  });
  return JSON.parse(output.toString());
}

/** With an import, all that it does before its first suspension is done at deploy, and the run starts from an image. */
export async function inFlowlang(script: string, imports = false): Promise<string[]> {
  const source = `${imports ? 'import "./empty.js"; ' : ''}${withPrelude(script)}`;
  const { output, error, timeline } = await testFlow({
    source,
    files: { './empty.js': '' },
    tasks: { tick: () => null },
  });
  const lines = timeline.filter(({ kind }) => kind === 'log').map(({ data }) => String(data));
  if (error) return [...lines, `throws ${error.type}`];
  return output === null ? lines : [...lines, `returns ${JSON.stringify(output)}`];
}
