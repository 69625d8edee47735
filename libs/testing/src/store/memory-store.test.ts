/**
 * Records what a test asks of the store in memory, repeats it on Postgres at the same virtual times, and requires the
 * same results. Unlike the services, this is exact when many things happen at one instant.
 */
import { fromStored } from '#step';
import {
  bufferedSignals,
  claimTasks,
  commitSteps,
  Connection,
  deploy,
  doChore,
  dropEvents,
  eventsUpTo,
  hasConsumedSignal,
  parseConnectionString,
  readAgenda,
  readAnswers,
  readRuns,
  readSnapshot,
  readStreams,
  refuseLateRequest,
  reportTasks,
  saveProgress,
  signalAll,
  startAll,
  type Step,
  stopExecution,
} from '#store';
import { seeds } from '../../../../test/language/support/random';
import { randomScenario } from '../../../../test/parity/random-scenario';
import { optionsOf, type Scenario } from '../../../../test/parity/scenario';
import { SCENARIOS } from '../../../../test/parity/scenarios';
import { createDatabase, type TestDatabase } from '../../../../test/support/database';
import { freezeClock } from '../../../../test/support/frozen-clock';
import { testFlow } from '..';
import { MemoryStore } from './memory-store';

const TABLES = `runs states snapshots work tasks events timers signals joins timeline slots rate_uses latest definitions
  answers callbacks chunks checkpoints deadlines`;

let database: TestDatabase;
let connection: Connection;
const query = async (text: string, values?: unknown[]) => (await connection.query(text, values)).rows;

beforeAll(async () => {
  database = await createDatabase();
  connection = await Connection.open(parseConnectionString(database.url), 'rhythm-test');
  await freezeClock(database);
});
afterAll(async () => {
  await connection.close();
  await database.drop();
});

/** Each method of the store, on Postgres. It is given what memory returned, and then the call's arguments. */
class Replay {
  /** The two stores number things differently. These map memory's numbers to those of Postgres. */
  private readonly eventSeqs = new Map<number, number>();
  private readonly signalSeqs = new Map([[0, 0]]);
  private readonly tokens = new Map<number, number>();
  private readonly versions = new Map<string, number>();
  private readonly db = database.db;

  deploy(_, name, version) {
    return deploy(this.db, { name, version, language: 'flow', source: '', metadata: '{}', program: '' });
  }

  start(_, start) {
    return startAll(this.db, [start]);
  }

  async signal(_, signal) {
    const { workflowId: runId, name, idempotencyKey: key, payload } = signal;
    const [{ outcome }] = await signalAll(this.db, [signal]);
    if (outcome === 'finished' && key) await refuseLateRequest(this.db, { runId, name, key, payload });
  }

  async answerTo(answer, runId, key) {
    const [stored] = await readAnswers(this.db, [{ runId, key }]);
    const parsed = (one) => one && { ok: one.ok, payload: JSON.parse(one.payload) };
    expect(parsed(answer)).toEqual(parsed(stored));
  }

  async postCallback(outcome, digest, payload) {
    expect(await query('select rhythm._post_callback($1, $2) as outcome', [digest, payload])).toEqual([{ outcome }]);
  }

  async labelsOf(labels, id) {
    expect(await query('select labels from rhythm._runs where id = $1', [id])).toEqual([{ labels }]);
  }

  async streamOf(chunks, id) {
    const [page] = await readStreams(this.db, [{ id, position: 0 }]);
    expect(chunks).toEqual(page!.stored.flatMap(({ values }) => values));
  }

  async lastStateOf({ pieces }, id) {
    expect(pieces).toEqual((await readSnapshot(this.db, id))?.pieces ?? []);
  }

  cancel(_, id, cascade) {
    return stopExecution(this.db, { id, cascade, terminate: false, reason: '' });
  }

  async ending(ending, id) {
    const sql = `select status, output, rhythm._ms(finished_at)::float8 as at from rhythm._runs
      where id = $1 and finished_at is not null`;
    const parsed = (row) => row && { ...row, output: JSON.parse(row.output) };
    expect(parsed(ending)).toEqual(parsed((await query(sql, [id]))[0]));
  }

  async runsWithEvents(ids) {
    const stored = await query('select distinct run_id from rhythm._events');
    expect(ids.sort()).toEqual(stored.map(({ run_id }) => run_id).sort());
  }

  async eventsOf(events, runId) {
    const stored = await eventsUpTo(this.db, runId, Number.MAX_SAFE_INTEGER);
    expect(this.withSeqsOf(stored, events, this.eventSeqs)).toEqual(stored);
  }

  dropEvents(_, runId) {
    return dropEvents(this.db, [runId]);
  }

