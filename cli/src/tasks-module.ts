import { realpathSync, statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { reading } from '#resolver';
import type { TaskHandler } from '#sdk';
import { boundMembers, isTask } from '#sdk/internal';
import { Failure, UsageError } from './errors';

export type Tasks = Map<string, TaskHandler>;

let loads = 0;

async function importAnew(file: string): Promise<Record<string, unknown>> {
  delete require.cache[file];
  if (!/\.[cm]?ts$/.test(file)) return import(`${pathToFileURL(file).href}?load=${++loads}`);
  const { createJiti } = await import('jiti');
  return createJiti(file, { fsCache: false, interopDefault: false }).import(file);
}

/** The functions that a JavaScript or TypeScript module exports, by name or as members of its default export. */
export async function loadTasks(path: string): Promise<Tasks> {
  const file = reading(path, () => realpathSync(path));
  if (statSync(file).isDirectory()) throw new UsageError(`${path} is a folder: --tasks takes a module's file.`);
  let exported: Record<string, unknown>;
  try {
    exported = await importAnew(file);
  } catch (error) {
    const reason = String(error).split('\n')[0];
    const line = (error as Error | undefined)?.stack?.split(file)[1]?.match(/^(?:\?load=\d+)?(:\d+)/)?.[1] ?? '';
    throw new Failure(`Cannot load the tasks in ${path}${line}: ${reason}`);
  }
  // Node repeats a CommonJS module's exports under the second name.
  const { default: main, 'module.exports': _same, ...named } = exported;
  const members = isTask(main) && main.name && main.name !== 'default' ? { [main.name]: main } : {};
  const holder: Record<string, unknown> = Object(main);
  // Node also finds names among a CommonJS module's exports, and their `this` is the whole of those.
  const own = boundMembers(exported).filter(([name]) => name in named && named[name] !== holder[name]);
  const all = Object.entries({ ...members, ...Object.fromEntries([...boundMembers(holder), ...own]) });
  const tasks: Tasks = new Map(all.filter((entry): entry is [string, TaskHandler] => isTask(entry[1])));
  if (tasks.size === 0) throw new UsageError(`${path} exports no named function, so it has no tasks.`);
  return tasks;
}
