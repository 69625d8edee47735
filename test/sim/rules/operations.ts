/** Aborts, total timeouts, labels and reused ids. */
import { isDeepStrictEqual } from 'node:util';
import { originalId } from '#common';
import { childWith, everyRunOf, type Evidence, notesOf, runsOf, show, tasksOf, taskWith } from '../evidence';

/** The step that aborts a task ends it, and the one that aborts a child cancels it. */
export function* aborts(evidence: Evidence) {
  for (const record of evidence.records) {
    for (const { salt, committedAt } of notesOf(record, 'aborted')) {
      const child = childWith(evidence, salt);
      const aborted = child?.run ?? taskWith(record, salt);
      const endedAt = child?.timeline.find(({ kind }) => kind === 'cancelled')?.at ?? aborted?.finished_at;
      if (aborted && (endedAt ?? Infinity) > committedAt) yield `${aborted.id} went on after its abort`;
    }
  }
}

/** A task does not time out before its deadline, and no attempt begins after it. */
export function* totalTimeouts(evidence: Evidence) {
  for (const { id, options, output, created_at, started_at, finished_at } of tasksOf(evidence)) {
    if (!options?.totalTimeoutMs) continue;
    const deadline = created_at + options.totalTimeoutMs;
    if (output?.type === 'TimeoutError' && finished_at < deadline) yield `${id} timed out early`;
    if (started_at >= deadline) yield `an attempt of ${id} began after its deadline`;
  }
}

/** A run has the labels that its steps have set, and a child those that it was given. */
export function* labels({ records }: Evidence) {
  for (const record of records.filter(({ run }) => !run.is_task)) {
    const { id, inputs, labels } = record.run;
    const set = Object.assign({ ...inputs.labels }, ...notesOf(record, 'labelled').map(({ changes }) => changes));
    const wanted = Object.fromEntries(Object.entries(set).filter(([, value]) => value !== null));
    if (!isDeepStrictEqual(labels ?? {}, wanted)) yield `${id} has the labels ${show(labels)}, not ${show(wanted)}`;
  }
}

/** The runs of an id follow one another and share no task's id. A start makes one at most, and gets its result. */
export function* reuse(evidence: Evidence) {
  for (const { runId, link, order } of evidence.outputs) {
    const { run } = everyRunOf(evidence, runId).find(({ run }) => run.output?.link === link) ?? {};
    if (order && run?.inputs.order !== order) yield `the start ${order} of ${runId} got another run's result`;
  }
  // Retention frees ids and forgets keys.
  if (evidence.plan.retentionMs) return;
  for (const id of new Set(evidence.records.map(({ run }) => originalId(run.id)))) {
    const records = runsOf(evidence, id).sort((a, b) => a.run.created_at - b.run.created_at);
    for (const [index, { run, tasks }] of records.entries()) {
      for (const earlier of records.slice(0, index)) {
        if ((earlier.run.finished_at ?? Infinity) > run.created_at) yield `${run.id} ran beside ${earlier.run.id}`;
        if (earlier.run.inputs.order === run.inputs.order) yield `one start made ${earlier.run.id} and ${run.id}`;
        const twin = tasks.find((task) => earlier.tasks.some((other) => other.id === task.id));
        if (twin) yield `two tasks have the id ${twin.id}`;
      }
    }
  }
}
