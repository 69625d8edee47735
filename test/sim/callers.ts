/** Clients that talk to a run: with requests, with queries and by reading its stream. */
import { type Handle, HandlerError } from '#sdk';
import type { History, Reading } from './history';
import type { Scripts } from './scripts';
import type { Dice } from './world/dice';
import { now } from './world/scheduler';

/** How long after the start a call may come. */
const SPANS_MS = [50, 500, 2500];

export class Callers {
  private salts = 0;

  constructor(
    private readonly dice: Dice,
    private readonly history: History,
    private readonly scripts: Scripts,
  ) {}

  /** Several callers may use one key, at once or long after each other. */
  request(run: Handle): void {
    const { dice } = this;
    for (let keys = dice.between(1, 4); keys > 0; keys--) {
      const payload = { salt: ++this.salts, ms: dice.pick([0, 0, 30, 400]), fails: dice.oneIn(5) };
      this.repeat(dice.between(1, 3), async () => {
        const sentAt = now();
        const asked = run.request<number>('ask', payload, { idempotencyKey: `key-${payload.salt}` });
        const answer = await this.scripts.awaitRun(run.id, asked).catch((error: Error) => {
          if (error instanceof HandlerError) return error.type;
          throw error;
        });
        this.history.requests.push({ runId: run.id, salt: payload.salt, answer, sentAt, at: now() });
      });
    }
  }

  query(run: Handle): void {
    this.repeat(this.dice.between(1, 6), async () => {
      const sentAt = now();
      const link = await run.query<number>('link');
      this.history.queries.push({ runId: run.id, link, sentAt, at: now() });
    });
  }

  /** A reader breaks off now and then, and goes on from its cursor. */
  read(run: Handle): void {
    this.repeat(this.dice.between(1, 3), async () => {
      const reading: Reading = { runId: run.id, chunks: [], hasEnded: false };
      this.history.readings.push(reading);
      let after: string | undefined;
      const readSome = async () => {
        for await (const { cursor, ...chunk } of run.stream({ after })) {
          after = cursor;
          reading.chunks.push(chunk);
          if (this.dice.oneIn(8)) return;
        }
        reading.hasEnded = true;
      };
      while (!reading.hasEnded) await this.scripts.awaitRun(run.id, readSome());
    });
  }

  private repeat(times: number, script: () => Promise<void>): void {
    for (let i = 0; i < times; i++) this.scripts.spawn(this.dice.below(this.dice.pick(SPANS_MS)), script);
  }
}
