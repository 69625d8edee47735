import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../support/eventually';
import { Cluster } from './cluster';
import { type Fault, Nemesis } from './faults';
import { FLOWS } from './flows';
import { CRON_NAME, type History, type Order, readLeftovers, readTables } from './history';
import { breakFencing } from './sabotage';
import { planOrders, play } from './workload';

export interface ChaosOptions {
  seed: string;
  runs: number;
  faults: Fault[];
  /** The least time between two faults. */
  gapMs?: number;
  /** Shows that the checker can fail. */
  brokenFencing?: boolean;
  onProgress?(line: string): void;
}

export interface ChaosResult {
  history: History;
  /** Statements that committed, and whose reply a proxy then lost. */
  lostReplies: number;
  logs: string;
}

const MOST_IN_FLIGHT = 1000;
/** With no run ending for this long, the rest count as stuck, and the checker names them. */
const PATIENCE_MS = 45_000;

/** What does not come about in time is for the checker to report. */
const settle = (done: () => Promise<boolean>) => eventually(done, { timeoutMs: 20_000 }).catch(() => {});

async function drive(cluster: Cluster, options: ChaosOptions): Promise<History> {
  const { seed, runs, faults, gapMs = 1000, onProgress } = options;
  const [client] = cluster.clients;
  if (options.brokenFencing) await breakFencing(cluster.query);
  for (const flow of FLOWS) await client.deploy(flow);
  await client.cron.put({
    name: CRON_NAME,
    pattern: '* * * * * *',
    overlap: 'allow',
    missed: 'all',
    workflow: 'chain',
    inputs: { from: 0, length: 1 },
  });
  const from = Date.now();

  const orders = planOrders(seed, runs);
  const nemesis = new Nemesis(cluster);
  let [started, ended, lastEnd] = [0, 0, Date.now()];
  const untilInFlight = async (most: number) => {
    while (started - ended > most && Date.now() - lastEnd < PATIENCE_MS) await sleep(20);
  };

  // Each round has one fault in its middle, and its share of the runs in ten parts around it.
  const rounds = Math.max(faults.length, 1);
  for (let part = 1; part <= 10 * rounds; part++) {
    await untilInFlight(MOST_IN_FLIGHT);
    for (; started < Math.floor((runs * part) / (10 * rounds)); started++) {
      void play(orders[started], cluster.clients[started % 2], seed).then(() => {
        ended++;
        lastEnd = Date.now();
      });
    }
    await sleep(gapMs / 10);
    const fault = part % 10 === 5 ? faults[(part - 5) / 10] : undefined;
    if (!fault) continue;
    await nemesis.inject(fault);
    onProgress?.(`fault ${(part + 5) / 10}: ${fault.action} ${fault.target}; ${ended} of ${started} runs ended`);
  }
  await nemesis.healed();
  const until = Date.now();
  lastEnd = until;
  await untilInFlight(0);

  await settle(async () => (await client.cron.list())[0].nextAt!.getTime() > until);
  await client.cron.delete(CRON_NAME);
  return { ...(await recordHistory(cluster, orders)), cron: { from, until } };
}

/** Waits for the work that is left, and collects what everyone saw. */
export async function recordHistory(cluster: Cluster, orders: Order[]): Promise<History> {
  await settle(async () => Object.keys(await readLeftovers(cluster.query)).length === 0);
  for (const member of cluster.members) await cluster.examine(member);
  return {
    ...(await readTables(cluster.query)),
    // Copies, since closing the clients fails the calls that are still open.
    orders: orders.map((order) => ({ ...order })),
    deliveries: cluster.readDeliveries(),
    deaths: cluster.deaths,
  };
}

/** The seed fixes the runs and the faults. How they interleave is up to the machine. */
export async function runChaos(options: ChaosOptions): Promise<ChaosResult> {
  const cluster = new Cluster();
  try {
    await cluster.start();
    return {
      history: await drive(cluster, options),
      lostReplies: cluster.members.reduce((sum, { uplink }) => sum + uplink.dropped, 0),
      logs: cluster.members.map(({ process }) => process.logs).join(''),
    };
  } finally {
    await cluster.close();
  }
}
