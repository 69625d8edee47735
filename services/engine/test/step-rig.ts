/** Steps on a real database whose clock stands still. Nothing runs by itself: each test decides what a step is given. */
import { Registry } from 'prom-client';
import { DEFAULT_LIMITS } from '#common';
import { compile } from '#flowlang';
import { createLogger, loadConfig } from '#service';
import {
  claimTasks,
  deploy,
  getExecution,
  reportTasks,
  signalAll,
  type SignalQuery,
  startAll,
  stopExecution,
} from '#store';
import { createDatabase, type TestDatabase } from '../../../test/support/database';
import { freezeClock } from '../../../test/support/frozen-clock';
import { Committer } from '../src/committer';
import { Hosts } from '../src/hosts';
import { createMetrics } from '../src/metrics';
import { Programs } from '../src/programs';
import { createStepContext } from '../src/step-context';
import { Stepper } from '../src/stepper';

export let database: TestDatabase;
let time = Date.UTC(2030, 0);
let runs = 0;
export const logs: object[] = [];

beforeAll(async () => {
  database = await createDatabase();
  await freezeClock(database, time);
});
afterAll(() => database.drop());

export const pass = (ms: number) => database.query('update clock set ms = $1', [(time += ms)]);

/** Each has a cache of its own. `beforeCommit` runs between a step's reads and its commit. */
export function newEngine(
  beforeCommit: () => unknown = () => {},
  beforeReadingSignals: (query: SignalQuery) => unknown = () => {},
): Stepper {
  const { db, url } = database;
  const clock = { now: () => time, hasPassed() {}, observe() {} };
  const metrics = createMetrics(new Registry());
  const logger = createLogger(loadConfig({ DATABASE_URL: url }), { write: (line) => logs.push(JSON.parse(line)) });
  const committer = new Committer(db, clock, new Hosts(), metrics, logger);
  const stepContext = createStepContext(db, clock, DEFAULT_LIMITS);
  const { bufferedSignals } = stepContext.reader;
  stepContext.reader.bufferedSignals = async (query) => (await beforeReadingSignals(query), bufferedSignals(query));
  return new Stepper({
    db,
    stepContext,
    programs: new Programs(db),
    committer: { commit: async (step) => (await beforeCommit(), committer.commit(step)) },
    metrics,
    logger,
    tracer: undefined,
    isOnlyEngine: () => true,
  });
}

/** Deploys the source. The run's id is also its workflow's name and its queue. */
export async function deployed(source: string) {
  const { db } = database;
  const id = `run-${++runs}`;
  const { version, program } = compile({ name: id, source }, DEFAULT_LIMITS);
  await deploy(db, { name: id, version, program: program!, language: 'flow', source, metadata: '{}' });
  const engine = newEngine();
  const run = {
    id,
    events: async () =>
      (await database.query('select * from rhythm._events where run_id = $1 order by seq', [id])).map((event) => ({
        kind: 'event',
        event,
      })),
    /** By default with all of the run's events, on its first engine. */
    step: async (inputs?, on = engine, onBusy = () => {}) => on.step(id, inputs ?? (await run.events()), onBusy),
    lease: async (name: string) =>
      (await claimTasks(db, [{ session: 1, queue: id, names: [name], count: 1 }], 1, 1e6)).leases[0],
    /** A task's success for the direct path. */
    result: async (name: string) => ({ kind: 'result', item: { ...(await run.lease(name)), output: `"${name}"` } }),
    /** A task's outcome through the queue. */
    async report(name: string, outcome = 'completed') {
      const output = outcome === 'completed' ? `"${name}"` : `{"type":"Down","message":"${name}"}`;
      await reportTasks(db, [{ ...(await run.lease(name)), outcome, output }]);
    },
    signal: async (name: string, payload: unknown = name) =>
      (await signalAll(db, [{ workflowId: id, name, payload: JSON.stringify(payload) }]))[0].outcome,
    /** Takes steps until the run has no events. */
    async catchUp() {
      for (let steps = 0; (await run.events()).length > 0; steps++) {
        expect(steps).toBeLessThan(50);
        await run.step();
      }
    },
    cancel: () => stopExecution(db, { id, terminate: false, cascade: false, reason: '' }),
    execution: async () => (await getExecution(db, id))!,
    output: async () => JSON.parse((await run.execution()).output ?? '"unfinished"'),
    tasks: async () => {
      const open = await database.query('select name, inputs from rhythm._work where run_id = $1 order by op', [id]);
      return open.map(({ name, inputs }) => `${name} ${inputs}`);
    },
  };
  return run;
}

/** A run that has taken its first step. */
export async function begun(source: string, options = {}) {
  const run = await deployed(source);
  await startAll(database.db, [{ id: run.id, name: run.id, queue: run.id, inputs: '{}', options }]);
  expect(await run.step()).toBe('committed');
  return run;
}
