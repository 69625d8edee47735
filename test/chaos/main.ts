import { randomInt } from 'node:crypto';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { check } from './checker';
import { planFaults } from './faults';
import { runChaos } from './run';

const SHOWN = 20;

function usage(problem: string): never {
  console.error(`${problem}\nUsage: make chaos [RUNS=5000] [FAULTS=60] [SEED=any] [BREAK=fencing]`);
  process.exit(2);
}

function count(name: string, fallback: number): number {
  const text = process.env[name] || String(fallback);
  return /^\d+$/.test(text) ? Number(text) : usage(`${name} must be a whole number.`);
}

function tally(words: string[]): string {
  const kinds = [...new Set(words)].sort();
  return kinds.map((kind) => `${words.filter((word) => word === kind).length} ${kind}`).join(', ');
}

async function main(): Promise<number> {
  const { SEED, BREAK } = process.env;
  if (BREAK && BREAK !== 'fencing') usage('BREAK can only be "fencing".');
  const options = { seed: SEED || String(randomInt(1e6)), runs: count('RUNS', 5000), faults: count('FAULTS', 60) };
  console.log(
    `make chaos RUNS=${options.runs} FAULTS=${options.faults} SEED=${options.seed}${BREAK ? ' BREAK=fencing' : ''}`,
  );
  const faults = planFaults(options.seed, options.faults);
  const began = Date.now();
  const { history, lostReplies, logs } = await runChaos({
    ...options,
    faults,
    brokenFencing: Boolean(BREAK),
    onProgress: console.error,
  });
  const violations = check(history);

  const { orders, executions, deliveries, signals } = history;
  const tasks = executions.filter(({ type }) => type === 'task');
  const repeated = new Set(deliveries.filter(({ attempt, args }) => attempt > 1 && !args.failures).map(({ id }) => id));
  console.log(`Time:        ${Math.round((Date.now() - began) / 1000)} s`);
  console.log(`Runs:        ${orders.filter(({ acknowledged }) => acknowledged).length} acknowledged`);
  console.log(`Executions:  ${executions.length - tasks.length} workflows, ${tasks.length} tasks`);
  console.log(`Redelivered: ${repeated.size} tasks`);
  console.log(`Signals:     ${signals.length}`);
  console.log(`Faults:      ${tally(faults.map(({ action }) => action))}`);
  console.log(`Commits whose reply was lost: ${lostReplies}`);
  console.log(`Violations:  ${tally(violations.map(({ rule }) => `of ${rule}`)) || 'none'}`);
  if (violations.length === 0) return 0;

  for (const { rule, detail } of violations.slice(0, SHOWN)) console.log(`  ${rule}: ${detail}`);
  const folder = mkdtempSync(join(tmpdir(), 'rhythm-chaos-failure-'));
  writeFileSync(join(folder, 'history.json'), JSON.stringify({ violations, ...history }));
  writeFileSync(join(folder, 'services.log'), logs);
  console.log(`The history and the logs are in ${folder}.`);
  return 1;
}

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
void main().then((status) => process.exit(status));
