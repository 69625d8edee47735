import { setTimeout as sleep } from 'node:timers/promises';
import {
  connectivityState,
  status,
  type CallOptions,
  type ClientUnaryCall,
  type Metadata,
  type ServiceError,
} from '@grpc/grpc-js';
import { GatewayServiceClient } from '#protocol';
import type { Endpoint } from '../endpoint';
import { RhythmError } from '../errors';
import { backoff, explain, isTransient, NO_ANSWER, type Fault } from '../faults';
import { startTimer } from '../options';

/** How long a gateway that is connected may take over one request. */
export const ANSWER_MS = 30_000;

export type Unary<Request, Response> = (
  request: Request,
  metadata: Metadata,
  options: CallOptions,
  callback: (error: ServiceError | null, response: Response) => void,
) => ClientUnaryCall;

export const closedError = () => new RhythmError(status.CANCELLED, 'The client is closed.');

/**
 * The channel to the gateway, and the rule for repeating requests. A gateway that was never reached is probably a
 * wrong address, and gets little patience; one that was reached before is probably restarting, and gets more.
 */
export class Connection {
  readonly stub: GatewayServiceClient;
  closed = false;
  /** Whether the gateway has ever been heard from. */
  reached = false;
  /** Ends the waits that `close` does not wait for. */
  readonly onClose = new Set<() => void>();
  private underWay = 0;
  private whenIdle?: () => void;

  constructor(
    readonly endpoint: Endpoint,
    private readonly connectMs: number,
    private readonly reconnectMs: number,
  ) {
    this.stub = new GatewayServiceClient(endpoint.address, endpoint.credentials, endpoint.channelOptions);
  }

  private get patienceMs(): number {
    return this.reached ? this.reconnectMs : this.connectMs;
  }

  /** Whether the channel is connected now. */
  probe(): boolean {
    const up = this.stub.getChannel().getConnectivityState(false) === connectivityState.READY;
    this.reached ||= up;
    return up;
  }

  /** gRPC waits without end for a peer that takes the connection and says nothing. */
  guardConnect(giveUp: () => void): NodeJS.Timeout | undefined {
    if (this.probe()) return undefined;
    return startTimer(Math.max(this.patienceMs, 1000), () => this.probe() || giveUp());
  }

  /** A call may be the first and wait for long, so the first sign of life is the connection itself. */
  watchConnect(isOpen: () => boolean): void {
    if (this.reached) return;
    const channel = this.stub.getChannel();
    const watch = () => {
      if (!isOpen() || this.closed || this.probe()) return;
      channel.watchConnectivityState(channel.getConnectivityState(false), Infinity, watch);
    };
    process.nextTick(watch);
  }

  /** Whether a request that was first sent at `since`, by `performance.now()`, should be sent again. */
  shouldRepeat(fault: Fault, since: number): boolean {
    return !this.closed && isTransient(fault) && performance.now() - since < this.patienceMs;
  }

  explain(fault: Fault): RhythmError {
    return explain(fault, this.endpoint);
  }

  /** Counts a request, so that `close` waits for it. */
  enter(): void {
    if (this.closed) throw closedError();
    this.underWay++;
  }

  leave(): void {
    if (--this.underWay === 0) this.whenIdle?.();
  }

  /** Every request must be safe to repeat. */
  async call<Request, Response>(method: Unary<Request, Response>, request: NoInfer<Request>): Promise<Response> {
    this.enter();
    try {
      return await this.repeat(method, request);
    } finally {
      this.leave();
    }
  }

  /** As `call`, for a request that has been counted already. */
  async repeat<Request, Response>(
    method: Unary<Request, Response>,
    request: NoInfer<Request>,
    answerMs = ANSWER_MS,
  ): Promise<Response> {
    const since = performance.now();
    for (let failures = 0; ; failures++) {
      try {
        return await this.attempt(method, request, answerMs);
      } catch (fault) {
        this.probe();
        if (!this.shouldRepeat(fault as Fault, since)) throw this.explain(fault as Fault);
      }
      await sleep(backoff(failures));
    }
  }

  /** Sends the request once. Rejects with a `Fault`, also when `signal` cancels it. */
  attempt<Request, Response>(
    method: Unary<Request, Response>,
    request: Request,
    answerMs: number,
    signal?: AbortSignal,
  ): Promise<Response> {
    return new Promise((resolve, reject) => {
      const guard = this.guardConnect(() => {
        reject(NO_ANSWER);
        call.cancel();
      });
      let isOpen = true;
      const cancel = () => call.cancel();
      const options = { deadline: Date.now() + answerMs };
      const call = method.call(this.stub, request, this.endpoint.metadata, options, (error, response) => {
        isOpen = false;
        clearTimeout(guard);
        signal?.removeEventListener('abort', cancel);
        if (error) return reject(error);
        this.reached = true;
        resolve(response);
      });
      signal?.addEventListener('abort', cancel);
      this.watchConnect(() => isOpen);
    });
  }

  /** Refuses new requests, and lets those under way finish their present attempt. */
  async drain(): Promise<void> {
    this.closed = true;
    for (const end of this.onClose) end();
    if (this.underWay > 0) await new Promise<void>((resolve) => (this.whenIdle = resolve));
  }
}
