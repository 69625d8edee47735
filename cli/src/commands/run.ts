import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EmbeddedPostgresError } from '#embedded-postgres';
import type { FlowFile } from '#resolver';
import type { ExecutionSummary, Handle } from '#sdk';
import { compileFile, formatDiagnostics } from '../compile-file';
import { Failure } from '../errors';
import { findClash, flowFile, flowsIn } from '../flow-files';
import { exitStatusFor, interruption } from '../interruption';
import { startLocalStack, type LocalStack } from '../local-stack';
import { count, note } from '../output';
import { readPayload, readSignal } from '../payloads';
import { printResult } from '../remote';
import { describeChunk } from '../show/chunks';
import { TaskRunner } from '../task-runner';
import { loadTasks, type Tasks } from '../tasks-module';

interface RunFlags {
  input?: string;
  tasks?: string;
  signal?: string[];
}

const POLL_MS = 100;
/** After this long with no task, the user is told how to signal the run. */
const HINT_MS = 3000;
/** What the run started and did not await gets this long, and less if none of it moves. */
const AFTERMATH_MS = 5000;
const STILL_MS = 500;
const LONGEST_CHUNK = 500;

/**
 * The settings of a real stack do not apply. Its database least of all: drafts would become the latest versions
 * there, and its tasks would run here.
 */
async function startThrowawayStack(): Promise<LocalStack> {
  const real = /^(DATABASE_URL$|RHYTHM_(TLS_|TOKENS|(ADVERTISE_)?HOST|PUBLIC_URL))/;
  const kept = Object.entries(process.env).filter(([name]) => !real.test(name));
  const ports = ['GATEWAY', 'WORKER', 'ENGINE', 'HTTP'].map((name) => [`RHYTHM_${name}_PORT`, '0']);
  try {
    return await startLocalStack({ RHYTHM_LOG_LEVEL: 'error', ...Object.fromEntries([...kept, ...ports]) });
  } catch (error) {
    if (!(error instanceof EmbeddedPostgresError)) throw error;
    throw new Failure(error.message.replace('set DATABASE_URL', 'set DATABASE_URL and use "rhythm dev"'));
  }
}

/** The flow may run any of these as a child. A broken one matters only if it does. */
async function deployNeighbours({ client }: LocalStack, main: FlowFile): Promise<void> {
  const neighbours = flowsIn(dirname(main.path), { deep: false }).filter(({ name }) => name !== main.name);
  for (const file of neighbours) {
    try {
      const clash = findClash(file, neighbours);
      if (clash) throw new Error(clash);
      if (!(await compileFile(file)).ok) throw new Error('It does not compile; "rhythm check" says why.');
      await client.deploy(file);
    } catch (error) {
      note(`Left out ${file.path}. ${(error as Error).message}`);
    }
  }
}

async function showEmitted(run: Handle): Promise<void> {
  for await (const chunk of run.stream()) note(`  » ${describeChunk(chunk, LONGEST_CHUNK)}`);
}

/** Looks after a run: gives its tasks a worker, whatever their queue, and notices those that have no function. */
class Attendant {
  private readonly reported = new Set<string>();

  constructor(
    private readonly stack: LocalStack,
    private readonly runner: TaskRunner,
    private readonly run: Handle,
    private readonly tasksPath: string | undefined,
  ) {}

  /** Until `over` aborts. Rejects if the run waits for a task that nothing will run. */
  async attend(over: AbortSignal): Promise<void> {
    const began = Date.now();
    let hinted = false;
    while (await sleep(POLL_MS, true, { signal: over }).catch(() => false)) {
      const tasks = await this.unfinished('task');
      const [lacking] = await this.provide(tasks);
      if (lacking && (await this.run.status()) === 'suspended') throw new Failure(lacking);
      if (lacking) note(lacking);
      if (hinted || tasks.length > 0 || Date.now() - Math.max(began, this.runner.activeAt) < HINT_MS) continue;
      hinted = true;
      note(
        `Waiting for a timer or signal. To send one: rhythm signal --address ${this.stack.address} ${this.run.id} NAME`,
      );
    }
  }

  /** Lets the tasks and children that the run did not await finish, as they would on a lasting stack. */
  async seeOut(): Promise<void> {
    const began = Date.now();
    for (;;) {
      const tasks = await this.unfinished('task');
      for (const lacking of await this.provide(tasks)) note(lacking);
      const left = [...tasks, ...(await this.unfinished('workflow'))];
      if (left.length === 0) return;
      const moving =
        left.some(({ status }) => status === 'running') ||
        Date.now() - Math.max(began, this.runner.activeAt) < STILL_MS;
      if (!moving || Date.now() - began > AFTERMATH_MS) {
        return note(
          `Not waiting for ${count(left.length, 'execution')}: ${[...new Set(left.map(({ name }) => name))].join(', ')}.`,
        );
      }
      await sleep(POLL_MS / 4);
    }
  }

  private async unfinished(type: 'task' | 'workflow'): Promise<ExecutionSummary[]> {
    const page = await this.stack.client.list({ type, status: ['pending', 'running', 'suspended'], limit: 200 });
    return page.executions;
  }

  /** Gives a sentence for each task name that is newly found to have no function. */
  private async provide(tasks: ExecutionSummary[]): Promise<string[]> {
    for (const { queue } of tasks) await this.runner.serve(queue);
    const names = new Set(tasks.filter(({ status }) => status === 'pending').map(({ name }) => name));
    const lacking = [...names].filter((name) => !this.runner.tasks.has(name) && !this.reported.has(name));
    for (const name of lacking) this.reported.add(name);
    const advice = this.tasksPath
      ? `${this.tasksPath} exports only ${[...this.runner.tasks.keys()].join(', ')}`
      : 'no module of tasks was given with --tasks';
    return lacking.map((name) => `The flow runs the task "${name}", but ${advice}.`);
  }
}

export async function run(path: string, flags: RunFlags): Promise<void> {
  const flow = await compileFile(flowFile(path));
  const inputs = await readPayload(flags.input, '--input');
  const signals = await Promise.all((flags.signal ?? []).map(readSignal));
  if (flow.diagnostics.length > 0) note(formatDiagnostics(flow.diagnostics));
  if (!flow.ok) throw new Failure();
  // Standard output is for the flow's output alone, whatever the tasks print.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  const tasks: Tasks = flags.tasks === undefined ? new Map() : await loadTasks(flags.tasks);

  const interrupted = interruption();
  const stack = await startThrowawayStack();
  const runner = new TaskRunner(tasks, stack.workerEndpoint);
  const over = new AbortController();
  const work = async () => {
    const { name, version } = await stack.client.deploy({ path });
    await deployNeighbours(stack, flow);
    const handle = await stack.client.start(name, inputs, { version });
    note(`Running ${name} as ${handle.id}`);
    for (const signal of signals) {
      await handle.signal(signal.name, signal.payload).catch((error) => {
        if (error.type !== 'FAILED_PRECONDITION') throw error;
        note(`The run ended before the signal ${signal.name} was sent.`);
      });
    }
    await runner.serve('default');
    const attendant = new Attendant(stack, runner, handle, flags.tasks);
    // The stream ends with the run.
    await Promise.race([showEmitted(handle), attendant.attend(over.signal)]);
    over.abort();
    await attendant.seeOut();
    await printResult(handle, undefined, name);
  };
  try {
    const signal = await Promise.race([work(), interrupted]);
    if (signal) process.exitCode = exitStatusFor(signal);
  } finally {
    over.abort();
    await runner.stop(0);
    await stack.stop();
  }
}
