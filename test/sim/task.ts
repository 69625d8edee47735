import type { TaskContext } from '#sdk';
import { isOutage, openDatabase, postCallback } from '#store';
import type { Checkpoint, Delivery, History, Post, TaskArgs } from './history';
import { DATABASE_URL } from './world/database';
import { here, now, sleep } from './world/scheduler';

/** As an outside system would, later and without a repeat if the answer is lost. */
async function post({ salt, url }: TaskArgs, afterMs: number, history: History): Promise<void> {
  await sleep(afterMs);
  const db = await openDatabase({ url: DATABASE_URL }).catch(() => undefined);
  if (!db) return;
  const sent: Post = { salt, payload: history.posts.length, sentAt: now(), at: Infinity };
  history.posts.push(sent);
  try {
    sent.outcome = await postCallback(db, url!.split('/').at(-1)!, String(sent.payload));
    sent.at = now();
  } catch (error) {
    if (!isOutage(error)) throw error;
  } finally {
    await db.end();
  }
}

function pass(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    setTimeout(resolve, ms);
    signal?.addEventListener('abort', () => reject(signal.reason));
  });
}

/** An attempt that is meant to fail does only one of the steps. */
async function takeSteps(delivery: Delivery, context: TaskContext, willFail: boolean): Promise<void> {
  const { args, nonce } = delivery;
  for (let step = (delivery.resumed?.step ?? 0) + 1; step <= (args.steps ?? 1); step++) {
    for (let i = 0; i < (args.chunks ?? 0); i++) context.emit({ nonce, index: delivery.emitted++ });
    if (args.ms) await pass(args.ms, args.ignoresAbort ? undefined : context.signal);
    if (args.checkpoints) {
      await context.checkpoint({ salt: args.salt, step } satisfies Checkpoint);
      delivery.savedStep = step;
    }
    if (willFail) return;
  }
}

/** The one task. It does as its arguments say, and returns what names this very delivery. */
export async function work(args: TaskArgs, context: TaskContext, history: History): Promise<object> {
  const { id, attempt } = context;
  const resumed = context.lastCheckpoint as Checkpoint | undefined;
  const nonce = history.deliveries.length;
  const delivery: Delivery = { id, attempt, args, nonce, began: now(), resumed, emitted: 0, worker: here().process };
  history.deliveries.push(delivery);
  for (const afterMs of args.posts ?? []) void post(args, afterMs, history);
  const willFail = attempt <= (args.failures ?? 0);
  await takeSteps(delivery, context, willFail).finally(() => (delivery.worker = undefined));
  delivery.ended = now();
  if (willFail) throw Object.assign(new Error('It was meant to fail.'), { name: 'Planned' });
  return { salt: args.salt, nonce };
}
