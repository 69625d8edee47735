/** One round for one engine, in a process of its own: `measure.mjs ENGINE`, with DATABASE_URL. Prints a JSON line. */
import { sustain, time } from './lib/load.mjs';
import { cpuMeter, difference } from './lib/processes.mjs';

const IN_FLIGHT = 500;
const SIZE = 2000;

const url = process.env.DATABASE_URL;
const engine = await (await import(`./engines/${process.argv[2]}.mjs`)).open(url);
const cpu = engine.pids && (await cpuMeter(engine.pids(), url));

await sustain(engine.chain, { inFlight: IN_FLIGHT, seconds: 2 });
const before = cpu?.();
const loaded = await sustain(engine.chain, { inFlight: IN_FLIGHT, seconds: 10 });
const cpuMsPerWorkflow = cpu && difference(cpu(), before, loaded.count);
const idle = await sustain(engine.chain, { inFlight: 1, seconds: 5, most: 300 });
const figures = {
  perSecond: loaded.perSecond,
  loadedP99: loaded.p99,
  latency: idle.p50,
  idleP99: idle.p99,
  fanout: await time(engine.fanout, SIZE),
  sequence: await time(engine.chain, SIZE),
  branches: engine.branches && (await time(engine.branches, SIZE)),
  cpuMsPerWorkflow,
};
await engine.close();
console.log(JSON.stringify(figures));
process.exit();
