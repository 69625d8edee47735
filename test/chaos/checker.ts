import type { Row } from '../support/database';
import { CRON_NAME, type Delivery, type History, LIMITS, type Receipt } from './history';

export interface Violation {
  rule: keyof typeof RULES;
  detail: string;
}

/** A statement reads the clock a moment before it claims, so starts may look this much closer than they were. */
const CLOCK_SLACK_MS = 100;
const FINISHED = ['completed', 'failed', 'cancelled'];

const show = JSON.stringify;
/** Whatever the order of keys, which jsonb changes. */
const canonical = (value: unknown) =>
  show(value, (_, item) =>
    item?.constructor?.name === 'Object'
      ? Object.fromEntries(
          Object.keys(item)
            .sort()
            .map((key) => [key, item[key]]),
        )
      : item,
  );
const same = (a: unknown, b: unknown) => canonical(a) === canonical(b);

function groupBy<Item>(items: Item[], keyOf: (item: Item) => string | undefined): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!key) continue;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return groups;
}

function index(history: History) {
  const executions = new Map(history.executions.map((row) => [row.id as string, row]));
  return {
    ...history,
    byId: executions,
    byParent: groupBy(history.executions, (row) => row.parent_workflow_id),
    byTask: groupBy(history.deliveries, ({ id }) => id),
    signalsOf: groupBy(history.signals, (row) => row.workflow_id),
    accepted: history.deliveries.filter(({ id, nonce }) => executions.get(id)?.output?.nonce === nonce),
  };
}
type Indexed = ReturnType<typeof index>;

function* runs({ orders, byId, byParent, executions }: Indexed) {
  for (const { id, acknowledged, expected, heard } of orders) {
    if (!acknowledged) continue;
    const row = byId.get(id);
    if (!row) {
      yield `${id} was acknowledged and is gone`;
      continue;
    }
    if (row.status !== expected.status || ('value' in expected && !same(row.output?.value, expected.value))) {
      yield `${id} should end as ${show(expected)}, and is ${row.status} with ${show(row.output)}`;
    }
    if (heard?.status !== row.status || (row.status === 'completed' && !same(heard?.output, row.output))) {
      yield `the client of ${id} heard ${show(heard)}, and the database holds ${row.status}`;
    }
    for (const [type, count] of [
      ['task', expected.tasks],
      ['workflow', expected.children],
    ] as const) {
      const found = (byParent.get(id) ?? []).filter((child) => child.type === type).length;
      if (count !== undefined && found !== count) yield `${id} should start ${count} of type ${type}, not ${found}`;
    }
  }
  for (const { id, status } of executions) if (!FINISHED.includes(status)) yield `${id} is still ${status}`;
  if (byId.size < executions.length) yield 'an execution is recorded twice';
}

/** Flows hand their tasks a random number, so a step that ran twice, or leaked without committing, shows here. */
function* steps({ deliveries, byId }: Indexed) {
  for (const { id, args } of deliveries) {
    const inputs = byId.get(id)?.inputs;
    if (!same(args, inputs)) yield `${id} was delivered with ${show(args)}, and committed with ${show(inputs)}`;
  }
}

function* results({ executions, byId, byTask }: Indexed) {
  for (const { id, type, status, inputs, output, attempts } of executions) {
    if (type === 'workflow') {
      for (const receipt of (output?.receipts ?? []) as Receipt[]) {
        if (!same(receipt, byId.get(receipt.id)?.output)) yield `${id} went on with ${show(receipt)}, not on record`;
      }
      continue;
    }
    const deliveries = byTask.get(id) ?? [];
    if (inputs.atMostOnce && deliveries.length > 1) yield `${id} may run once, and ran ${deliveries.length} times`;
    if (status !== 'completed') continue;
    if (!deliveries.some(({ nonce, ended }) => nonce === output.nonce && ended !== undefined)) {
      yield `no worker returned the result of ${id}`;
    }
    const latest = Math.max(attempts, ...deliveries.map(({ attempt }) => attempt));
    if (output.attempt !== latest) yield `${id} took the result of attempt ${output.attempt}, after ${latest} began`;
  }
}

