import type { Host } from '#flowlang';
import type { Answer } from '#store';
import type { Clock } from './clock';
import type { TestEngine } from './engine';
import type { TestPlan } from './options';
import { Schedule } from './schedule';
import type { NewCallback } from './store/callbacks';
import type { MemoryStore } from './store/memory-store';
import type { Timeline } from './timeline';
import type { TestAnswer } from './types';

const toTestAnswer = (name: string, answer?: Answer): TestAnswer =>
  answer ? { name, [answer.ok ? 'result' : 'error']: JSON.parse(answer.payload) } : { name };

/** Plays those who talk to the run from outside: with signals, requests, queries, POSTs and a cancel. */
export class Callers {
  /** The places in the plan of the queries that are still to be asked. */
  private readonly dueQueries = new Schedule<number>();
  private readonly queryAnswers = new Map<number, Answer>();
  private callbacks = 0;

  /** `queryHost` draws other random numbers than the runs do, so that a query changes nothing. */
  constructor(
    private readonly plan: TestPlan,
    private readonly clock: Clock,
    private readonly store: MemoryStore,
    private readonly engine: TestEngine,
    private readonly timeline: Timeline,
    private readonly queryHost: Host,
  ) {}

  get responses(): TestAnswer[] {
    const { requests, run } = this.plan;
    return requests.map(({ name, key }) => toTestAnswer(name, this.store.answerTo(run.id, key)));
  }

  get answers(): TestAnswer[] {
    return this.plan.queries.map(({ name }, index) => toTestAnswer(name, this.queryAnswers.get(index)));
  }

  /** For a run that has been started, and has not begun yet. */
  begin(): void {
    const { clock, store } = this;
    const { run, signals, queries, cancel } = this.plan;
    for (const [afterMs, batch] of signals) {
      const send = () => batch.forEach((signal) => store.signal(signal));
      if (afterMs === 0) send();
      else clock.after(afterMs, send);
    }
    if (cancel) clock.after(cancel.afterMs, () => store.cancel(run.id, cancel.cascade));
    queries.forEach(({ afterMs = Infinity }, index) => this.dueQueries.add(clock.now() + afterMs, index));
  }

  callbackOpened({ runId, digest }: NewCallback): void {
    const { clock, plan } = this;
    const post = runId === plan.run.id ? plan.callbacks[this.callbacks++] : undefined;
    if (!post) return;
    clock.after(Math.max(plan.startedAt + post.afterMs - clock.now(), 0), () => {
      const outcome = this.store.postCallback(digest, post.payload);
      if (outcome !== 'taken') this.timeline.postRefused(runId, post.payload);
    });
  }

  /** A query sees all that happens at its instant, so it is asked once the clock has moved on and before anything else. */
  askPastQueries(): void {
    const now = this.clock.now();
    while (this.dueQueries.nextDueAt < now) this.askQueries(this.dueQueries.nextDueAt);
  }

  /** For a test in which nothing more happens. */
  askLastQueries(): void {
    const { dueQueries, plan } = this;
    let last = this.clock.now();
    while (dueQueries.nextDueAt < Infinity && dueQueries.nextDueAt <= plan.end) {
      this.askQueries((last = dueQueries.nextDueAt));
    }
    for (const index of dueQueries.takeDue(Infinity)) {
      if (plan.queries[index].afterMs === undefined) this.ask(index, plan.end < Infinity ? plan.end : last);
    }
  }

  private askQueries(at: number): void {
    for (const index of this.dueQueries.takeDue(at)) this.ask(index, at);
  }

  private ask(index: number, at: number): void {
    const { run, queries } = this.plan;
    const answer = this.engine.query(run.id, queries[index], { ...this.queryHost, now: () => at });
    this.queryAnswers.set(index, answer);
    this.timeline.queryAnswered(run.id, queries[index].name, answer, at);
  }
}
