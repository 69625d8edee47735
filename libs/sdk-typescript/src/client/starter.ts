import { status } from '@grpc/grpc-js';
import {
  splitBySize,
  type StartWorkflowRequest,
  type StartWorkflowsRequest,
  type StartWorkflowsResponse,
} from '#protocol';
import { backoff, type Fault } from '../faults';
import { ANSWER_MS, type Connection } from './connection';
import { LazyStream } from './lazy-stream';
import type { Started } from './starts';

/** A message over the gateway's limit would end the stream for every start on it, so large ones go alone. */
const LARGEST_BATCHED = 2 ** 17;

interface Start {
  request: StartWorkflowRequest;
  since: number;
  refusals?: number;
  resolve(started: Started): void;
  reject(error: Error): void;
}

/** Cuts the list wherever an id would stand twice in one message. */
function splitAtRepeats(starts: Start[]): Start[][] {
  if (starts.length === 1) return [starts];
  const lists: Start[][] = [[]];
  const ids = new Set<string>();
  for (const start of starts) {
    if (ids.has(start.request.id)) {
      lists.push([]);
      ids.clear();
    }
    ids.add(start.request.id);
    lists[lists.length - 1].push(start);
  }
  return lists;
}

function payloadOf({ inputs, signal, labels }: StartWorkflowRequest): string {
  let payload = signal ? inputs + signal.payload : inputs;
  for (const name in labels) payload += name + labels[name];
  return payload;
}

/** Sends the starts of one turn of the event loop together, and again if their answer is lost. */
export class Starter {
  private readonly stream: LazyStream<StartWorkflowsRequest, StartWorkflowsResponse>;
  private readonly sent = new Map<number, { starts: Start[]; timer: NodeJS.Timeout }>();
  private queue: Start[] = [];
  private flushing = false;
  private batches = 0;
  private failures = 0;
  private pausing = 0;

  constructor(private readonly connection: Connection) {
    this.stream = new LazyStream(connection, {
      open: () => connection.stub.startWorkflows(connection.endpoint.metadata),
      receive: (response) => this.receive(response),
      broken: (fault) => this.broken(fault),
      isWaiting: () => this.sent.size > 0 || this.queue.length > 0 || this.pausing > 0,
    });
  }

  start(request: StartWorkflowRequest): Promise<Started> {
    const { connection } = this;
    if (payloadOf(request).length > LARGEST_BATCHED) {
      return connection.call(connection.stub.startWorkflow, request);
    }
    return new Promise((resolve, reject) => {
      connection.enter();
      this.queue.push({ request, since: performance.now(), resolve, reject });
      if (this.flushing) return;
      this.flushing = true;
      setImmediate(this.flush);
    });
  }

  close(): void {
    this.stream.close();
  }

  private readonly flush = (): void => {
    const { queue } = this;
    this.queue = [];
    this.flushing = false;
    this.send(queue);
  };

  private send(queue: Start[]): void {
    for (const distinct of splitAtRepeats(queue)) {
      for (const starts of splitBySize(distinct, ({ request }) => payloadOf(request))) {
        const batch = (this.batches = (this.batches + 1) >>> 0);
        this.sent.set(batch, { starts, timer: setTimeout(this.giveUp, ANSWER_MS) });
        this.stream.write({ batch, starts: starts.map(({ request }) => request) });
      }
    }
  }

  private readonly giveUp = (): void => this.stream.fail({ code: status.DEADLINE_EXCEEDED, details: '' });

  private receive({ batch, refusals, joinedIds, permanentIds }: StartWorkflowsResponse): void {
    const sent = this.sent.get(batch);
    if (!sent) return;
    this.sent.delete(batch);
    clearTimeout(sent.timer);
    const refused = refusals.length > 0 ? new Map(refusals.map((refusal) => [refusal.id, refusal])) : undefined;
    const joined = joinedIds.length > 0 ? new Set(joinedIds) : undefined;
    const permanent = new Map(permanentIds.map((id) => [id.slice(0, id.lastIndexOf('#')), id]));
    const again: Start[] = [];
    for (const start of sent.starts) {
      const refusal = refused?.get(start.request.id);
      if (refusal) {
        this.refuse(start, { code: refusal.code, details: refusal.message }, again);
      } else {
        const { id } = start.request;
        start.resolve({ created: !joined?.has(id), permanentId: permanent.get(id) });
        this.connection.leave();
      }
    }
    if (again.length === 0) this.failures = 0;
    else if (refusals.some(({ code }) => code === status.RESOURCE_EXHAUSTED)) this.repeat(again);
    else this.repeatApart(again);
  }

  private broken(fault: Fault): void {
    const again: Start[] = [];
    for (const { starts, timer } of this.sent.values()) {
      clearTimeout(timer);
      for (const start of starts) this.refuse(start, fault, again);
    }
    this.sent.clear();
    if (again.length > 0) this.repeat(again);
  }

  private refuse(start: Start, fault: Fault, again: Start[]): void {
    if (this.connection.shouldRepeat(fault, start.since)) {
      again.push(start);
    } else {
      start.reject(this.connection.explain(fault));
      this.connection.leave();
    }
  }

  /** Other starts do not wait with these: a transaction may hold their ids for a long time. */
  private repeatApart(starts: Start[]): void {
    const refusals = (starts[0].refusals ??= 0);
    for (const start of starts) start.refusals = refusals + 1;
    this.pausing++;
    setTimeout(() => {
      this.pausing--;
      this.send(starts);
    }, backoff(refusals));
  }

  private repeat(starts: Start[]): void {
    this.queue = starts.concat(this.queue);
    if (this.flushing) return;
    this.flushing = true;
    setTimeout(this.flush, backoff(this.failures++));
  }
}