function* signals({ orders, signalsOf, byId }: Indexed) {
  for (const { id, kind, signals: sent, failure } of orders) {
    const rows = signalsOf.get(id) ?? [];
    const output: Row | undefined = byId.get(id)?.output;
    for (const signal of sent) {
      const matches = rows.filter((row) => row.signal_name === signal.name && same(row.payload, signal.payload));
      if (matches.length !== 1 || matches[0].id !== signal.id) {
        yield `the signal ${show(signal)} to ${id} is recorded ${matches.length} times`;
      }
    }
    if (!output?.taken || failure) continue;
    const consumed = rows.filter((row) => row.consumed_at !== null).map((row) => show(row.payload));
    if (!same(consumed.sort(), output.taken.map((payload: unknown) => show(payload)).sort())) {
      yield `${id} took ${show(output.taken)}, and consumed [${consumed}]`;
    }
    if (kind === 'race' && sent[0].at < output.deadline && !output.taken.includes(sent[0].payload)) {
      yield `${id} timed out, though its signal was acknowledged before the deadline`;
    }
  }
}

function mostAtOnce(spans: [number, number][]): number {
  const edges = spans.flatMap(([from, to]) => [
    [from, 1],
    [to, -1],
  ]);
  let [open, most] = [0, 0];
  for (const [, change] of edges.sort((a, b) => a[0] - b[0] || a[1] - b[1])) most = Math.max(most, (open += change));
  return most;
}

/** Only accepted attempts count: a worker that is frozen past its lease goes on without holding a place. */
function* limits({ accepted, byId, ratedAttempts }: Indexed) {
  const span = (group: Delivery[]): [number, number] => [
    Math.min(...group.map(({ began }) => began)),
    Math.max(...group.map(({ began, ended }) => ended ?? began)),
  ];
  for (const [key, group] of groupBy(accepted, ({ args }) => args.taskKey)) {
    const most = mostAtOnce(group.map((delivery) => span([delivery])));
    if (most > LIMITS.tasks) yield `${most} tasks with the key ${key} ran at once`;
  }
  for (const [key, group] of groupBy(accepted, ({ args }) => args.runKey)) {
    const most = mostAtOnce([...groupBy(group, ({ id }) => byId.get(id)?.parent_workflow_id).values()].map(span));
    if (most > LIMITS.workflows) yield `${most} runs with the key ${key} ran at once`;
  }
  const most = mostAtOnce(ratedAttempts.map((at) => [at, at + LIMITS.ratePerMs - CLOCK_SLACK_MS]));
  if (most > LIMITS.rate) yield `${most} rate-limited attempts began within one period`;
}

function* cron({ cron: lifetime, executions }: Indexed) {
  if (!lifetime) return;
  const ticks = executions.filter(({ id }) => id.startsWith(`${CRON_NAME}@`) && !id.includes('#'));
  const bySecond = groupBy(ticks, ({ id }) => String(Math.floor(Date.parse(id.split('@')[1]) / 1000)));
  for (let second = Math.ceil(lifetime.from / 1000) + 1; second * 1000 < lifetime.until; second++) {
    const statuses = (bySecond.get(String(second)) ?? []).map(({ status }) => status);
    if (!same(statuses, ['completed'])) yield `the tick at second ${second} has the runs [${statuses}]`;
  }
}

function* leftovers(history: Indexed) {
  for (const [table, count] of Object.entries(history.leftovers)) yield `${count} rows remain in ${table}`;
}

function* availability({ orders, deaths }: Indexed) {
  for (const { id, failure } of orders) if (failure) yield `a call for ${id} failed: ${failure}`;
  for (const death of deaths) yield `${death} ended by itself`;
}

const RULES = { runs, steps, results, signals, limits, cron, leftovers, availability };

/** Holds what clients and workers saw, and what the database holds in the end, against docs/guarantees.md. */
export function check(history: History): Violation[] {
  const indexed = index(history);
  return Object.entries(RULES).flatMap(([rule, find]) =>
    [...find(indexed)].map((detail) => ({ rule: rule as Violation['rule'], detail })),
  );
}
