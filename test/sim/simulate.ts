import { limitBatches } from '#store';
import { readLeftovers } from '../chaos/history';
import type { Evidence } from './evidence';
import { Cluster } from './cluster';
import type { History } from './history';
import { BUSY_MS, makePlan, START_MS } from './plan';
import { readTables } from './tables';
import { Workload } from './workload';
import { Database } from './world/database';
import { Dice } from './world/dice';
import type { Postgres } from './world/postgres';
import { Process, Scheduler } from './world/scheduler';

const LOOK_EVERY_MS = 1000;
/** How long after the last fault all must have ended: several leases, and a flow that takes one task at a time. */
const PATIENCE_MS = 180_000;

const UNFINISHED = `select id from rhythm._runs where finished_at is null union select run_id from rhythm._work
  union select run_id from rhythm._events union select name from rhythm._crons order by 1`;

export interface Simulation {
  evidence: Evidence;
  /** The same for the same seed. */
  digest: number;
  statements: number;
  simulatedMs: number;
}

/** Runs one seed: its workload under its faults, and then without faults until all has ended. */
export async function simulate(postgres: Postgres, seed: number, trace?: (line: string) => void): Promise<Simulation> {
  const dice = new Dice(Math.imul(seed, 0x2c1b3c6d));
  const plan = makePlan(dice.fork());
  const history: History = {
    plan,
    deliveries: [],
    acknowledgements: [],
    outputs: [],
    requests: [],
    queries: [],
    readings: [],
    posts: [],
    stopped: new Set(),
    releases: new Map(),
    errors: [],
    stuck: [],
  };
  trace?.(JSON.stringify(plan));
  await postgres.reset(dice.fraction());
  limitBatches(plan.batchLimit);
  const scheduler = new Scheduler(dice.fork(), trace);
  const database = new Database(scheduler, postgres, plan.losesNotifications);
  const cluster = new Cluster(plan, database, history);
  const client = new Process('client');
  let workload: Workload;
  scheduler.schedule(100, client, () => (workload = new Workload(dice.fork(), history)));

  let isOver = false;
  let calmSince = 0;
  const look = async () => {
    if (cluster.faultsLeft > 0) calmSince = scheduler.now;
    else {
      const unfinished = (await postgres.query(UNFINISHED)).map(({ id }) => id);
      const handlers = history.deliveries
        .filter(({ worker }) => worker?.isAlive)
        .map(({ id }) => `the handler of ${id}`);
      const { awaited, running } = workload.scripts;
      history.stuck = [...new Set([...unfinished, ...awaited, ...handlers])];
      if (running > 0) history.stuck.push(`${running} requests`);
      else if (unfinished.length > 0) scheduler.schedule(0, client, () => workload.tidyUp(new Set(unfinished)));
      isOver = history.stuck.length === 0 || scheduler.now > calmSince + PATIENCE_MS;
    }
    scheduler.schedule(scheduler.now + LOOK_EVERY_MS, undefined, look);
  };
  scheduler.schedule(START_MS + BUSY_MS, undefined, look);
  await scheduler.run(() => isOver);

  history.errors.push(...scheduler.crashes);
  const evidence = {
    ...history,
    ...(await readTables(postgres.query)),
    leftovers: await readLeftovers(postgres.query),
  };
  return { evidence, digest: scheduler.digest, statements: database.statements, simulatedMs: scheduler.now };
}
