import type { ServerDuplexStream } from '@grpc/grpc-js';
import { splitBySize, type WorkRequest, type WorkResponse } from '../../../libs/protocol/src';

export type WorkCall = ServerDuplexStream<WorkRequest, WorkResponse>;

/** Acknowledgements and aborts are small, but their ids may be long. */
const MAX_IDS = 1000;

const empty = (): WorkResponse => ({ welcome: undefined, tasks: [], acknowledged: [], aborts: [], drained: false });

/** Gathers what a worker is to be told, and sends it once in each turn of the event loop. */
export class Outbox {
  sentAt = performance.now();
  private pending?: WorkResponse;

  constructor(private readonly call: WorkCall) {}

  /** The next message, to add to. Merely asking for it sends a heartbeat. */
  get next(): WorkResponse {
    if (!this.pending) setImmediate(() => this.flush());
    return (this.pending ??= empty());
  }

  flush(): void {
    const { pending: message, call } = this;
    this.pending = undefined;
    if (!message || call.cancelled || call.writableEnded) return;
    this.sentAt = performance.now();
    const { welcome, tasks, acknowledged, aborts, drained } = message;
    const batches = splitBySize(tasks, (task) => task.inputs);
    const isOneMessage = batches.length <= 1 && acknowledged.length + aborts.length <= tasks.length + 1;
    if (isOneMessage) return void call.write(message);
    const parts: Partial<WorkResponse>[] = batches.map((batch) => ({ tasks: batch }));
    for (let i = 0; i < acknowledged.length; i += MAX_IDS)
      parts.push({ acknowledged: acknowledged.slice(i, i + MAX_IDS) });
    for (let i = 0; i < aborts.length; i += MAX_IDS) parts.push({ aborts: aborts.slice(i, i + MAX_IDS) });
    parts.forEach((part, i) => {
      call.write({
        ...empty(),
        ...part,
        welcome: i === 0 ? welcome : undefined,
        drained: drained && i === parts.length - 1,
      });
    });
  }
}
