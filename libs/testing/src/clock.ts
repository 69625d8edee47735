// The real ones, also where a test has faked the globals.
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';

export interface Alarm {
  readonly at: number;
  cancel(): void;
}

interface Entry {
  at: number;
  ring?: () => void;
}

const LONGEST_REAL_WAIT = 2 ** 31 - 1;

/**
 * Virtual time. It jumps from one alarm to the next, but stands still while a handler is busy in real time, so that
 * a task takes no virtual time unless it asks for some.
 */
export class Clock {
  /** The latest first; among those of one time, the newest first. */
  private readonly alarms: Entry[] = [];
  /** The handlers that are at work, and whether the clock has given up waiting for each. */
  private readonly busy = new Map<object, { overdue: boolean }>();
  private wake?: () => void;
  private handlersWoke = false;

  constructor(
    public now: number,
    private readonly patienceMs: number,
  ) {}

  at(time: number, ring: () => void): Alarm {
    const entry: Entry = { at: Math.max(time, this.now), ring };
    let [low, high] = [0, this.alarms.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.alarms[middle].at > entry.at) low = middle + 1;
      else high = middle;
    }
    this.alarms.splice(low, 0, entry);
    this.wake?.();
    return { at: entry.at, cancel: () => void (entry.ring = undefined) };
  }

  after(ms: number, ring: () => void): Alarm {
    return this.at(this.now + ms, ring);
  }

  setBusy(handler: object, isBusy: boolean): void {
    if (isBusy) this.busy.set(handler, { overdue: false });
    else this.busy.delete(handler);
    this.handlersWoke = true;
    this.wake?.();
  }

  private next(): Entry | undefined {
    while (this.alarms.length > 0 && !this.alarms.at(-1)!.ring) this.alarms.pop();
    return this.alarms.at(-1);
  }

  /** False if nothing happened in that time. */
  private waitForHandlers(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      const finish = (happened: boolean) => {
        clearTimeout(timer);
        this.wake = undefined;
        resolve(happened);
      };
      const timer = setTimeout(finish, Math.min(ms, LONGEST_REAL_WAIT), false);
      this.wake = () => finish(true);
    });
  }

  /**
   * Rings the next alarm that is due by `end`. False once there is none and no handler is worth waiting for:
   * one is for as long as it takes if `mustWait`, and otherwise for the clock's patience.
   */
  async step(end: number, mustWait: boolean): Promise<boolean> {
    for (;;) {
      if (this.handlersWoke && this.next()?.at !== this.now) {
        this.handlersWoke = false;
        await new Promise(setImmediate);
      }
      const next = this.next();
      const due = next && next.at <= end ? next : undefined;
      if (due?.at !== this.now && this.busy.size > 0) {
        const hasPatience = [...this.busy.values()].some(({ overdue }) => !overdue);
        const ms = !due && mustWait ? Infinity : hasPatience ? this.patienceMs : 0;
        if (ms > 0 && (await this.waitForHandlers(ms))) continue;
        for (const handler of this.busy.values()) handler.overdue = true;
      }
      if (!due) return false;
      this.alarms.pop();
      this.now = due.at;
      due.ring!();
      return true;
    }
  }
}
