import type { TaskOptions } from '#common';
import { PriorityQueue } from '../priority-queue';
import { Schedule } from '../schedule';
import { byPriority, type Rank } from './limiter';

interface RatedTask extends Rank {
  name: string;
  queue: string;
  parsedOptions: TaskOptions;
}

interface KeyState<Task extends RatedTask> {
  used: number;
  /** The waiting tasks, by queue and name. */
  lanes: Map<string, PriorityQueue<Task>>;
}

const rateOf = (task: RatedTask) => task.parsedOptions.rateLimit!;
const laneOf = ({ queue, name }: RatedTask) => `${queue}\t${name}`;

/** Tasks that wait under rate limits. Only one that begins uses its key up. */
export class RateLimiter<Task extends RatedTask> {
  private readonly keys = new Map<string, KeyState<Task>>();
  private readonly uses = new Schedule<KeyState<Task>>();
  /** The keys with a lane whose first task has room to begin, and those with one whose first has none. */
  private readonly open = new Set<KeyState<Task>>();
  private readonly throttled = new Set<KeyState<Task>>();

  /** The end of a use is worth waiting for only while a lane is throttled. */
  get nextDueAt(): number {
    return this.throttled.size > 0 ? this.uses.nextDueAt : Infinity;
  }

  add(task: Task): void {
    const { key } = rateOf(task);
    if (!this.keys.has(key)) this.keys.set(key, { used: 0, lanes: new Map() });
    const state = this.keys.get(key)!;
    if (!state.lanes.has(laneOf(task))) state.lanes.set(laneOf(task), new PriorityQueue<Task>(byPriority));
    state.lanes.get(laneOf(task))!.add(task);
    this.classify(state);
  }

  delete(task: Task): void {
    const state = this.keys.get(rateOf(task).key);
    if (!state) return;
    state.lanes.get(laneOf(task))?.delete(task);
    this.classify(state);
  }

  /** Removes and returns the tasks with these names that may begin. */
  begin(names: Set<string>, now: number): Task[] {
    const begun: Task[] = [];
    for (const state of [...this.open]) {
      const canBegin = (task: Task) => names.has(task.name) && state.used < rateOf(task).limit;
      for (let task; (task = this.heads(state).filter(canBegin).sort(byPriority)[0]);) {
        state.lanes.get(laneOf(task))!.takeIf(canBegin);
        state.used++;
        this.uses.add(now + rateOf(task).perMs, state);
        begun.push(task);
      }
      this.classify(state);
    }
    return begun;
  }

  /** Whether the limit holds a waiting task back, or the first of its lane. */
  isThrottled(task: Task): boolean {
    const { used, lanes } = this.keys.get(rateOf(task).key)!;
    const first = lanes.get(laneOf(task))!.peek()!;
    return used >= Math.min(rateOf(task).limit, rateOf(first).limit);
  }

  expire(now: number): void {
    for (const state of this.uses.takeDue(now)) {
      state.used--;
      this.classify(state);
    }
  }

  private heads({ lanes }: KeyState<Task>): Task[] {
    return [...lanes.values()].flatMap((lane) => lane.peek() ?? []);
  }

  private classify(state: KeyState<Task>): void {
    this.open.delete(state);
    this.throttled.delete(state);
    for (const task of this.heads(state)) (state.used < rateOf(task).limit ? this.open : this.throttled).add(state);
  }
}
