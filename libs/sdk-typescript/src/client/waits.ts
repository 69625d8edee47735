import { setTimeout as sleep } from 'node:timers/promises';
import { status } from '@grpc/grpc-js';
import { expected } from '#common';
import { backoff, isTransient, type Fault } from '../faults';
import { startTimer } from '../options';
import { closedError, type Connection, type Unary } from './connection';

/** What may end a wait before its answer comes. */
export interface Bounds {
  signal?: AbortSignal;
  timeout?: { ms: number; error(): Error };
}

export function checkSignal(value: unknown): AbortSignal | undefined {
  if (value == null) return undefined;
  if (typeof (value as AbortSignal).throwIfAborted !== 'function') throw expected('signal', 'an AbortSignal', value);
  return value as AbortSignal;
}

/** A wait of any length, through restarts of the gateway. Its bounds end it, and so does closing the client. */
export class LongWait {
  private readonly ending = new AbortController();
  readonly signal: AbortSignal = this.ending.signal;
  private readonly timer?: NodeJS.Timeout;
  private failures = 0;
  private failingSince = performance.now();

  constructor(
    private readonly connection: Connection,
    private readonly bounds: Bounds,
  ) {
    const { signal, timeout } = bounds;
    signal?.throwIfAborted();
    if (connection.closed) throw closedError();
    signal?.addEventListener('abort', this.abort);
    connection.onClose.add(this.close);
    if (timeout) this.timer = startTimer(timeout.ms, () => this.ending.abort(timeout.error()));
  }

  /** Resolves when it is time to call again. Throws if the wait has ended, or the fault will not pass. */
  async recover(fault: Fault): Promise<void> {
    const { connection, signal } = this;
    signal.throwIfAborted();
    connection.probe();
    // A gateway that is away is waited for without end; one that says it is full, only for a while.
    const isAway = connection.reached && isTransient(fault) && fault.code !== status.RESOURCE_EXHAUSTED;
    if (!isAway && !connection.shouldRepeat(fault, this.failingSince)) throw connection.explain(fault);
    await sleep(backoff(this.failures++), undefined, { signal }).catch(() => signal.throwIfAborted());
    if (isAway) this.failingSince = performance.now();
  }

  /** The gateway has answered, so earlier failures no longer count. */
  progress(): void {
    this.connection.reached = true;
    this.failures = 0;
    this.failingSince = performance.now();
  }

  release(): void {
    clearTimeout(this.timer);
    this.bounds.signal?.removeEventListener('abort', this.abort);
    this.connection.onClose.delete(this.close);
  }

  private readonly abort = () => this.ending.abort(this.bounds.signal?.reason);
  private readonly close = () => this.ending.abort(closedError());
}

/** A call that may take any time to be answered. It must be safe to repeat. */
export async function awaitAnswer<Request, Response>(
  connection: Connection,
  method: Unary<Request, Response>,
  request: NoInfer<Request>,
  bounds: Bounds,
): Promise<Response> {
  const wait = new LongWait(connection, bounds);
  try {
    for (;;) {
      try {
        return await connection.attempt(method, request, Infinity, wait.signal);
      } catch (fault) {
        await wait.recover(fault as Fault);
      }
    }
  } finally {
    wait.release();
  }
}
