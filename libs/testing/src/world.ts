import { createHash } from 'node:crypto';
import type { Host } from '#flowlang';
import { ABORT_REASONS } from '#step/attempts';
import { Attempt, type Reporter } from './attempt';
import { Callers } from './callers';
import { Clock } from './clock';
import { TestEngine } from './engine';
import type { TestPlan } from './options';
import { MemoryStore } from './store/memory-store';
import { Timeline } from './timeline';

/** A flow that has moved the clock this often is taken to be endless. */
const MAX_JUMPS = 50_000;

function seededHost(clock: Clock, { seed, limits }: TestPlan): Host {
  let draws = 0;
  const draw = () => createHash('md5').update(`${seed}:${draws++}`).digest();
  return {
    limits,
    now: clock.now,
    random: () => draw().readUIntBE(0, 6) / 2 ** 48,
    uuid: () =>
      draw()
        .toString('hex')
        .replace(/(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-4$3-a$4-'),
  };
}

/** Stands for the services, their database and a worker, and gives each its turn. */
export class World {
  readonly clock: Clock;
  readonly timeline: Timeline;
  readonly store: MemoryStore;
  readonly engine: TestEngine;
  readonly callers: Callers;
  private readonly host: Host;
  private readonly attempts = new Map<string, Attempt>();

  constructor(private readonly plan: TestPlan) {
    this.clock = new Clock(plan.startedAt, plan.patienceMs);
    this.host = seededHost(this.clock, plan);
    const timeline = (this.timeline = new Timeline(this.clock.now, (name) => plan.tasks.has(name)));
    this.store = new MemoryStore(
      this.clock.now,
      {
        runEnded: timeline.runEnded.bind(timeline),
        taskRetrying: timeline.taskRetrying.bind(timeline),
        signalRefused: timeline.signalRefused.bind(timeline),
        taskProgressed: timeline.taskProgressed.bind(timeline),
        requestAnswered: timeline.requestAnswered.bind(timeline),
        callbackOpened: (callback) => this.callers.callbackOpened(callback),
        taskEnded: (task, status, output) => {
          this.takeAttempt(task.id)?.abort(ABORT_REASONS.leaseLost);
          timeline.taskEnded(task, status, output);
        },
      },
      plan.otherRuns,
    );
    this.engine = new TestEngine(this.store, plan.workflows, this.host, timeline);
    this.callers = new Callers(plan, this.clock, this.store, this.engine, timeline, seededHost(this.clock, plan));
  }

  /** Runs the test until nothing more can happen by its end. What the run has started goes on after the run. */
  async play(): Promise<void> {
    const { store, callers, plan } = this;
    for (const [name, { version }] of plan.workflows) store.deploy(name, version);
    store.start(plan.run);
    callers.begin();
    await this.playRounds();
    callers.askLastQueries();
  }

  private async playRounds(): Promise<void> {
    const { clock, store } = this;
    const { run, end } = this.plan;
    for (let jumps = 0; ;) {
      await this.playRound();
      const before = clock.now();
      const hasEnded = store.ending(run.id) !== undefined;
      if (!(await clock.advance(store.nextDueAt(), end, !hasEnded && end === Infinity))) return;
      this.callers.askPastQueries();
      if (clock.now() === before || ++jumps <= MAX_JUMPS) continue;
      if (hasEnded) return;
      if (end === Infinity) throw new Error(`The flow is still going after ${MAX_JUMPS} waits. Stop it with "until".`);
    }
  }

  /** Takes no virtual time. Alarms come before the store's timers, so a signal or cancel beats a timer of its time. */
  private async playRound(): Promise<void> {
    await this.engine.takeSteps();
    for (const ring of this.clock.takeDueAlarms()) {
      ring();
      await this.engine.takeSteps();
    }
    this.store.doDueWork();
    this.startAttempts();
  }

  private startAttempts(): void {
    const { tasks } = this.plan;
    const reporter: Reporter = {
      progress: (report) => this.store.saveProgress(report),
      outcome: (report) => {
        this.takeAttempt(report.id);
        this.store.reportTask(report);
      },
    };
    for (const lease of this.store.claimTasks([...tasks.keys()])) {
      const attempt = new Attempt(lease, tasks.get(lease.name)!, this.clock, this.host, reporter);
      this.attempts.set(lease.id, attempt);
      this.timeline.taskStarted(lease);
      void attempt.run();
    }
  }

  private takeAttempt(taskId: string): Attempt | undefined {
    const attempt = this.attempts.get(taskId);
    this.attempts.delete(taskId);
    return attempt;
  }
}
