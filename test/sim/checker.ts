/** Holds a simulation's history against docs/guarantees.md. */
import type { Row } from '../support/database';
import { childWith, everyRunOf, type Evidence, mayBeLost, notesOf, runsOf, show, tasksOf, taskWith } from './evidence';
import * as messageRules from './rules/messages';
import * as operationRules from './rules/operations';
import * as streamRules from './rules/streams';
import { CONCURRENCY, RATE } from './stages';
import { CRON_NAME } from './workload';
import { EPOCH } from './world/scheduler';

export interface Violation {
  rule: keyof typeof RULES;
  detail: string;
}

/** A result needs this long to reach its worker-host. */
const TRANSIT_MS = 300;

/** A start or signal that was acknowledged is on record, and a signal only once. */
function* acknowledged(evidence: Evidence) {
  for (const acknowledgement of evidence.acknowledgements) {
    const { runId, signal } = acknowledgement;
    const records = runsOf(evidence, runId);
    const counts = records.map(
      ({ signals }) =>
        signals.filter(({ name, payload }) => name === signal?.name && payload === signal.payload).length,
    );
    // Retention forgets a signal's key with its run.
    const isRepeated = !evidence.plan.retentionMs && counts.filter(Boolean).length > 1;
    if (isRepeated || counts.some((count) => count > 1))
      yield `the signal ${show(signal)} to ${runId} is recorded twice`;
    if (mayBeLost(evidence, acknowledgement)) continue;
    if (signal ? !counts.includes(1) : records.length === 0) yield `${show(acknowledgement)} is not on record`;
  }
  for (const record of evidence.records) {
    for (const { to, payload } of notesOf(record, 'sent').filter(({ payload }) => payload)) {
      const found = evidence.records.flatMap(({ signals }) => signals).filter((signal) => signal.payload === payload);
      if (found.length !== 1) yield `the signal of ${record.run.id} to ${to} is recorded ${found.length} times`;
    }
  }
}

/** Each step commits exactly once, together with its tasks, and in one history. */
function* steps(evidence: Evidence) {
  for (const { run, notes, tasks } of evidence.records) {
    const links = [0, ...notes.map(({ link }) => link)];
    if (notes.some(({ previous }, index) => previous !== links[index])) yield `the steps of ${run.id} form no chain`;
    for (const { id, inputs } of run.is_task ? [] : tasks) {
      if (!links.includes(inputs.link)) yield `${id} comes from a step that is not on record`;
    }
    if (run.status === 'completed' && !run.is_task && run.output.link !== links.at(-1)) {
      yield `the output of ${run.id} is not that of its last step`;
    }
  }
  const salts = new Set(
    [...tasksOf(evidence), ...(evidence.lost ? tasksOf(evidence.lost) : [])].map((task) => task.inputs.salt),
  );
  for (const { id, args } of evidence.deliveries) {
    if (args.salt && !salts.has(args.salt)) yield `${id} was delivered, and never committed`;
  }
}

/** One result is accepted: that of the last attempt, for these inputs. The flow goes on with that one. */
function* results(evidence: Evidence) {
  const { records, deliveries, outputs } = evidence;
  for (const record of records) {
    for (const { id, status, inputs, output, attempts } of record.tasks) {
      if (status !== 'completed') continue;
      if (output.salt !== inputs.salt) yield `${id} took the result for other inputs`;
      const { attempt } = deliveries[output.nonce];
      if (attempt !== attempts) yield `${id} took the result of attempt ${attempt}, after ${attempts} began`;
    }
    for (const { salt, got } of notesOf(record, 'result')) {
      if (got.nonce !== taskWith(record, salt)?.output?.nonce)
        yield `${record.run.id} went on with a result not on record`;
    }
    for (const { salt, got } of notesOf(record, 'child')) {
      const child = childWith(evidence, salt)?.run;
      if (got.salt !== salt || got.link !== child?.output?.link) yield `${record.run.id} got another child's result`;
    }
  }
  for (const { runId, link } of outputs) {
    const isOnRecord = everyRunOf(evidence, runId).some(({ run }) => run.output?.link === link);
    if (!isOnRecord) yield `the client of ${runId} heard an output that is not on record`;
  }
}

