import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type FlowFile, reading } from '#resolver';
import type { Client } from '#sdk';
import { exitStatusOf, UsageError } from '../errors';
import { FileWatcher } from '../file-watcher';
import { findClash, flowsIn } from '../flow-files';
import { ImportTracker } from '../import-tracker';
import { interruption } from '../interruption';
import { startLocalStack, type LocalStack } from '../local-stack';
import { note, print, shortVersion } from '../output';
import { TaskRunner } from '../task-runner';
import { loadTasks } from '../tasks-module';
import { deployFile } from './deploy';

const QUEUES_POLL_MS = 500;
const STOP_MS = 5000;

/** Nothing that the user can mend with a save may end the command. */
async function forgiving(work: () => Promise<unknown>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (exitStatusOf(error) === undefined) throw error;
    note((error as Error).message);
  }
}

async function deployAll(client: Client, files: FlowFile[], all: FlowFile[]): Promise<void> {
  for (const file of files) {
    await forgiving(async () => {
      const clash = findClash(file, all);
      if (clash) return note(clash);
      const deployment = await deployFile(client, file);
      if (deployment) print(`Deployed ${file.name} (${shortVersion(deployment.version)}) from ${file.path}`);
      else note(`${file.name} was not deployed; any earlier version stays.`);
    });
  }
}

/** The module's tasks, on whichever queues they are asked for. */
class DevTasks {
  private readonly retiring = new Set<TaskRunner>();

  constructor(
    private readonly stack: LocalStack,
    private runner: TaskRunner,
  ) {}

  async followQueues(signal: AbortSignal): Promise<void> {
    while (await sleep(QUEUES_POLL_MS, true, { signal }).catch(() => false)) {
      // The services log an outage of the database themselves.
      const page = await this.stack.client.list({ type: 'task', status: 'pending' }).catch(() => undefined);
      for (const { name, queue } of page?.executions ?? []) {
        if (this.runner.tasks.has(name) && !signal.aborted) await forgiving(() => this.runner.serve(queue));
      }
    }
  }

  /** Tasks that are running finish on their old code. */
  async reload(path: string): Promise<void> {
    const old = this.runner;
    this.runner = new TaskRunner(await loadTasks(path), this.stack.workerEndpoint);
    this.retiring.add(old);
    void old.stop().then(() => this.retiring.delete(old));
    await this.runner.serve('default');
    print(`Reloaded the tasks of ${path}`);
  }

  async stop(): Promise<void> {
    await Promise.all([this.runner, ...this.retiring].map((runner) => runner.stop(STOP_MS)));
  }
}

export async function dev(folder: string, flags: { tasks?: string }): Promise<void> {
  if (!reading(folder, () => statSync(folder)).isDirectory()) {
    throw new UsageError(`${folder} is not a folder. To run one flow, use "rhythm run".`);
  }
  const flows = () => (existsSync(folder) ? flowsIn(folder, { deep: true }) : []);
  const imports = new ImportTracker();
  const watcher = new FileWatcher(() => [
    ...flows().map(({ path }) => path),
    ...imports.paths(),
    ...(flags.tasks ? [flags.tasks] : []),
  ]);
  const functions = flags.tasks === undefined ? new Map() : await loadTasks(flags.tasks);

  const over = new AbortController();
  void interruption().then(() => over.abort());
  const dataDir = join(folder, '.rhythm');
  const stack = await startLocalStack({ RHYTHM_LOG_LEVEL: 'warn', ...process.env }, dataDir);
  const runner = new TaskRunner(functions, stack.workerEndpoint);
  const tasks = new DevTasks(stack, runner);
  try {
    const found = flows();
    await deployAll(stack.client, await imports.outdated(found, new Set()), found);
    await runner.serve('default');
    if (flags.tasks) void tasks.followQueues(over.signal);
    print(
      [
        `Rhythm is ready, and deploys the flows in ${folder} as you save them. Ctrl-C stops it.`,
        `  Clients   ${stack.address}`,
        `  Workers   ${stack.workerEndpoint.address}`,
        `  Dashboard ${stack.httpUrl}`,
        `  HTTP API  ${stack.httpUrl}/v1, described by /v1/openapi.json`,
        `  Data      ${stack.embedded ? dataDir : 'at DATABASE_URL'}`,
        ...(flags.tasks ? [`  Tasks     ${[...functions.keys()].join(', ')}`] : []),
      ].join('\n'),
    );
    for (let saved; (saved = await watcher.next(over.signal, imports.recheckMs));) {
      const all = flows();
      const changed = new Set(saved);
      await deployAll(stack.client, await imports.outdated(all, changed), all);
      if (flags.tasks && changed.has(flags.tasks)) await forgiving(() => tasks.reload(flags.tasks!));
    }
  } finally {
    over.abort();
    await tasks.stop();
    await stack.stop();
  }
}
