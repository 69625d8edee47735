import { readChannel } from '#common';
import type { Place } from '#flowlang';
import type { Activity } from '#step';
import type { Answer, FinalStatus, Lease, ProgressReport, Signal, Step, StoredRun } from '#store';
import type { TaskIdentity } from './store/observer';
import type { TestTimelineEntry } from './types';

type Entry = Omit<TestTimelineEntry, 'at' | 'runId'>;
type Subject = Pick<Entry, 'kind' | 'name'>;
type Opening = Extract<Activity, { kind: 'task' | 'workflow' | 'timer' | 'wait' | 'condition' | 'send' }>;

const keyOf = (runId: string, op: number) => `${runId}#${op}`;
const placeOf = ({ line, file }: Place): Place => (file === undefined ? { line } : { line, file });

function subjectOfChannel(channel: string): Subject {
  const { kind, name } = readChannel(channel);
  return kind === 'callback' ? { kind } : { kind, name };
}

function subjectOf(opening: Opening): Subject {
  if (opening.kind === 'wait' || opening.kind === 'send') return subjectOfChannel(opening.name);
  return 'name' in opening ? { kind: opening.kind, name: opening.name } : { kind: opening.kind };
}

const outcomeOf = ({ ok, payload }: Answer): Pick<Entry, 'event' | 'data'> => ({
  event: ok ? 'completed' : 'failed',
  data: JSON.parse(payload),
});

/** A cancel, a timeout or an abort withdraws what the flow asked for earlier in the same step. */
function committedOps({ tasks, effects }: Step): Set<number | undefined> {
  const waits = effects?.timeline?.filter(({ kind }) => ['sleep', 'wait', 'condition'].includes(kind)) ?? [];
  return new Set([...tasks, ...(effects?.messages ?? []), ...waits].map(({ op }) => op));
}

/** Writes down what happens in a test, for its result. */
export class Timeline {
  readonly entries: TestTimelineEntry[] = [];
  private readonly startedAt: number;
  /** What each op asked for, and the entry that says so if there is one. */
  private readonly ops = new Map<string, { place: Place; subject: Subject; entry?: TestTimelineEntry }>();

  constructor(
    private readonly now: () => number,
    private readonly hasHandler: (task: string) => boolean,
  ) {
    this.startedAt = now();
  }

  /** Takes the run as it was before the step. Comes before the commit, whose consequences follow it. */
  addStep({ id, name, inputs, labels }: StoredRun, step: Step, activities: Activity[]): void {
    if (step.effects?.begun) {
      this.add(id, { kind: 'workflow', event: 'started', name, data: JSON.parse(inputs) });
      if (labels) this.add(id, { kind: 'labels', event: 'set', data: { ...labels } });
    }
    const committed = committedOps(step);
    for (const activity of activities) this.addActivity(id, activity, committed);
  }

  taskStarted(lease: Lease): void {
    this.addTask(lease, 'started', lease.inputs);
  }

  taskRetrying(task: TaskIdentity, error: string): void {
    this.addTask(task, 'retrying', error);
  }

  taskProgressed(task: TaskIdentity, { chunks, checkpoint }: Pick<ProgressReport, 'chunks' | 'checkpoint'>): void {
    for (const chunk of chunks) this.addTask(task, 'emitted', chunk, 'chunk');
    if (checkpoint !== undefined) this.addTask(task, 'checkpointed', checkpoint);
  }

  taskEnded(task: TaskIdentity, status: FinalStatus, output: string): void {
    this.addTask(task, status, status === 'cancelled' ? undefined : output);
  }

  signalRefused(runId: string, op: number, error: string): void {
    Object.assign(this.ops.get(keyOf(runId, op))!.entry!, { event: 'failed', data: JSON.parse(error) });
  }

  requestAnswered({ workflowId, name }: Signal, answer: Answer): void {
    this.add(workflowId, { ...subjectOfChannel(name), ...outcomeOf(answer) });
  }

  queryAnswered(runId: string, name: string, answer: Answer, at: number): void {
    this.add(runId, { kind: 'query', name, ...outcomeOf(answer) }, at);
  }

  postRefused(runId: string, payload: string): void {
    this.add(runId, { kind: 'callback', event: 'refused', data: JSON.parse(payload) });
  }

  runEnded({ id, name }: { id: string; name: string }, status: FinalStatus, output: string): void {
    this.add(id, { kind: 'workflow', event: status, name, data: JSON.parse(output) });
  }

  private addActivity(runId: string, activity: Activity, committed: Set<number | undefined>): void {
    const add = (entry: Entry) => void this.add(runId, entry);
    switch (activity.kind) {
      case 'log':
        return add({
          kind: 'log',
          event: 'logged',
          name: activity.level,
          ...placeOf(activity),
          data: activity.message,
        });
      case 'emit':
        return add({ kind: 'chunk', event: 'emitted', ...placeOf(activity), data: JSON.parse(activity.value) });
      case 'label':
        return add({ kind: 'labels', event: 'set', ...placeOf(activity), data: { ...activity.labels } });
      case 'received':
        return add({ ...subjectOfChannel(activity.name), event: 'received', data: JSON.parse(activity.payload) });
      case 'expired': {
        const { subject, place } = this.ops.get(keyOf(runId, activity.op))!;
        return add({ ...subject, event: subject.kind === 'timer' ? 'fired' : 'timedOut', ...place });
      }
      case 'close': {
        const { subject, place, entry } = this.ops.get(keyOf(runId, activity.op))!;
        // The store tells of a task that it cancels.
        if (!entry || subject.kind === 'task') return;
        return add({ ...subject, event: activity.reason === 'met' ? 'met' : 'cancelled', ...place });
      }
      // A callback has the entry of its wait, and the store tells of an answer.
      case 'callback':
      case 'answer':
        return;
      default:
        return this.addOpening(runId, activity, committed.has(activity.op));
    }
  }

  private addOpening(runId: string, opening: Opening, isCommitted: boolean): void {
    const [subject, place] = [subjectOf(opening), placeOf(opening)];
    const details = isCommitted ? this.describe(runId, opening) : undefined;
    const entry = details && this.add(runId, { ...subject, ...details, ...place });
    this.ops.set(keyOf(runId, opening.op), { place, subject, entry });
  }

  /** A child or a task has its entry once it starts. */
  private describe(runId: string, opening: Opening): Omit<Entry, 'kind'> | undefined {
    if (opening.kind === 'timer') return { event: 'started' };
    if (opening.kind === 'wait' || opening.kind === 'condition') return { event: 'waiting' };
    if (opening.kind === 'send') return { event: 'sent', id: opening.workflowId, data: JSON.parse(opening.payload) };
    if (opening.kind === 'workflow' || this.hasHandler(opening.name)) return undefined;
    return { event: 'unhandled', id: keyOf(runId, opening.op), attempt: 0, data: JSON.parse(opening.inputs) };
  }

  private addTask(task: TaskIdentity, event: Entry['event'], json?: string, kind: Entry['kind'] = 'task'): void {
    const { id, runId, name, attempts } = task;
    const { place } = this.ops.get(id)!;
    this.add(runId, { kind, event, name, id, ...place, attempt: attempts, data: json && JSON.parse(json) });
  }

  private add(runId: string, details: Entry, at = this.now()): TestTimelineEntry {
    const entry = { at: at - this.startedAt, runId, ...details };
    this.entries.push(entry);
    return entry;
  }
}
