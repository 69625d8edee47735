import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Handle, StartTaskOptions } from '#sdk';
import { Launched } from '../support/cli';
import { eventually } from '../support/eventually';
import { goProgram, hasGo, python } from '../support/languages';
import { FaultProxy } from '../support/proxy';
import type { Stack } from '../support/stack';

const program = (name: string) => join(__dirname, 'workers', name);
const { CONFORMANCE_WORKER } = process.env;

/** The command of each worker under test. */
export const COMMANDS: Record<string, () => string[]> = {
  typescript: () => [process.execPath, program('conformance.mjs')],
  'python-def': () => [python(), program('conformance.py'), 'def'],
  'python-async': () => [python(), program('conformance.py'), 'async'],
  ...(hasGo() && { go: () => [goProgram('conformance')] }),
  ...(CONFORMANCE_WORKER && { other: () => [CONFORMANCE_WORKER] }),
};

/** Those that emit chunks and make checkpoints, which a worker need not. */
export const STREAMING = Object.keys(COMMANDS).filter(
  (language) => language !== 'go' && (language !== 'other' || process.env.CONFORMANCE_STREAMS),
);

export interface SubjectOptions {
  slots?: number;
  shutdownMs?: number;
  queue?: string;
  /** In place of the stack's worker-host. */
  port?: number;
}

/** A worker's process, on a queue of its own and behind a proxy of its own. */
export class Subject {
  private constructor(
    private readonly stack: Stack,
    private readonly folder: string,
    readonly queue: string,
    readonly proxy: FaultProxy,
    readonly process: Launched,
  ) {}

  static async start(language: string, stack: Stack, folder: string, options: SubjectOptions = {}): Promise<Subject> {
    const { slots = 50, shutdownMs = 60_000, queue = `${language}-${randomUUID()}` } = options;
    const [command, ...args] = COMMANDS[language]();
    const proxy = await FaultProxy.start({ port: options.port ?? stack.services['worker-host'].port });
    const env = { RHYTHM_WORKER_ADDRESS: proxy.address };
    const child = new Launched(command, [...args, queue, String(slots), String(shutdownMs)], { env });
    return new Subject(stack, folder, queue, proxy, child);
  }

  start(name: string, inputs?: unknown, options?: StartTaskOptions): Promise<Handle> {
    return this.stack.client.startTask(name, inputs, { queue: this.queue, ...options });
  }

  async run(name: string, inputs?: unknown, options?: StartTaskOptions): Promise<unknown> {
    return (await this.start(name, inputs, options)).result();
  }

  /** Starts a task that runs until it is released. */
  hold(options?: StartTaskOptions) {
    return this.startGated('hold', {}, options);
  }

  async startGated(name: string, inputs: object, options?: StartTaskOptions) {
    const gate = join(this.folder, randomUUID());
    const handle = await this.start(name, { ...inputs, gate }, options);
    return Object.assign(handle, { release: () => writeFileSync(gate, '') });
  }

  /** What the handlers of a held task have printed, such as `started 1`. */
  events({ id }: Handle): string[] {
    const lines = this.process.stdout.split('\n').map((line) => line.split(' '));
    return lines.filter((words) => words[1] === id).map(([event, , attempt]) => `${event} ${attempt}`);
  }

  async saw(handle: Handle, event: string): Promise<void> {
    await eventually(() => expect(this.events(handle)).toContain(event));
  }

  async close(): Promise<void> {
    await this.process.end('SIGKILL');
    await this.proxy.close();
  }
}