function* atMostOnce(evidence: Evidence) {
  const { deliveries, lost } = evidence;
  for (const { id, inputs, options, finished_at } of tasksOf(evidence)) {
    if (options?.redeliveries !== 0) continue;
    const isTakenBack =
      lost && !(finished_at < EPOCH + lost.from) && tasksOf(lost).some((task) => task.inputs.salt === inputs.salt);
    const count = deliveries.filter(({ args }) => args.salt === inputs.salt).length;
    if (count > 1 && !isTakenBack) yield `${id} ran ${count} times`;
  }
}

/** An attempt that finished in time does not time out, unless its worker could not say so. */
function* attemptTimeouts({ records, deliveries, plan }: Evidence) {
  const silencing = plan.faults.filter(({ role, kind }) =>
    role === 'worker'
      ? kind !== 'outage' && kind !== 'failover'
      : role === 'worker-host' && (kind === 'stall' || kind === 'vanish'),
  );
  for (const { run, timeline, tasks } of records) {
    for (const { op, at, data } of timeline.filter(({ kind }) => kind === 'attempt')) {
      if (data.error.type === 'AbortError') yield `${run.id}#${op} failed with the abort of its timeout`;
      if (data.error.type !== 'TimeoutError' || silencing.some((fault) => EPOCH + fault.at < at)) continue;
      const { inputs, options } = tasks.find((task) => task.op === op)!;
      const inTime = deliveries.find(
        ({ args, attempt, began, ended = Infinity }) =>
          args.salt === inputs.salt &&
          attempt === data.attempt &&
          began >= data.startedAt &&
          ended < data.startedAt + options.timeoutMs - TRANSIT_MS,
      );
      if (inTime) yield `${run.id}#${op} timed out, though it took ${Math.round(inTime.ended! - inTime.began)} ms`;
    }
  }
}

/** What was recorded before a deadline beats it, however late the engine is. No timer fires early. */
function* deadlines({ records }: Evidence) {
  for (const record of records) {
    const { run, tasks, timeline } = record;
    const isBefore = (task: Row | undefined, time: number) => task?.status === 'completed' && task.finished_at < time;
    for (const { salt, dueAt } of notesOf(record, 'outrun')) {
      if (isBefore(taskWith(record, salt), dueAt)) yield `a timer of ${run.id} beat an earlier result`;
    }
    for (const { at, dueAt } of notesOf(record, 'slept')) if (at < dueAt) yield `${run.id} woke early`;
    const began = timeline.findLast(({ kind }) => kind === 'retried')?.at ?? Math.max(run.created_at, run.run_at);
    if (run.output?.type !== 'TimeoutError') continue;
    const heard = new Set(notesOf(record, 'result').map(({ salt }) => salt));
    const missed = tasks.find((task) => isBefore(task, began + run.options.timeoutMs) && !heard.has(task.inputs.salt));
    if (missed) yield `${run.id} timed out over the earlier result of ${missed.id}`;
  }
}

/** Signals are consumed once and in order. One that came before a deadline beats it, and none is left by a drain. */
function* signals({ records }: Evidence) {
  for (const record of records) {
    const { run, notes } = record;
    for (const name of new Set([...record.signals, ...notes].map((row) => row.name))) {
      // A request or callback.
      if (name?.includes('\t')) continue;
      const rows = record.signals.filter((signal) => signal.name === name);
      let taken = 0;
      for (const { what, payload, dueAt } of notes.filter((note) => note.name === name)) {
        const next = rows[taken];
        if (what === 'signal' && next?.payload !== (payload ?? null)) yield `${run.id} took ${name} out of order`;
        if (what === 'signal') taken++;
        if (what === 'expired' && next?.created_at < dueAt)
          yield `a wait of ${run.id} timed out over an earlier ${name}`;
        if (what === 'drained' && next) yield `${run.id} found no ${name} left, and ended over one`;
      }
      const consumed = rows.filter(({ consumed_at }) => consumed_at !== null).length;
      if (consumed !== taken) yield `${run.id} took ${taken} of ${name}, and consumed ${consumed}`;
    }
  }
}