  async loadRun(run, id) {
    const stored = (await readRuns(this.db, [{ id, knownVersion: undefined, mostBytes: 2 ** 30 }]))[0]?.run;
    if (!run || !stored) return expect(run).toBe(stored);
    this.versions.set(id, stored.version);
    const cancelSeq = run.cancelSeq && this.eventSeqs.get(run.cancelSeq);
    // Postgres keeps a small base apart from the other pieces.
    const comparable = (one) => ({ ...fromStored(one), snapshot: one.snapshot !== null, hasStoredPieces: undefined });
    expect(comparable({ ...run, version: stored.version, cancelSeq })).toEqual(comparable(stored));
  }

  async bufferedSignals(signals, wanted) {
    const [stored] = await bufferedSignals(this.db, [{ ...wanted, afterSeq: this.signalSeqs.get(wanted.afterSeq) }]);
    expect(stored).toMatchObject(this.withSeqsOf(stored, signals, this.signalSeqs));
  }

  async hasConsumed(answer, runId, name) {
    expect(answer).toBe(await hasConsumedSignal(this.db, runId, name));
  }

  async commit(_, step: Step) {
    step.version = this.versions.get(step.id)!;
    for (const event of step.events) event.seq = this.eventSeqs.get(event.seq)!;
    for (const signal of step.effects?.consumed ?? []) signal.seq = this.signalSeqs.get(signal.seq)!;
    expect((await commitSteps(this.db, [step])).conflicts.size).toBe(0);
  }

  async claimTasks(leases, names) {
    const claim = { session: 0, queue: 'default', names, count: 1000 };
    const { leases: stored } = await claimTasks(this.db, [claim], 0, 1000);
    const comparable = (lease) => ({ ...lease, token: undefined, options: JSON.parse(lease.options) });
    expect(leases.map(comparable)).toEqual(stored.map(comparable));
    leases.forEach(({ token }, index) => this.tokens.set(token, stored[index].token));
  }

  reportTask(_, report) {
    return reportTasks(this.db, [{ ...report, token: this.tokens.get(report.token) }]);
  }

  saveProgress(_, report) {
    return saveProgress(this.db, [{ ...report, token: this.tokens.get(report.token) }]);
  }

  async nextDueAt(dueAt) {
    const { now, backlog, timers, tasks, rates } = await readAgenda(this.db, 1);
    const throttled = await query(`select from rhythm._work where state in ('ready', 'throttled')
      group by rate_key, queue, name having bool_and(state = 'throttled')`);
    const times = [backlog > 0 ? now : timers, tasks, throttled.length > 0 ? rates : null];
    expect(dueAt).toBe(Math.min(...times.filter((time) => time !== null)));
  }

  async doDueWork() {
    for (const chore of ['timers', 'tasks', 'rates'] as const) await doChore(this.db, chore, 1000);
  }

  private withSeqsOf(stored, items, seqs: Map<number, number>) {
    items.forEach(({ seq }, index) => seqs.set(seq, stored[index]?.seq));
    return items.map((item) => ({ ...item, seq: seqs.get(item.seq) }));
  }
}

/** Copies the calls, as the test goes on to change some of their values. */
async function record(scenario: Scenario) {
  const calls: { method: string; at: number; args: unknown[]; result: unknown }[] = [];
  for (const method of Object.getOwnPropertyNames(Replay.prototype)) {
    const original = MemoryStore.prototype[method];
    if (method === 'constructor' || !original) continue;
    jest.spyOn(MemoryStore.prototype, method as never).mockImplementation(function (this: MemoryStore, ...args) {
      const result = original.apply(this, args);
      calls.push(structuredClone({ method, at: this.now(), args, result }));
      return result;
    } as never);
  }
  const { timeline } = await testFlow(optionsOf(scenario)).finally(() => jest.restoreAllMocks());
  return { calls, timeline };
}

async function expectSameOnPostgres(scenario: Scenario) {
  const { calls, timeline } = await record(scenario);
  await query(TABLES.replace(/\w+/g, 'delete from rhythm._$&;'));
  const replay = new Replay();
  let time: number | undefined;
  for (const { method, at, args, result } of calls) {
    if (at !== time) await query('update clock set ms = $1', [(time = at)]);
    await replay[method](result, ...args);
  }

  const isEnding = ({ kind, event }) => /task|workflow/.test(kind) && /completed|failed|cancelled/.test(event);
  const endings = timeline.filter(isEnding).map(({ id, runId, event, at }) => `${id ?? runId} ${event} at ${at}`);
  const stored = await query(
    `select format('%s %s at %s', id, status, rhythm._ms(finished_at) - $1) as ending from (
      select id, status, finished_at from rhythm._runs union all select id, status, finished_at from rhythm._tasks) ended
    where finished_at is not null`,
    [calls[0].at],
  );
  expect(endings.sort()).toEqual(stored.map(({ ending }) => ending).sort());
}

describe('the store in memory does as Postgres does', () => {
  test.each(Object.entries(SCENARIOS))('when %s', (_, { expected, ...scenario }) => expectSameOnPostgres(scenario));

  test.each(seeds(40))('on random flows, seed %d', (seed) =>
    expectSameOnPostgres(randomScenario(seed, { ties: true })),
  );
});
