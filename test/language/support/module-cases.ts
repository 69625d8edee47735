import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface ModuleCase {
  name: string;
  /** A flow whose last statement is a `return` at the start of a line. */
  source: string;
  files: Record<string, string>;
}

/** In modules.txt, `=== name` starts a flow, and `--- path` each of its files. */
export function moduleCases(): ModuleCase[] {
  const [, ...cases] = readFileSync(join(__dirname, '../modules.txt'), 'utf8').split(/^=== /m);
  return cases.map((text) => {
    const [[name, source], ...files] = text.split(/^--- /m).map((part) => part.split(/\n([^]*)/, 2));
    return { name, source, files: Object.fromEntries(files) };
  });
}
