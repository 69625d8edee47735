// The conformance tasks on the TypeScript SDK. docs/worker-protocol.md says what each must do.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'rhythm-flow';

const [queue, slots, shutdownMs] = process.argv.slice(2);
const worker = new Worker({ queue, concurrency: Number(slots), retry: { maximumAttempts: 2, initialInterval: '1ms' } });

function fail({ type, message, details, nonRetryable, until = Infinity }, { attempt }) {
  if (attempt >= until) return attempt;
  throw Object.assign(new Error(message), { type, details: details ?? { attempt }, nonRetryable });
}

async function hold({ gate }, { id, attempt, signal }) {
  console.log(`started ${id} ${attempt}`);
  while (!existsSync(gate) && !signal.aborted) await sleep(10);
  console.log(`${signal.aborted ? 'aborted' : 'finished'} ${id} ${attempt}`);
  signal.throwIfAborted();
  return attempt;
}

async function write({ before, gate, after = [], fails = 0 }, context) {
  const { attempt, emit, checkpoint, lastCheckpoint = null } = context;
  before.forEach((chunk) => emit(chunk));
  await checkpoint({ attempt });
  if (gate) await hold({ gate }, context);
  after.forEach((chunk) => emit(chunk));
  if (attempt <= fails) throw new Error('Once more.');
  return lastCheckpoint;
}

function flood({ text, length, count }, { emit }) {
  for (let n = 0; n < count; n++) emit(text.repeat(length));
}

worker.task('echo', (inputs) => inputs);
worker.task('context', (_, { id, name, attempt, workflowId = null }) => ({ id, name, attempt, workflowId }));
worker.task('sign', (names) => [...names, 'typescript']);
worker.task('repeat', ({ text, count }) => text.repeat(count));
worker.task('unencodable', () => ({ ratio: NaN }));
worker.task('fail', fail);
worker.task('fail-thrice', fail, { retry: { maximumAttempts: 3, initialInterval: '1ms' } });
worker.task('hold', hold);
worker.task('write', write);
worker.task('flood', flood);

process.on('SIGTERM', () => worker.stop({ timeout: Number(shutdownMs) }));
await worker.start();
