import { createHash } from 'node:crypto';
import type { Program } from '../../flowlang/src';
import type { Host, Limits, WorkflowOptions } from '../../flowlang/src/types';
import type { ErrorData } from '../../sdk-typescript/src/errors';
import type { Clock } from './clock';
import { Rates, Slots } from './flow-control';
import { Run } from './run';
import type { Registration } from './task';
import type { TestTimelineEntry } from './types';

export interface Deployed {
  version: string;
  program: Program;
}

/** The signals that no wait has taken yet, by name. */
type Mailbox = Map<string, { payload: string; at: number }[]>;

function seededHost(clock: Clock, seed: number, limits: Limits): Host {
  let draws = 0;
  const draw = () => createHash('md5').update(`${seed}:${draws++}`).digest();
  return {
    limits,
    now: () => clock.now,
    random: () => draw().readUIntBE(0, 6) / 2 ** 48,
    uuid: () =>
      draw()
        .toString('hex')
        .replace(/(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-a$4-'),
  };
}

/** Stands for the four services and their database. */
export class World {
  readonly timeline: TestTimelineEntry[] = [];
  readonly tasks = new Map<string, Registration>();
  readonly workflows = new Map<string, Deployed>();
  readonly otherRuns = new Set<string>();
  readonly host: Host;
  readonly taskSlots: Slots;
  readonly workflowSlots: Slots;
  readonly rates: Rates;
  readonly startedAt: number;
  private readonly runs = new Map<string, Run>();
  private readonly mailboxes = new Map<string, Mailbox>();
  private readonly urgent: (() => void)[] = [];

  constructor(
    readonly clock: Clock,
    seed: number,
    limits: Limits,
  ) {
    this.startedAt = clock.now;
    this.host = seededHost(clock, seed, limits);
    this.taskSlots = new Slots(clock);
    this.workflowSlots = new Slots(clock);
    this.rates = new Rates(clock);
  }

  record(runId: string, entry: Omit<TestTimelineEntry, 'at' | 'runId'>): void {
    this.timeline.push({ at: this.clock.now - this.startedAt, runId, ...entry });
  }

  /** Does the work before any alarm rings, but not on the caller's stack. */
  next(work: () => void): void {
    this.urgent.push(work);
  }

  /** Does one piece of work. False once there is none; see `Clock.step`. */
  async step(end: number, mustWait: boolean): Promise<boolean> {
    const work = this.urgent.shift();
    work?.();
    return work !== undefined || this.clock.step(end, mustWait);
  }

  /** The new run, the one that already has the id, or why there can be neither. */
  start(id: string, name: string, inputs: string, options: WorkflowOptions, parentId: string | null): Run | ErrorData {
    const existing = this.runs.get(id);
    if (existing?.context.name === name && existing.context.inputs === inputs) return existing;
    if (existing) {
      const other = existing.context.name === name ? 'with other inputs' : 'of another workflow or task';
      return { type: 'AlreadyExists', message: `The id "${id}" is taken by an execution ${other}.` };
    }
    const version = this.workflows.get(name)?.version;
    if (!version) return { type: 'NotFound', message: `No workflow named "${name}" is deployed.` };
    if (options.version !== undefined && options.version !== version) {
      return { type: 'NotFound', message: `The workflow "${name}" has no version "${options.version}".` };
    }
    const run = new Run(this, { id, name, version, parentId, inputs }, options);
    this.runs.set(id, run);
    return run;
  }

  mailbox(id: string): Mailbox {
    if (!this.mailboxes.has(id)) this.mailboxes.set(id, new Map());
    return this.mailboxes.get(id)!;
  }

  /** Keeps the signal for the run, also for one that has yet to start. */
  post(id: string, name: string, payload: string): void {
    const mailbox = this.mailbox(id);
    if (!mailbox.has(name)) mailbox.set(name, []);
    mailbox.get(name)!.push({ payload, at: this.clock.now });
    this.runs.get(id)?.notify();
  }

  /** Returns why the signal is refused, if it is. */
  signal(id: string, name: string, payload: string): ErrorData | undefined {
    const run = this.runs.get(id);
    if (!run && !this.otherRuns.has(id)) return { type: 'NotFound', message: `There is no run with the id "${id}".` };
    if (run?.outcome) {
      return { type: 'FailedPrecondition', message: `The run "${id}" has finished, and takes no more signals.` };
    }
    return void this.post(id, name, payload);
  }
}
