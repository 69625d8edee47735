/** Plays a scenario on the four services and a real worker. Whenever they are idle, the database's clock jumps ahead. */
import { status } from '@grpc/grpc-js';
import { requestChannel } from '#common';
import { HandlerError, type TaskContext } from '#sdk';
import type { TestAnswer } from '#testing';
import { eventually } from '../support/eventually';
import { type Stack, startStack } from '../support/stack';
import { createDatabase } from '../support/database';
import { describeError, describeWait, HOUR, hoursOf, type Scenario, type Summary, work } from './scenario';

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
      (select min(due_at) from rhythm._deadlines), (select min(due_at) from rhythm._work where state = 'delayed'),
      (select min(due_at) from rhythm._deadlines)))::float8 as "dueAt"`;

/** In the form that `testFlow` gives. */
const answerOf = (name: string, call: Promise<unknown>): Promise<TestAnswer> =>
  call.then(
    (result) => ({ name, result }),
    (error) => {
      if (error instanceof HandlerError) return { name, error: describeError(error) };
      if (error.code !== status.FAILED_PRECONDITION) return { name };
      return { name, error: { type: 'FailedPrecondition', message: error.message } };
    },
  );

interface Alarm {
  at: number;
  /** The attempt that sleeps until then, if that is what it is for. */
  attempt?: string;
  ring(): unknown;
}

class Player {
  private readonly alarms = new Set<Alarm>();
  private readonly attempts: { id: string; at: number }[] = [];
  private readonly responses: Promise<TestAnswer>[] = [];
  /** The payloads that are due, by the place of their callbacks, which may not exist yet. */
  private readonly posts = new Map<number, unknown>();
  private startedAt = 0;
  /** Where the last jump led. Less than an hour passes between two. */
  private now = 0;

  constructor(private readonly stack: Stack) {}

  async play(scenario: Scenario): Promise<Summary> {
    const { source, workflows, signals = [], requests = [], queries = [], callbacks = [], cancel, timeout } = scenario;
    const { client } = this.stack;
    for (const [name, text] of Object.entries({ ...workflows, flow: source }))
      await client.deploy({ name, source: text });
    await this.stack.worker({ work: (args, context) => this.work(args, context) }, { concurrency: 1000 });

    // Signals that precede a run need one that starts later. Any other run takes the direct path if it can.
    const isScheduled = [...signals, ...requests].some(({ after }) => !after);
    this.startedAt = this.now = Date.now() + (isScheduled ? HOUR : 0);
    const run = await client.start('flow', 0, { id: 'test', timeout, runAt: isScheduled ? this.startedAt : undefined });
    const unlessEnded = (error) => expect(error.code).toBe(status.FAILED_PRECONDITION);
    for (const { name, payload, after } of signals)
      await this.at(after, () => run.signal(name, payload).catch(unlessEnded));
    for (const [index, request] of requests.entries()) await this.at(request.after, () => this.request(index, request));
    for (const [index, post] of callbacks.entries()) {
      if (post) await this.at(post.after, () => this.posts.set(index, post.payload ?? null));
    }
    const answers: TestAnswer[] = [];
    const asks = queries.map(({ name, args }, index) => async () => {
      answers[index] = await answerOf(name, run.query(name, args));
    });
    for (const [index, { after }] of queries.entries()) if (after) await this.at(after, asks[index]);
    if (cancel) {
      const ring = () => run.cancel({ cascade: cancel.cascade }).catch(unlessEnded);
      this.alarms.add({ at: this.startedAt + cancel.after, ring });
    }
    while (await this.jump());

    for (const [index, { after }] of queries.entries()) if (!after) await asks[index]();

    const responses = await Promise.all(requests.map(({ name }, index) => this.responseTo(index, name)));
    const summary: Summary = { ...(await this.summarize()), stream: await this.readStream(), responses, answers };
    if (!summary.runs.test.status) summary.waitingOn = (await run.state()).waitingOn.map(describeWait);
    return summary;
  }

  /** Without `after`, it acts at once. */
  private async at(after: number | undefined, ring: () => unknown): Promise<void> {
    if (after) this.alarms.add({ at: this.startedAt + after, ring });
    else await ring();
  }

  /** Waits until the request is recorded or refused. */
  private async request(index: number, { name, payload }: { name: string; payload?: unknown }): Promise<void> {
    const call = this.stack.client.handle('test').request(name, payload, { idempotencyKey: `${index}` });
    let isOver = false;
    this.responses[index] = answerOf(name, call).finally(() => (isOver = true));
    const sql = 'select from rhythm._signals where idempotency_key = $1';
    const isRecorded = async () => (await this.stack.database.query(sql, [requestChannel(`${index}`)])).length > 0;
    await eventually(async () => isOver || (await isRecorded()), { intervalMs: 2 });
  }

  private async responseTo(index: number, name: string): Promise<TestAnswer> {
    const sql = `select from rhythm._runs where id = 'test'
      and (finished_at is not null or exists (select from rhythm._answers where key = $1))`;
    const reasons = await this.stack.database.query(sql, [requestChannel(`${index}`)]);
    return reasons.length > 0 ? this.responses[index] : { name };
  }

  /** Makes one POST that is due and whose callback exists. False if there is none. */
  private async post(): Promise<boolean> {
    const sql = `select rhythm._post_callback(digest, $2) from (
      select digest from rhythm._callbacks where run_id = 'test' order by op offset $1 limit 1) callback`;
    for (const [index, payload] of this.posts) {
      const posted = await this.stack.database.query(sql, [index, JSON.stringify(payload)]);
      if (posted.length > 0) return this.posts.delete(index);
    }
    return false;
  }

  private work(args, context: TaskContext) {
    const { id, attempt, signal } = context;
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
    return work(args, { ...context, sleep });
  }

  /** Goes to whatever is due next. False if there is nothing. */
  private async jump(): Promise<boolean> {
    const { now, dueAt } = await this.idle();
    if (await this.post()) return true;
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

  private async readStream(): Promise<Summary['stream']> {
    const sql = `select * from rhythm._chunks where run_id = 'test' and not is_held order by last`;
    return (await this.stack.database.query(sql)).flatMap(({ op, attempt, data }) =>
      data.split('\n').map((json) => ({ value: JSON.parse(json), ...(op && { taskId: `test#${op}`, attempt }) })),
    );
  }

  private async summarize(): Promise<Pick<Summary, 'runs' | 'tasks'>> {
    const { query } = this.stack.database;
    const hour = (time) => (time === null ? undefined : hoursOf(Number(time) - this.startedAt));
    const ending = ({ finished_at, status, output }) =>
      finished_at && { ended: hour(finished_at), status, output: JSON.parse(output) };
    const summary: Pick<Summary, 'runs' | 'tasks'> = { runs: {}, tasks: {} };
    for (const run of await query(`select * from rhythm._runs where status <> 'pending'`)) {
      summary.runs[run.id] = {
        began: hour(run.started_at),
        logs: [],
        labels: (run.started_at && run.labels) ?? undefined,
        ...ending(run),
      };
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
