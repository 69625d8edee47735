import type { TaskOptions } from '#common';
import type { Logger } from '#service';
import {
  Batcher,
  commitSteps,
  type Database,
  HeldKeys,
  isOutage,
  keysOfStep,
  type NewTask,
  type Report,
  reportTasks,
  type Step,
} from '#store';
import type { Clock } from './clock';
import type { HeldOffer, Hosts } from './hosts';
import type { EngineMetrics } from './metrics';

function isLimited(task: NewTask): boolean {
  const { concurrency, rateLimit } = JSON.parse(task.options!) as TaskOptions;
  return Boolean(concurrency ?? rateLimit);
}

function sizeOf({ create, pieces, results, tasks, end, effects }: Step): number {
  let bytes = (create?.inputs.length ?? 0) + (end?.output.length ?? 0);
  for (const { data } of pieces) bytes += data.length;
  for (const { output } of results) bytes += output.length;
  for (const { inputs } of tasks) bytes += inputs.length;
  if (!effects) return bytes;
  for (const { payload } of [...(effects.requests ?? []), ...(effects.answers ?? [])]) bytes += payload.length;
  for (const { values } of effects.emitted ?? []) for (const value of values) bytes += value.length;
  for (const message of effects.messages ?? [])
    bytes += ('inputs' in message ? message.inputs : message.payload).length;
  return bytes;
}

/** Commits steps in batches, and hands their tasks to the workers whose slots they took. */
export class Committer {
  private readonly held: HeldKeys;
  private readonly direct = new Batcher((steps: Step[]) => this.write(steps), {
    lanes: 3,
    fullEnough: 64,
    sizeOf,
    // Senders wait for an answer, so whatever might need a held id takes the queue path, which finds out.
    blame: (steps, error) => steps.map(async (step) => keysOfStep(step).length > 0 && error),
  });
  /** Apart, so that a flood of events holds up no step of the direct path. */
  private readonly queued = new Batcher((steps: Step[]) => this.write(steps), {
    lanes: 2,
    fullEnough: 64,
    sizeOf,
    blame: (steps) => this.held.find(steps.map(keysOfStep)),
  });

  constructor(
    private readonly db: Database,
    private readonly clock: Clock,
    private readonly hosts: Hosts,
    private readonly metrics: EngineMetrics,
    private readonly logger: Logger,
  ) {
    this.held = new HeldKeys(db);
  }

  /** False if the run, or one of the step's leases, has changed since the step began. May reject with `HeldError`. */
  commit(step: Step): Promise<boolean> {
    const held = step.effects?.messages && this.held.known(keysOfStep(step));
    if (held) return Promise.reject(held);
    return (step.events.length > 0 ? this.queued : this.direct).add(step);
  }

  private async write(steps: Step[]): Promise<boolean[]> {
    const rejected = new Set<string>();
    for (let rest = steps; rest.length > 0; rest = rest.filter(({ id }) => !rejected.has(id))) {
      const conflicts = await this.attempt(rest);
      if (conflicts.size === 0) break;
      for (const id of conflicts) rejected.add(id);
    }
    return steps.map(({ id }) => !rejected.has(id));
  }

  private async attempt(steps: Step[]): Promise<Set<string>> {
    const tasks: NewTask[] = [];
    for (const step of steps) for (const task of step.tasks) tasks.push(task);
    this.hosts.assign(tasks, isLimited);
    const sentAt = performance.now();
    try {
      const { now, conflicts, token, refused } = await commitSteps(this.db, steps);
      this.clock.observe(now, sentAt);
      this.metrics.commitSeconds.observe((performance.now() - sentAt) / 1000);
      for (const task of tasks) if (conflicts.size > 0 || refused.has(task.offer!)) this.hosts.unassign(task);
      this.grant(tasks, token);
      return conflicts;
    } catch (error) {
      // The statement may have committed, with leases that nobody has been told of.
      if (isOutage(error)) for (const { offer } of tasks) (offer as HeldOffer | undefined)?.slots.link.breakOff();
      for (const task of tasks) this.hosts.unassign(task);
      throw error;
    }
  }

  private grant(tasks: NewTask[], token: number): void {
    const undelivered: Report[] = [];
    for (const { offer, runId, op, name, inputs, options = '', traceparent } of tasks) {
      if (!offer) continue;
      const { link, session } = (offer as HeldOffer).slots;
      if (link.isOpen) link.grant({ session, runId, op, token, name, inputs, options, traceparent: traceparent ?? '' });
      else undelivered.push({ id: `${runId}#${op}`, token, outcome: 'undelivered' });
    }
    if (undelivered.length === 0) return;
    reportTasks(this.db, undelivered).catch((err: unknown) => {
      this.logger[isOutage(err) ? 'debug' : 'warn']({ err }, 'could not return tasks; their leases will run out');
    });
  }
}
