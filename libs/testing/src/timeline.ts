import type { Command, Place } from '#flowlang';
import type { Activity } from '#step';
import type { FinalStatus, Lease, Step, StoredRun } from '#store';
import type { StoreObserver, TaskIdentity } from './store/observer';
import type { TestTimelineEntry } from './types';

type Entry = Omit<TestTimelineEntry, 'at' | 'runId'>;
type Request = Extract<Activity, { kind: 'task' | 'workflow' | 'timer' | 'wait' | 'send' }>;

const keyOf = (runId: string, op: number) => `${runId}#${op}`;
const placeOf = ({ line, file }: Place): Place => (file === undefined ? { line } : { line, file });

/** A cancel or a timeout withdraws what the flow asked for earlier in the same step. */
function committedOps({ tasks, effects }: Step): Set<number | undefined> {
  const waits = effects?.timeline?.filter(({ kind }) => kind === 'sleep' || kind === 'wait') ?? [];
  return new Set([...tasks, ...(effects?.messages ?? []), ...waits].map(({ op }) => op));
}

/** Writes down what happens in a test, for its result. */
export class Timeline implements StoreObserver {
  readonly entries: TestTimelineEntry[] = [];
  private readonly startedAt: number;
  /** What each op asked for, and the entry that says so if there is one. */
  private readonly ops = new Map<string, { place: Place; name?: string; entry?: TestTimelineEntry }>();

  constructor(
    private readonly now: () => number,
    private readonly hasHandler: (task: string) => boolean,
  ) {
    this.startedAt = now();
  }

  /** Comes before the commit, whose consequences follow it. */
  addStep({ id, name, inputs }: StoredRun, step: Step, activities: Activity[]): void {
    if (step.effects?.begun) this.add(id, { kind: 'workflow', event: 'started', name, data: JSON.parse(inputs) });
    const committed = committedOps(step);
    for (const activity of activities) {
      if (activity.kind === 'log') {
        const { level, message } = activity;
        this.add(id, { kind: 'log', event: 'logged', name: level, ...placeOf(activity), data: message });
      } else if (activity.kind === 'received') {
        const { name } = this.ops.get(keyOf(id, activity.op))!;
        this.add(id, { kind: 'signal', event: 'received', name, data: JSON.parse(activity.payload) });
      } else if (activity.kind === 'expired') {
        const { name, place } = this.ops.get(keyOf(id, activity.op))!;
        if (name === undefined) this.add(id, { kind: 'timer', event: 'fired', ...place });
        else this.add(id, { kind: 'signal', event: 'timedOut', name, ...place });
      } else if (['task', 'workflow', 'timer', 'wait', 'send'].includes(activity.kind)) {
        this.addRequest(id, activity as Request, committed.has((activity as Request).op));
      }
    }
  }

  taskStarted(lease: Lease): void {
    this.addTask(lease, 'started', lease.inputs);
  }

  taskRetrying(task: TaskIdentity, error: string): void {
    this.addTask(task, 'retrying', error);
  }

  taskEnded(task: TaskIdentity, status: FinalStatus, output: string): void {
    this.addTask(task, status, status === 'cancelled' ? undefined : output);
  }

  signalRefused(runId: string, op: number, error: string): void {
    Object.assign(this.ops.get(keyOf(runId, op))!.entry!, { event: 'failed', data: JSON.parse(error) });
  }

  runEnded({ id, name }: { id: string; name: string }, status: FinalStatus, output: string): void {
    this.add(id, { kind: 'workflow', event: status, name, data: JSON.parse(output) });
  }

  private addRequest(runId: string, request: Request, isCommitted: boolean): void {
    const entry = isCommitted ? this.describe(runId, request) : undefined;
    const name = 'name' in request ? request.name : undefined;
    this.ops.set(keyOf(runId, request.op), { place: placeOf(request), name, entry: entry && this.add(runId, entry) });
  }

  /** A child or a task has its entry once it starts. */
  private describe(runId: string, request: Request): Entry | undefined {
    const place = placeOf(request);
    if (request.kind === 'timer') return { kind: 'timer', event: 'started', ...place };
    const { name } = request;
    if (request.kind === 'wait') return { kind: 'signal', event: 'waiting', name, ...place };
    if (request.kind === 'send') {
      return {
        kind: 'signal',
        event: 'sent',
        name,
        id: request.workflowId,
        ...place,
        data: JSON.parse(request.payload),
      };
    }
    if (request.kind === 'workflow' || this.hasHandler(name)) return undefined;
    const id = keyOf(runId, request.op);
    return { kind: 'task', event: 'unhandled', name, id, ...place, attempt: 0, data: JSON.parse(request.inputs) };
  }

  private addTask({ id, runId, name, attempts }: TaskIdentity, event: Entry['event'], json?: string): void {
    const { place } = this.ops.get(id)!;
    this.add(runId, { kind: 'task', event, name, id, ...place, attempt: attempts, data: json && JSON.parse(json) });
  }

  private add(runId: string, details: Entry): TestTimelineEntry {
    const entry = { at: this.now() - this.startedAt, runId, ...details };
    this.entries.push(entry);
    return entry;
  }
}
