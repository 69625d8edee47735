import { status } from '@grpc/grpc-js';
import type { RhythmError } from '#sdk';
import type { History } from './history';
import { sleep } from './world/scheduler';

/** What the clients are doing, so that the simulation knows when they are done. */
export class Scripts {
  /** Those that will end without an operator's help. */
  running = 0;
  /** The id of the run that each of the others waits for. */
  readonly awaited: string[] = [];

  constructor(private readonly history: History) {}

  spawn(afterMs: number, script: () => Promise<unknown>): void {
    this.running++;
    void sleep(afterMs)
      .then(script)
      .catch((error: RhythmError) => {
        // Requests race with the end of their run, with retention and with failovers.
        if (error.code !== status.FAILED_PRECONDITION && error.code !== status.NOT_FOUND) throw error;
      })
      .catch((error: Error) => this.history.errors.push(`A call failed: ${error.stack}`))
      .finally(() => this.running--);
  }

  /** For a call that may last until the run ends. */
  async awaitRun<Answer>(id: string, call: Promise<Answer>): Promise<Answer> {
    this.running--;
    this.awaited.push(id);
    try {
      return await call;
    } finally {
      this.awaited.splice(this.awaited.indexOf(id), 1);
      this.running++;
    }
  }
}
