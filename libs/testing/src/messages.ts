/** Reads the options of `testFlow` that talk to the run. */
import {
  checkName,
  checkPayload,
  expected,
  explainProblem,
  type Limits,
  OptionError,
  parseDuration,
  readFields,
  requestChannel,
} from '#common';
import { encodePayload } from '#sdk/internal';
import type { Signal } from '#store';
import type { TestSettings } from './types';

/** Payloads and arguments are JSON. */
export interface Messages {
  /** By their delay from the start. Requests travel as signals too. */
  signals: Map<number, Signal[]>;
  requests: { name: string; key: string }[];
  queries: { name: string; args: string; afterMs?: number }[];
  callbacks: ({ payload: string; afterMs: number } | undefined)[];
}

export function readList<Item>(list: Item[] | undefined, field: string): Item[] {
  if (list !== undefined && !Array.isArray(list)) throw expected(field, 'a list', list);
  return list ?? [];
}

export function encode(value: unknown, field: string, limits: Limits, absent = 'null'): string {
  const json = encodePayload(value, field) || absent;
  const problem = checkPayload(json, limits.payloadBytes);
  if (problem) throw Object.assign(new OptionError(explainProblem(problem, field)), { type: problem.type });
  return json;
}

function readEach<Item, Read>(list: Item[] | undefined, name: string, read: (item: Item, field: string) => Read) {
  return readList(list, name).map((item, index) => read(item, `${name}[${index}]`));
}

const readDelay = (after: unknown, field: string) => parseDuration(after ?? 0, `${field}.after`);

export function readMessages(given: TestSettings, runId: string, limits: Limits): Messages {
  const signals = new Map<number, Signal[]>();
  const send = (message: { payload?: unknown; after?: unknown }, field: string, signal: Omit<Signal, 'payload'>) => {
    const payload = encode(message.payload, `${field}.payload`, limits);
    const afterMs = readDelay(message.after, field);
    if (!signals.has(afterMs)) signals.set(afterMs, []);
    signals.get(afterMs)!.push({ ...signal, payload });
  };

  readEach(given.signals, 'signals', (signal, field) => {
    readFields(signal, field, ['name', 'payload', 'after', 'workflowId']);
    send(signal, field, { workflowId: signal.workflowId ?? runId, name: checkName(signal.name, `${field}.name`) });
  });
  const requests = readEach(given.requests, 'requests', (request, field) => {
    readFields(request, field, ['name', 'payload', 'after']);
    const name = checkName(request.name, `${field}.name`);
    const key = requestChannel(field);
    send(request, field, { workflowId: runId, name: requestChannel(name), idempotencyKey: key });
    return { name, key };
  });
  const queries = readEach(given.queries, 'queries', (query, field) => {
    const { name, after } = readFields(query, field, ['name', 'args', 'after']);
    const afterMs = after === undefined ? undefined : readDelay(after, field);
    return { name: checkName(name, `${field}.name`), args: encode(query.args, `${field}.args`, limits), afterMs };
  });
  const callbacks = readEach(given.callbacks, 'callbacks', (post, field) => {
    if (post === null) return undefined;
    const { after } = readFields(post, field, ['payload', 'after']);
    return { payload: encode(post.payload, `${field}.payload`, limits), afterMs: readDelay(after, field) };
  });
  return { signals, requests, queries, callbacks };
}