function* versions({ records, releases }: Evidence) {
  for (const record of records) {
    const [began] = notesOf(record, 'began');
    const release = releases.get(record.run.version_hash);
    if (began && began.release !== release) yield `${record.run.id} ran release ${began.release}, not ${release}`;
  }
}

function* limits({ limited }: Evidence) {
  for (const { id, leased } of limited) if (leased > CONCURRENCY.limit) yield `${id} was one of ${leased} at once`;
  const rated = limited.filter(({ options, is_undelivered }) => options.rateLimit && !is_undelivered);
  for (const [index, { id, at }] of rated.entries()) {
    if (at - rated[index - RATE.limit]?.at < RATE.per) yield `${id} began over its rate`;
  }
}

/** Each tick fires once, and none early. Unless overlap is allowed, none begins beside an earlier execution. */
function* cron({ records, cronOverlap }: Evidence) {
  const runs = records.map(({ run }) => run).filter(({ labels }) => labels?.cron === CRON_NAME);
  const ticks = runs
    .map((run): Row => ({ ...run, tick: Date.parse(run.id.split('@')[1]) }))
    .filter(({ tick }) => !Number.isNaN(tick))
    .sort((a, b) => a.tick - b.tick);
  for (const [index, { id, tick, created_at, started_at }] of ticks.entries()) {
    const before = ticks[index - 1];
    if (created_at < tick) yield `${id} fired early`;
    if (before && (tick === before.tick || (cronOverlap !== 'skip' && tick !== before.tick + 1000)))
      yield `${id} follows ${before.id}`;
    const earlier = runs.filter((other) => other.id === before?.id || other.created_at < created_at);
    const beside = cronOverlap !== 'allow' && earlier.find(({ finished_at }) => started_at < finished_at);
    if (beside) yield `${id} ran beside ${beside.id}`;
  }
}

/** Every run ends once the faults stop, and as its flow or an operator demands. */
function* ends({ stuck, records, stopped }: Evidence) {
  const aborted = records.flatMap((record) => notesOf(record, 'aborted')).map(({ salt }) => salt);
  if (stuck.length > 0) yield `never ended: ${stuck.join(', ')}`;
  for (const { run, timeline } of records) {
    const halt = timeline.find(({ kind }) => kind === 'halted');
    if (halt) yield `${run.id} was halted: ${halt.data.reason}`;
    const type = run.output?.type;
    const isStopped = stopped.has(run.id.split('#')[0]) || aborted.includes(run.inputs.salt);
    if (run.status === 'cancelled' && !isStopped) yield `${run.id} was cancelled by nobody`;
    const isPlanned =
      type === 'Planned' ||
      (type === 'TimeoutError' && run.options?.timeoutMs) ||
      (isStopped && /Cancelled|Terminated/.test(type));
    if (run.status === 'failed' && !isPlanned) yield `${run.id} failed with ${show(run.output)}`;
  }
}

function* leftovers(evidence: Evidence) {
  if (evidence.stuck.length > 0) return;
  for (const [table, count] of Object.entries(evidence.leftovers)) yield `${count} rows remain in ${table}`;
}

const errors = (evidence: Evidence) => evidence.errors;

const RULES = {
  acknowledged,
  steps,
  results,
  atMostOnce,
  attemptTimeouts,
  deadlines,
  signals,
  versions,
  limits,
  cron,
  ...messageRules,
  ...streamRules,
  ...operationRules,
  ends,
  leftovers,
  errors,
};

export function check(evidence: Evidence): Violation[] {
  return Object.entries(RULES).flatMap(([rule, find]) =>
    [...find(evidence)].map((detail) => ({ rule: rule as Violation['rule'], detail })),
  );
}
