import { type TaskHandler, Worker } from '#sdk';
import { describeError, encodePayload } from '#sdk/internal';
import type { LocalStack } from './local-stack';
import { brief, note } from './output';
import type { Tasks } from './tasks-module';

/** Whoever has a callback's URL can answer it, and these lines often end up in a log. */
const noteCall = (line: string) => note(line.replace(/(?<=\/v1\/callbacks\/)[\w-]+…?/g, '…'));

/** Shows the result as the flow gets it. */
function resultLine(call: string, result: unknown): string {
  try {
    return `  ✓ ${call} → ${brief(JSON.parse(encodePayload(result, 'result') || 'null'), 60)}`;
  } catch (error) {
    return `  ✗ ${call} → InvalidPayload: ${(error as Error).message}`;
  }
}

/** The workers of `rhythm run` and `rhythm dev`: one for each queue, with a line of progress for each task. */
export class TaskRunner {
  /** When a task last began or ended. */
  activeAt = 0;
  private readonly workers = new Map<string, Worker>();

  constructor(
    readonly tasks: Tasks,
    private readonly endpoint: LocalStack['workerEndpoint'],
  ) {}

  async serve(queue: string): Promise<void> {
    if (this.tasks.size === 0 || this.workers.has(queue)) return;
    const worker = new Worker({ ...this.endpoint, queue, log: note });
    for (const [name, handler] of this.tasks) worker.task(name, this.traced(handler));
    this.workers.set(queue, worker);
    await worker.start();
  }

  async stop(timeout?: number): Promise<void> {
    await Promise.all(Array.from(this.workers.values(), (worker) => worker.stop({ timeout })));
  }

  private traced(handler: TaskHandler): TaskHandler {
    return async (args, context) => {
      const call = `${context.name} ${brief(args, 60)}${context.attempt > 1 ? ` (attempt ${context.attempt})` : ''}`;
      this.activeAt = Date.now();
      try {
        const result = await handler(args, context);
        noteCall(resultLine(call, result));
        return result;
      } catch (error) {
        const { type, message } = describeError(error);
        noteCall(`  ✗ ${call} → ${type}: ${message.slice(0, 200)}`);
        throw error;
      } finally {
        this.activeAt = Date.now();
      }
    };
  }
}
