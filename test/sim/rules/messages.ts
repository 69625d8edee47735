/** Conditions, requests, queries and callbacks. */
import { everyRunOf, type Evidence, mayBeLost, notesOf, runsOf, show } from '../evidence';
import type { RunRecord } from '../tables';

/** The times at which the run ended, also those that a retry took back. */
const endsOf = ({ run, timeline }: RunRecord): number[] => [
  ...timeline.filter(({ kind }) => kind === 'retried').map(({ data }) => data.failedAt),
  run.finished_at ?? Infinity,
];

/** `Workflow.until` says whether its condition holds, and gives up no earlier than its timeout. */
export function* conditions({ records }: Evidence) {
  for (const record of records) {
    for (const { isMet, holds, at, dueAt } of notesOf(record, 'until')) {
      if (isMet && !holds) yield `${record.run.id} went on, though its condition did not hold`;
      if (!isMet && at < dueAt) yield `${record.run.id} gave up on its condition early`;
    }
  }
}

/** A handler runs once for each key, and every caller gets its answer, or hears that the run ended first. */
export function* requests(evidence: Evidence) {
  // Retention forgets a key with its run.
  const forgets = evidence.plan.retentionMs !== undefined;
  for (const request of evidence.requests) {
    const { runId, salt, answer } = request;
    const about = `the request ${salt} to ${runId}`;
    const notesAbout = (record: RunRecord, what: string) => notesOf(record, what).filter((note) => note.salt === salt);
    const counts = runsOf(evidence, runId).map((record) => notesAbout(record, 'asked').length);
    const count = forgets ? Math.max(...counts) : counts.reduce((sum, one) => sum + one, 0);
    if (count > 1) yield `${about} was handled ${count} times`;

    const isOnRecord = everyRunOf(evidence, runId).some((record) => {
      const [answered] = notesAbout(record, 'answered');
      if (answer === 'RunEnded') return endsOf(record).some((at) => at <= request.at && !(answered?.committedAt <= at));
      if (answer === 'CancelledError') return notesAbout(record, 'asked').length > 0 && !answered;
      return answer === (answered?.fails ? 'Refused' : answered?.link);
    });
    if (!isOnRecord) yield `${about} was answered with ${answer}, which is not on record`;

    const first = evidence.requests.find((other) => other.salt === salt && !mayBeLost(evidence, other));
    if (!forgets && !mayBeLost(evidence, request) && answer !== first!.answer) {
      yield `${about} was answered with both ${first!.answer} and ${answer}`;
    }
  }
}

/** A query sees the state after a step that has committed, and none older than its call. It leaves no trace. */
export function* queries(evidence: Evidence) {
  for (const record of evidence.records) {
    if (notesOf(record, 'queried').length > 0) yield `a query wrote to the timeline of ${record.run.id}`;
  }
  for (const query of evidence.queries) {
    const { runId, link, sentAt } = query;
    const record = everyRunOf(evidence, runId).find(({ notes }) => notes.some((note) => note.link === link));
    const next = record?.notes.find(({ previous }) => previous === link);
    if (!record) yield `a query of ${runId} saw a state that is not on record`;
    else if (next?.committedAt < Math.floor(sentAt) && !mayBeLost(evidence, query)) {
      yield `a query of ${runId} saw a state from before ${show(next)}`;
    }
  }
}

/** One POST is taken, and the flow gets that one, however late it is. The others are told that they are repeats. */
export function* callbacks(evidence: Evidence) {
  for (const record of evidence.records) {
    for (const { salt, payload } of notesOf(record, 'called')) {
      const about = `the callback ${salt} of ${record.run.id}`;
      const posts = evidence.posts.filter((post) => post.salt === salt);
      if (payload !== undefined && !posts.some((post) => post.payload === payload)) yield `${about} was never posted`;
      for (const { outcome, ...post } of posts) {
        if (outcome === undefined || mayBeLost(evidence, post)) continue;
        const isWinner = post.payload === payload;
        if (isWinner !== (outcome === 'taken') || (outcome === 'repeat' && payload === undefined)) {
          yield `${about} gave ${payload}, and the POST of ${post.payload} was told "${outcome}"`;
        }
      }
    }
  }
}
