/** Simulated time, and the one queue that orders everything that happens in it. */
import { Heap } from 'heap-js';
import type { Dice } from './dice';

// Taken before ambient.ts replaces it.
const realSetImmediate = setImmediate;

/** 2027-01-01T00:00:00Z. */
export const EPOCH = 1_798_761_600_000;

/** A service, worker or client. Its code runs only while the scheduler has made it the current one. */
export class Process {
  isAlive = true;
  frozenUntil = 0;
  /** Until then, no gRPC message reaches or leaves it. */
  stalledUntil = 0;
  lastImmediateAt = 0;
  /** Its sockets. Each is told when the process is cut off or dies. */
  readonly sockets = new Set<Socket>();

  /** `skewMs` is the error of its wall clock. */
  constructor(
    readonly name: string,
    readonly skewMs = 0,
  ) {}
}

export interface Socket {
  kind: 'grpc' | 'postgres';
  /** Drops what is under way. The far side finds out after `noticeMs`. */
  sever(by: Process, noticeMs: number): void;
}

export interface Event {
  at: number;
  order: number;
  /** Absent for what the world itself does, which may wait for Postgres while time stands still. */
  process?: Process;
  isTimer: boolean;
  run?: () => unknown;
}

export class Scheduler {
  static active?: Scheduler;

  /** Milliseconds since `EPOCH`, which is also the database's time. */
  now = 0;
  current?: Process;
  events = 0;
  /** Changes with the time and order of every event, and with every message. */
  digest = 0;
  /** Errors that would have ended a real process. */
  readonly crashes: string[] = [];
  private readonly queue = new Heap<Event>((a, b) => a.at - b.at || a.order - b.order);
  private order = 0;

  constructor(
    readonly dice: Dice,
    readonly trace?: (line: string) => void,
  ) {}

  schedule(at: number, process: Process | undefined, run: () => unknown, isTimer = false): Event {
    const event = { at: Math.max(at, this.now), order: this.order++, process, isTimer, run };
    this.queue.push(event);
    return event;
  }

  /** The time that a message takes: mostly under a millisecond, and now and then far longer. */
  latency(): number {
    return this.dice.oneIn(30) ? this.dice.spread(2, 80) : this.dice.spread(0.05, 2);
  }

  note(who: string, what: string, details?: () => unknown): void {
    for (let i = 0; i < what.length && i < 80; i++) this.mix(what.charCodeAt(i));
    this.trace?.(`${this.now.toFixed(2).padStart(10)} ${who} ${what} ${details ? show(details()) : ''}`);
  }

  crash(error: unknown): void {
    this.crashes.push(`${this.current?.name ?? 'the simulator'}: ${(error as Error)?.stack ?? error}`);
  }

  /** Runs events, each to the end of its promises, until `isOver` or the queue is empty. */
  async run(isOver: () => boolean): Promise<void> {
    Scheduler.active = this;
    try {
      for (let event; !isOver() && (event = this.queue.pop());) {
        const { process, run } = event;
        if (!run || (process && !process.isAlive)) continue;
        this.now = event.at;
        if (process && process.frozenUntil > this.now) {
          // A Node process that thaws runs its overdue timers before it reads its sockets.
          event.at = process.frozenUntil + (event.isTimer ? 0 : 1e-6);
          // Messages keep the order in which they were sent, also if a second freeze prolongs the first.
          if (event.isTimer) event.order = this.order++;
          this.queue.push(event);
          continue;
        }
        this.events++;
        this.mix(this.now * 1000);
        if (process) await this.runIn(process, run);
        else await run();
      }
    } finally {
      Scheduler.active = undefined;
    }
  }

  private async runIn(process: Process, run: () => unknown): Promise<void> {
    this.current = process;
    try {
      run();
    } catch (error) {
      this.crash(error);
    }
    await new Promise(realSetImmediate);
    this.current = undefined;
  }

  private mix(value: number): void {
    this.digest = (Math.imul(this.digest, 31) + value) >>> 0;
  }
}

function show(value: unknown): string {
  const readable = (_: string, item: { type?: string; data: number[] }) =>
    item?.type === 'Buffer'
      ? Buffer.from(item.data.slice(20))
          .toString()
          .replace(/\p{Cc}+|\uFFFD/gu, ' ')
      : item;
  return (JSON.stringify(value, readable) ?? '').slice(0, 2000);
}

/** The scheduler and the process whose code is running. */
export function here(): { scheduler: Scheduler; process: Process } {
  const scheduler = Scheduler.active!;
  return { scheduler, process: scheduler.current! };
}

/** By the database's clock. */
export const now = () => EPOCH + here().scheduler.now;

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
