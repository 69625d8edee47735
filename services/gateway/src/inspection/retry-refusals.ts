import { originalId } from '#common';
import type { RetryOutcome } from '#store';

const NOT_RETRIED: Record<Exclude<RetryOutcome['outcome'], 'done'>, string> = {
  unknown: 'no longer exists.',
  task: 'is a task, and only a run can be retried. Retry the run that it failed, or start the task again.',
  unfinished: 'has not finished, and only a failed run can be retried.',
  completed: 'has completed, and only a failed run can be retried.',
  cancelled: 'was cancelled, and only a failed run can be retried.',
  replaced: 'has given its id to a later run, and can no longer be retried.',
  'no-await':
    'has no await to go on from: its error is not the failure of a task or child, ' +
    'or it caught that failure and did more work before it ended. Start a new run.',
};

/** Why the run is not retried, or undefined if it is. */
export function explainRetry(id: string, { outcome, about }: RetryOutcome): string | undefined {
  if (outcome === 'done') return undefined;
  const [run, child] = [JSON.stringify(id), JSON.stringify(about)];
  const isItself = about === id || about === originalId(id);
  const subject = isItself ? `The execution ${run}` : `The run ${run} failed because of ${child}, which`;
  return `${subject} ${NOT_RETRIED[outcome]}`;
}
