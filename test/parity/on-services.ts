/** Plays a scenario on the four services and a real worker. Whenever they are idle, the database's clock jumps ahead. */
import { status } from '@grpc/grpc-js';
import type { TaskContext } from '#sdk';
import { eventually } from '../support/eventually';
import { type Stack, startStack } from '../support/stack';
import { createDatabase } from '../support/database';
import { describeWait, HOUR, hoursOf, type Scenario, type Summary, work } from './scenario';

const MOVABLE_CLOCK = `
  create table clock as select interval '0' as ahead;
  create or replace function rhythm._now() returns timestamptz language sql volatile
  as $$ select date_trunc('milliseconds', clock_timestamp() + ahead) from public.clock $$`;

/** Leases move along. The event for no run makes the engine read the new time before it takes another step. */
const jumpSql = (ms: number) => `
  update clock set ahead = ahead + rhythm._span(${ms});
  update rhythm._work set due_at = due_at + rhythm._span(${ms}) where state = 'leased';
  insert into rhythm._events (run_id, kind, at, available_at) values ('no run', 'wake', rhythm._now(), rhythm._now());
  notify rhythm_events; notify rhythm_due`;

/** A worker-host times tasks out in real time, so the clock waits for an attempt that has a timeout. */
const STATE = `
  select rhythm._ms(rhythm._now())::float8 as now,
    exists (select from rhythm._events)
      or exists (select from rhythm._work where name = 'work'
        and (state = 'ready' or state = 'leased' and options ? 'timeoutMs')) as "isBusy",
    array(select id || ' ' || attempts from rhythm._work where state = 'leased') as leased,
    rhythm._ms(least((select min(due_at) from rhythm._timers), (select min(expires_at) from rhythm._rate_uses),
      (select min(due_at) from rhythm._work where state = 'delayed'),
      (select min(due_at) from rhythm._deadlines)))::float8 as "dueAt"`;

interface Alarm {
  at: number;
  /** The attempt that sleeps until then, if that is what it is for. */
  attempt?: string;
  ring(): unknown;
}

class Player {
  private readonly alarms = new Set<Alarm>();
  private readonly attempts: { id: string; at: number }[] = [];
  private startedAt = 0;
  /** Where the last jump led. Less than an hour passes between two. */
  private now = 0;

  constructor(private readonly stack: Stack) {}

  async play({ source, workflows, signals = [], cancel, timeout }: Scenario): Promise<Summary> {
    const { client } = this.stack;
    for (const [name, text] of Object.entries({ ...workflows, flow: source }))
      await client.deploy({ name, source: text });
    await this.stack.worker({ work: (args, context) => this.work(args, context) }, { concurrency: 1000 });

    // Signals that precede a run need one that starts later. Any other run takes the direct path if it can.
    const isScheduled = signals.some(({ after }) => !after);
    this.startedAt = this.now = Date.now() + (isScheduled ? HOUR : 0);
    const run = await client.start('flow', 0, { id: 'test', timeout, runAt: isScheduled ? this.startedAt : undefined });
    const unlessEnded = (error) => expect(error.code).toBe(status.FAILED_PRECONDITION);
    for (const { name, payload, after } of signals) {
      const ring = () => run.signal(name, payload).catch(unlessEnded);
      if (after) this.alarms.add({ at: this.startedAt + after, ring });
      else await ring();
    }
    if (cancel) {
      const ring = () => run.cancel({ cascade: cancel.cascade }).catch(unlessEnded);
      this.alarms.add({ at: this.startedAt + cancel.after, ring });
    }
    while (await this.jump());

    const summary = await this.summarize();
    if (!summary.runs.test.status) summary.waitingOn = (await run.state()).waitingOn.map(describeWait);
    return summary;
  }

  private work(args, { id, attempt, signal }: TaskContext) {
    this.attempts.push({ id, at: this.now });
    const sleep = (ms) =>
      new Promise<void>((ring, reject) => {
        const alarm = { at: this.now + ms, attempt: `${id} ${attempt}`, ring };
        this.alarms.add(alarm);
        signal.addEventListener('abort', () => {
          this.alarms.delete(alarm);
          reject(signal.reason);
        });
      });
    return work(args, { attempt, sleep });
  }

  /** Goes to whatever is due next. False if there is nothing. */
  private async jump(): Promise<boolean> {
    const { now, dueAt } = await this.idle();
    const [alarm] = [...this.alarms].sort((a, b) => a.at - b.at);
    const next = Math.min(alarm?.at ?? Infinity, dueAt ?? Infinity);
    if (next === Infinity) return false;
    this.now = next;
    await this.stack.database.query(jumpSql(Math.max(next - now, 0)));
    if (next === alarm?.at) {
      await this.idle();
      this.alarms.delete(alarm);
      await alarm.ring();
    }
    return true;
  }

  /** Waits until nothing is due or queued, and every leased task sleeps. */
  private idle() {
    const check = async () => {
      const [state] = await this.stack.database.query(STATE);
      const sleeping = new Set([...this.alarms].map(({ attempt }) => attempt));
      const isDue = state.dueAt !== null && state.dueAt <= state.now;
      return !state.isBusy && !isDue && state.leased.every((attempt) => sleeping.has(attempt)) && state;
    };
    return eventually(check, { intervalMs: 2 });
  }

  private async summarize(): Promise<Summary> {
    const { query } = this.stack.database;
    const hour = (time) => (time === null ? undefined : hoursOf(Number(time) - this.startedAt));
    const ending = ({ finished_at, status, output }) =>
      finished_at && { ended: hour(finished_at), status, output: JSON.parse(output) };
    const summary: Summary = { runs: {}, tasks: {} };
    for (const run of await query(`select * from rhythm._runs where status <> 'pending'`)) {
      summary.runs[run.id] = { began: hour(run.started_at), logs: [], ...ending(run) };
    }
    for (const log of await query(`select * from rhythm._timeline where kind = 'log' order by seq`)) {
      summary.runs[log.run_id].logs.push(`${hour(log.at)}: ${JSON.parse(log.data).message}`);
    }
    for (const task of await query('select * from rhythm._tasks')) {
      summary.tasks[task.id] = {
        attempts: [],
        ...ending(task),
        ...(task.status === 'cancelled' && { output: undefined }),
      };
    }
    for (const { id, at } of this.attempts) (summary.tasks[id] ??= { attempts: [] }).attempts.push(hour(at)!);
    return summary;
  }
}

export async function playOnServices(scenario: Scenario): Promise<Summary> {
  const database = await createDatabase();
  try {
    await database.query(MOVABLE_CLOCK);
    const stack = await startStack({ database });
    return await new Player(stack).play(scenario).finally(() => stack.close());
  } finally {
    await database.drop();
  }
}
