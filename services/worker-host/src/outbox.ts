import {
  type Abort,
  type Delivery,
  type SavedProgress,
  splitBySize,
  type Task,
  type Welcome,
  type WorkResponse,
} from '#protocol';

/** Acknowledgements and aborts are small, but their ids may be long. */
const MAX_IDS = 1000;

const empty = (): WorkResponse => ({
  welcome: undefined,
  tasks: [],
  acknowledged: [],
  aborts: [],
  drained: false,
  saved: [],
});

/** Collects the messages for a worker, and sends them together at the end of each turn of the event loop. */
export class Outbox {
  /** By `performance.now()`. */
  sentAt = performance.now();
  private pending?: WorkResponse;

  constructor(private readonly write: (message: WorkResponse) => void) {}

  sendWelcome(welcome: Welcome): void {
    this.scheduleMessage().welcome = welcome;
  }

  sendTask(task: Task): void {
    this.scheduleMessage().tasks.push(task);
  }

  sendAcknowledgement(delivery: Delivery): void {
    this.scheduleMessage().acknowledged.push(delivery);
  }

  sendSaved(saved: SavedProgress): void {
    this.scheduleMessage().saved.push(saved);
  }

  sendAbort(abort: Abort): void {
    this.scheduleMessage().aborts.push(abort);
  }

  sendDrained(): void {
    this.scheduleMessage().drained = true;
  }

  /** Any message counts as a heartbeat, so this sends an empty one unless another is pending. */
  sendHeartbeat(): void {
    this.scheduleMessage();
  }

  /** Writes the pending message now, in several parts if it is large. */
  flush(): void {
    const message = this.pending;
    this.pending = undefined;
    if (!message) return;
    this.sentAt = performance.now();
    const { welcome, tasks, acknowledged, aborts, drained, saved } = message;
    const batches = splitBySize(tasks, (task) => task.inputs + task.checkpoint);
    const isOneMessage = batches.length <= 1 && acknowledged.length + aborts.length + saved.length <= tasks.length + 1;
    if (isOneMessage) return this.write(message);
    const parts: Partial<WorkResponse>[] = batches.map((batch) => ({ tasks: batch }));
    for (let i = 0; i < acknowledged.length; i += MAX_IDS)
      parts.push({ acknowledged: acknowledged.slice(i, i + MAX_IDS) });
    for (let i = 0; i < saved.length; i += MAX_IDS) parts.push({ saved: saved.slice(i, i + MAX_IDS) });
    for (let i = 0; i < aborts.length; i += MAX_IDS) parts.push({ aborts: aborts.slice(i, i + MAX_IDS) });
    parts.forEach((part, i) => {
      this.write({
        ...empty(),
        ...part,
        welcome: i === 0 ? welcome : undefined,
        drained: drained && i === parts.length - 1,
      });
    });
  }

  /** Returns the pending message, or creates one and schedules its flush. */
  private scheduleMessage(): WorkResponse {
    if (!this.pending) setImmediate(() => this.flush());
    return (this.pending ??= empty());
  }
}
